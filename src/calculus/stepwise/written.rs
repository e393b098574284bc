//! A term as its author wrote it, with the names of its binders, definitions and numerals.
//!
//! It decides nothing. It is told where the reference semantics takes each step, unfolds any name
//! that hides that place, and takes the same step.

use std::collections::HashMap;
use std::ops::Range;

use super::notation::{Detail, Notation, Position};
use crate::Stop;
use crate::arena::Buffer;
use crate::calculus::reference::Side;
use crate::limits::Meter;
use crate::syntax::{Label, Names};
use crate::term::{Name, Node, Store, TermId};

/// The nodes of the tree, each before its children. So a subterm is a range.
pub(super) struct Written(Buffer<Token>);

#[derive(Clone, Copy)]
enum Token {
    Var(u32),
    Free(Name),
    /// With the label of its binder, if it was read with one.
    Lam(Option<Name>),
    App,
    /// A label, and the closed term that it stands for.
    Folded(Name, TermId),
}

/// What comes next, and the position of its subterm.
#[derive(Clone, Copy)]
pub(super) enum Next {
    Unfold(usize),
    Contract(usize),
}

impl Written {
    /// The term that a reader with labels gave as `root`.
    pub(super) fn load(store: &Store, root: TermId, meter: &mut Meter) -> Result<Self, Stop> {
        let (mut tokens, mut pending) = (Buffer::new(store.budget()), Buffer::new(store.budget()));
        pending.push(root)?;
        while let Some(term) = pending.pop() {
            meter.tick()?;
            tokens.push(match (Label::on(store, term), store.node(term)) {
                (Some((_, label, inner)), _) => Token::Folded(label, inner),
                (None, Node::Var(index)) => Token::Var(index.get()),
                (None, Node::Free(name)) => Token::Free(name),
                (None, Node::Lam(body)) => {
                    let named = Label::on(store, body).filter(|it| it.0 == Label::Binder);
                    pending.push(named.map_or(body, |it| it.2))?;
                    Token::Lam(named.map(|it| it.1))
                }
                (None, Node::App(fun, arg)) => {
                    pending.extend_from_slice(&[arg, fun])?;
                    Token::App
                }
            })?;
        }
        Ok(Self(tokens))
    }

    /// What it takes to contract the redex that lies down `sides`.
    pub(super) fn next(&self, sides: impl Iterator<Item = Side>) -> Next {
        let is_folded = |at: usize| matches!(self.0[at], Token::Folded(..));
        let mut at = 0;
        for side in sides {
            at = match side {
                _ if is_folded(at) => break,
                Side::Operator | Side::Body => at + 1,
                Side::Operand => self.subterm(at + 1).end,
            };
        }
        match (at..at + 2).find(|&at| is_folded(at)) {
            Some(name) => Next::Unfold(name),
            None => Next::Contract(at),
        }
    }

    pub(super) fn take(
        &mut self,
        next: Next,
        store: &Store,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (Next::Unfold(at) | Next::Contract(at)) = next;
        let mut after = Buffer::new(store.budget());
        after.extend_from_slice(&self.0[..at])?;
        if let Token::Folded(_, term) = self.0[at] {
            after.extend_from_slice(&Self::load(store, term, meter)?.0)?;
        } else {
            let body = self.subterm(at + 2);
            let arg = self.subterm(body.end);
            for (token, binders) in self.under_binders(body) {
                match token {
                    Token::Var(index) if index == binders => {
                        for (token, inner) in self.under_binders(arg.clone()) {
                            meter.tick()?;
                            after.push(match token {
                                Token::Var(index) if index >= inner => Token::Var(index + binders),
                                other => other,
                            })?;
                        }
                    }
                    Token::Var(index) if index > binders => after.push(Token::Var(index - 1))?,
                    other => after.push(other)?,
                }
            }
        }
        after.extend_from_slice(&self.0[self.subterm(at).end..])?;
        self.0 = after;
        Ok(())
    }

