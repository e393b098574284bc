//! Kernel terms, in Dedukti's notation and the names of one module.

use std::collections::HashSet;

use knorm::kernel::{Index, Kernel, Node};
use knorm::{Error, Term};

use super::signature::{Signature, constant_name};
use super::typing::Variable;

/// What a term may be without parentheses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Room {
    Atom,
    Spine,
    Binder,
}

/// A term in a message is cut after about this many bytes.
const READABLE: usize = 400;

enum Piece {
    /// A term, and any that stands in the same place of the term that it is compared with.
    Term(Term, Option<Term>, Room),
    Text(&'static str),
    Bind(String),
    Unbind,
}

pub(super) struct Printer<'a> {
    kernel: &'a mut Kernel,
    signature: &'a Signature<'a>,
    /// The variables in scope, by level, and the same as a set. No two have one name.
    names: Vec<String>,
    taken: HashSet<String>,
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        kernel: &'a mut Kernel,
        signature: &'a Signature<'a>,
        context: &[Variable],
    ) -> Self {
        let mut printer = Self {
            kernel,
            signature,
            names: Vec::new(),
            taken: HashSet::new(),
        };
        // The innermost variable of a name keeps it, as in the text.
        for variable in context.iter().rev() {
            let written = variable.name.map(|it| signature.spelling(it));
            let name = match written.filter(|&it| it != "->").unwrap_or("_") {
                name if printer.taken.contains(name) => printer.fresh(name),
                name => name.into(),
            };
            printer.bind(name);
        }
        printer.names.reverse();
        printer
    }

    /// `term` for a message. If it is long, what it has in common with its `rival` goes first.
    pub(super) fn readable(&mut self, term: Term, rival: Option<Term>) -> Result<String, Error> {
        if let (text, true) = self.print(term, None, READABLE)? {
            return Ok(text);
        }
        let (text, is_whole) = self.print(term, rival, READABLE)?;
        Ok(if is_whole { text } else { text + "…" })
    }

    /// The text of `term`, and whether that is all of it. It ends soon after `limit` bytes.
    /// A large part that `rival` has in the same place is written `…`.
    pub(super) fn print(
        &mut self,
        term: Term,
        rival: Option<Term>,
        limit: usize,
    ) -> Result<(String, bool), Error> {
        let (mut text, mut is_whole) = (String::new(), true);
        let mut pieces = vec![Piece::Term(term, rival, Room::Binder)];
        while let Some(piece) = pieces.pop() {
            match piece {
                Piece::Bind(name) => self.bind(name),
                Piece::Unbind => _ = self.names.pop().map(|name| self.taken.remove(&name)),
                Piece::Term(..) | Piece::Text(_) if text.len() > limit => is_whole = false,
                Piece::Text(piece) => text += piece,
                Piece::Term(term, rival, _)
                    if rival == Some(term)
                        && self.kernel.facts(term).size().is_none_or(|it| it > 8) =>
                {
                    text.push('…');
                }
                Piece::Term(term, rival, room) => {
                    self.open(term, rival, room, &mut text, &mut pieces)?;
                }
            }
        }
        Ok((text, is_whole))
    }

    /// Writes the start of `term`, and leaves the rest in `pieces`.
    fn open(
        &mut self,
        term: Term,
        rival: Option<Term>,
        room: Room,
        text: &mut String,
        pieces: &mut Vec<Piece>,
    ) -> Result<(), Error> {
        let product = self.signature.builtins.as_product(self.kernel, term);
        let node = self.kernel.view(term);
        let needed = match node {
            Node::Lam(_) => Room::Binder,
            Node::App(..) if product.is_some() => Room::Binder,
            Node::App(..) => Room::Spine,
            _ => Room::Atom,
        };
        if room < needed {
            text.push('(');
            pieces.push(Piece::Text(")"));
        }
        let [left, right] = match rival.map(|it| self.kernel.view(it)) {
            Some(Node::App(fun, arg)) => [Some(fun), Some(arg)],
            Some(Node::Lam(body)) => [None, Some(body)],
            _ => [None; 2],
        };
        match (node, product) {
            (Node::App(_, family), Some((domain, codomain))) => {
                let mut name = String::new();
                if self.kernel.mentions(codomain, Index::new(0))? {
                    name = self.name_for(family);
                    text.extend([&name, " : "]);
                }
                let rival =
                    rival.and_then(|it| self.signature.builtins.as_product(self.kernel, it));
                let (left, right) = rival.unzip();
                pieces.extend([Piece::Unbind, Piece::Term(codomain, right, Room::Binder)]);
                pieces.extend([Piece::Bind(name), Piece::Text(" -> ")]);
                pieces.push(Piece::Term(domain, left, Room::Spine));
            }
            (Node::App(fun, arg), None) => pieces.extend([
                Piece::Term(arg, right, Room::Atom),
                Piece::Text(" "),
                Piece::Term(fun, left, Room::Spine),
            ]),
            (Node::Lam(body), _) => {
                let name = self.name_for(term);
                text.extend([&name, " => "]);
                pieces.extend([Piece::Unbind, Piece::Term(body, right, Room::Binder)]);
                pieces.push(Piece::Bind(name));
            }
            (Node::Var(index), _) => {
                *text += &self.names[self.names.len() - 1 - index.get() as usize];
            }
            _ => {
                *text += &self
                    .signature
                    .written(self.kernel.name(term).unwrap_or("?"))
            }
        }
        Ok(())
    }

    fn bind(&mut self, name: String) {
        self.taken.insert(name.clone());
        self.names.push(name);
    }

    fn name_for(&self, lam: Term) -> String {
        self.fresh(self.kernel.binder_name(lam).unwrap_or("x"))
    }

    /// `hint`, or a name like it that hides no variable and no symbol.
    fn fresh(&self, hint: &str) -> String {
        let stem = if hint.starts_with('{') { "x" } else { hint };
        let numbered = (self.names.len()..).map(|number| format!("{stem}{number}"));
        let is_free = |name: &String| {
            let symbol = constant_name(self.signature.module, name);
            !self.taken.contains(name) && self.kernel.find(&symbol).is_none()
        };
        let mut names = [hint.into()].into_iter().chain(numbered);
        names
            .find(is_free)
            .expect("there are more numbers than names")
    }
}