    /// The text, with braces around what is `next`. A long one takes the short `names`, and is cut.
    pub(super) fn text(
        &self,
        store: &Store,
        names: &Names,
        next: Option<Next>,
        detail: Detail,
        meter: &mut Meter,
    ) -> Result<String, Stop> {
        let marked = next.map(|(Next::Unfold(at) | Next::Contract(at))| at);
        let page = Page::new(self, store, names, meter)?;
        let width = match detail {
            Detail::Full => return Ok(page.write(marked, Naming::Own, meter)?.0),
            Detail::Brief => Notation::TERM,
        };
        if self.0.len() <= width
            && let (text, _) = page.write(marked, Naming::Own, meter)?
            && text.len() <= width
        {
            return Ok(text);
        }
        let (text, mark) = page.write(marked, Naming::ByDepth, meter)?;
        let start = |text: &str, bytes| text[..text.floor_char_boundary(bytes)].to_owned();
        Ok(match mark {
            _ if text.len() <= width => text,
            Some(mark) if mark.start >= width / 2 => {
                let (before, redex) = (start(&text, width / 4), start(&text[mark], width * 3 / 4));
                format!("{before}… {redex}…")
            }
            _ => start(&text, width) + "…",
        })
    }

    fn subterm(&self, start: usize) -> Range<usize> {
        let (mut end, mut missing) = (start, 1);
        while missing > 0 {
            missing = missing + self.0[end].children() - 1;
            end += 1;
        }
        start..end
    }

    /// The tokens of a subterm, each with the number of its λs that it lies under.
    fn under_binders(&self, subterm: Range<usize>) -> impl Iterator<Item = (Token, u32)> {
        let mut depths = vec![0];
        self.0[subterm].iter().map(move |&token| {
            let depth = depths.pop().expect("each token is some node's child");
            let inner = depth + u32::from(matches!(token, Token::Lam(_)));
            depths.extend(std::iter::repeat_n(inner, token.children()));
            (token, depth)
        })
    }
}

impl Token {
    fn children(self) -> usize {
        match self {
            Self::Var(_) | Self::Free(_) | Self::Folded(..) => 0,
            Self::Lam(_) => 1,
            Self::App => 2,
        }
    }
}

#[derive(Clone, Copy)]
enum Naming {
    /// The author's names, where there are any.
    Own,
    ByDepth,
}

/// What a name in the text refers to.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Referent {
    /// The λ at this position.
    Binder(usize),
    /// A free variable, a definition or a numeral.
    Outside(String),
}

/// What printing has to know in advance, so that no binder captures a name.
struct Page<'a> {
    tokens: &'a [Token],
    store: &'a Store,
    names: &'a Names,
    /// For each position, where its subterm ends, how deep it lies, and what it refers to.
    ends: Vec<usize>,
    places: Vec<(u32, Option<Referent>)>,
    /// The positions that refer to each, in order.
    uses: HashMap<Referent, Vec<usize>>,
}

enum Piece {
    Term(usize, Position),
    Text(&'static str),
    EndOfMark,
    /// A name goes back to what it meant outside a λ.
    Unbind(String, Option<usize>),
}

impl<'a> Page<'a> {
    fn new(
        term: &'a Written,
        store: &'a Store,
        names: &'a Names,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        /// The tables and the text are not charged to the budget, and take up to so much a token.
        const BYTES: usize = 256;

        let tokens = &term.0[..];
        if tokens.len() > store.budget().room() / BYTES {
            return Err(Stop::Memory);
        }
        let mut ends = vec![0; tokens.len()];
        for (at, token) in tokens.iter().enumerate().rev() {
            ends[at] = (0..token.children()).fold(at + 1, |child, _| ends[child]);
        }
        let (mut binders, mut places, mut uses) = (Vec::new(), Vec::new(), HashMap::new());
        for (at, (token, depth)) in term.under_binders(0..tokens.len()).enumerate() {
            meter.tick()?;
            binders.truncate(depth as usize);
            let outside = |name: &str| Some(Referent::Outside(name.into()));
            let referent = match token {
                Token::Var(index) if index < depth => {
                    Some(Referent::Binder(binders[(depth - 1 - index) as usize]))
                }
                Token::Var(index) => outside(&names.of_variable(index, depth)),
                Token::Free(name) => outside(store.spelling(name)),
                Token::Folded(label, _) => outside(Label::text(store, label)),
                Token::Lam(_) | Token::App => None,
            };
            binders.push(at);
            if let Some(referent) = referent.clone() {
                uses.entry(referent).or_insert_with(Vec::new).push(at);
            }
            places.push((depth, referent));
        }
        Ok(Self {
            tokens,
            store,
            names,
            ends,
            places,
            uses,
        })
    }

    /// The text, and the part of it that is the subterm at `marked`.
    fn write(
        &self,
        marked: Option<usize>,
        naming: Naming,
        meter: &mut Meter,
    ) -> Result<(String, Option<Range<usize>>), Stop> {
        let (mut text, mut mark) = (String::new(), None::<Range<usize>>);
        let (mut visible, mut chosen) = (HashMap::new(), HashMap::new());
        let mut pending = vec![Piece::Term(0, Position::Alone)];
        while let Some(piece) = pending.pop() {
            meter.tick()?;
            if text.len() > self.store.budget().room() / 8 {
                return Err(Stop::Memory);
            }
            let (at, position) = match piece {
                Piece::Term(at, position) => (at, position),
                Piece::Text(piece) => {
                    text += piece;
                    continue;
                }
                Piece::EndOfMark => {
                    text += "}";
                    mark = mark.map(|mark| mark.start..text.len());
                    continue;
                }
                Piece::Unbind(name, outer) => {
                    visible.insert(name, outer);
                    continue;
                }
            };
            let is_lam = |at: usize| matches!(self.tokens[at], Token::Lam(_));
            if marked == Some(at) {
                mark = Some(text.len()..text.len());
                text += "{";
                pending.push(Piece::EndOfMark);
            } else if match position {
                Position::Alone => false,
                Position::Operator => is_lam(at),
                Position::Operand => self.tokens[at].children() > 0,
            } {
                text += "(";
                pending.push(Piece::Text(")"));
            }
            match (self.tokens[at], &self.places[at].1) {
                (_, Some(Referent::Binder(binder))) => {
                    text += chosen.get(binder).map_or("", String::as_str)
                }
                (_, Some(Referent::Outside(name))) => text += name,
                (Token::Lam(label), None) => {
                    let name = self.name(at, label, naming, &visible);
                    text += if at > 0 && is_lam(at - 1) { " " } else { "\\" };
                    text += &name;
                    text += if is_lam(at + 1) { "" } else { ". " };
                    let outer = visible.insert(name.clone(), Some(at)).flatten();
                    chosen.insert(at, name.clone());
                    pending.extend([
                        Piece::Unbind(name, outer),
                        Piece::Term(at + 1, Position::Alone),
                    ]);
                }
                (_, None) => pending.extend([
                    Piece::Term(self.ends[at + 1], Position::Operand),
                    Piece::Text(" "),
                    Piece::Term(at + 1, Position::Operator),
                ]),
            }
        }
        Ok((text, mark))
    }

    /// The name of the λ at `at`, with primes added until it hides nothing that its body uses.
    fn name(
        &self,
        at: usize,
        label: Option<Name>,
        naming: Naming,
        visible: &HashMap<String, Option<usize>>,
    ) -> String {
        let mut name = match (label, naming) {
            (Some(label), Naming::Own) => Label::text(self.store, label).to_owned(),
            _ => self.names.of_variable(0, self.places[at].0 + 1),
        };
        loop {
            let binder = visible.get(&name).copied().flatten();
            let hidden = binder.map_or_else(|| Referent::Outside(name.clone()), Referent::Binder);
            let uses = self.uses.get(&hidden).map_or(&[][..], Vec::as_slice);
            let next = uses.get(uses.partition_point(|&it| it < at));
            if next.is_none_or(|&next| next >= self.ends[at]) {
                return name;
            }
            name.push('\'');
        }
    }
}
