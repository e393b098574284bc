//! The symbols declared so far, and the kernel's term for each node of a module.

use knorm::kernel::{Index, Kernel};
use knorm::{Error, Term};
use rustc_hash::FxHashMap;

use super::lexer::{spelling, split};
use super::load::{Library, Module};
use super::syntax::{Binder, Id, Node, Offset, Status, Syntax};
use super::theory::Builtins;

#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol {
    /// There is none if it was to be inferred, and could not be.
    pub(super) ty: Option<Term>,
    pub(super) status: Status,
    pub(super) is_private: bool,
    /// The position of its entry in its module.
    pub(super) entry: usize,
}

/// Symbols, by their constants.
pub(super) type Symbols = FxHashMap<Term, Symbol>;

/// What one module can name.
pub(super) struct Signature<'a> {
    pub(super) library: &'a Library,
    /// The module's position in the library.
    pub(super) module: usize,
    pub(super) builtins: Builtins,
    pub(super) imported: &'a Symbols,
    pub(super) own: Symbols,
}

/// Nodes, with their terms as far as they have been made.
#[derive(Debug)]
pub(super) struct Code<'a> {
    pub(super) syntax: &'a Syntax,
    terms: Vec<Term>,
}

impl<'a> Code<'a> {
    pub(super) fn new(syntax: &'a Syntax) -> Self {
        let terms = Vec::with_capacity(syntax.nodes.len());
        Self { syntax, terms }
    }

    #[inline]
    pub(super) fn node(&self, id: Id) -> Node {
        self.syntax.nodes[id.get()]
    }

    #[inline]
    pub(super) fn term(&self, id: Id) -> Term {
        self.terms[id.get()]
    }

    /// The head of a node, and its arguments from first to last.
    pub(super) fn spine(&self, mut id: Id) -> (Id, Vec<Id>) {
        let mut arguments = Vec::new();
        while let Node::App(fun, arg) = self.node(id) {
            arguments.push(arg);
            id = fun;
        }
        arguments.reverse();
        (id, arguments)
    }
}

/// The kernel's name for a symbol: its module's position, a full stop, and its own name.
pub(super) fn constant_name(module: usize, name: &str) -> String {
    format!("{module}.{name}")
}

impl<'a> Signature<'a> {
    pub(super) fn source(&self) -> &'a Module {
        &self.library.modules[self.module]
    }

    pub(super) fn spelling(&self, token: Offset) -> &'a str {
        spelling(&self.source().text, token)
    }

    #[inline]
    pub(super) fn symbol(&self, constant: Term) -> Option<&Symbol> {
        let own = self.own.get(&constant);
        own.or_else(|| self.imported.get(&constant))
    }

    /// A constant as this module would write it.
    pub(super) fn written(&self, constant_name: &str) -> String {
        let parts = constant_name.split_once('.');
        match parts.and_then(|(module, name)| Some((module.parse::<usize>().ok()?, name))) {
            Some((module, name)) if module == self.module => name.into(),
            Some((module, name)) => {
                let module = &self.library.modules[module];
                format!("{}.{name}", module.name)
            }
            None => constant_name.into(),
        }
    }

    /// The constant that the module's `entry`th entry means by the name at `token`, or why none.
    pub(super) fn resolve(
        &self,
        kernel: &Kernel,
        token: Offset,
        entry: usize,
    ) -> Result<Term, String> {
        let written = self.spelling(token);
        let (module, name) = split(written);
        let module = module.and_then(|it| self.source().imports.get(it).copied());
        let constant = kernel.find(&constant_name(module.unwrap_or(self.module), name));
        match constant.and_then(|it| Some((it, self.symbol(it)?))) {
            Some((_, symbol)) if module.is_some() && symbol.is_private => {
                Err(format!("`{written}` is private to its module"))
            }
            Some((constant, symbol)) if module.is_some() || symbol.entry < entry => Ok(constant),
            _ if module.is_some() => Err(format!("`{written}` is not declared in its module")),
            _ if ["->", "=>", "=="].iter().any(|it| name.contains(it)) => Err(format!(
                "`{written}` is read as one name, which is not declared; put spaces between its parts"
            )),
            _ => Err(format!("`{written}` has not been declared")),
        }
    }

    /// An abstraction over `body`, whose variable is printed as that of `binder`.
    pub(super) fn lam(
        &self,
        kernel: &mut Kernel,
        binder: Binder,
        body: Term,
    ) -> Result<Term, Error> {
        match self.spelling(binder.name) {
            "->" | "_" => kernel.lam(body),
            name => kernel.lam_named(name, body),
        }
    }

    /// Makes the terms of the first `nodes` of `code`, of which the new ones are in the `entry`th entry.
    pub(super) fn link(
        &self,
        kernel: &mut Kernel,
        code: &mut Code,
        nodes: usize,
        entry: usize,
    ) -> Result<(), Error> {
        let builtins = self.builtins;
        for &node in &code.syntax.nodes[code.terms.len()..nodes] {
            let term = match node {
                Node::Type => builtins.ty,
                Node::Unstated => builtins.hole,
                Node::Symbol(token) => self.resolve(kernel, token, entry).unwrap_or(builtins.hole),
                Node::Var(index, _) => kernel.var(Index::new(index))?,
                Node::App(fun, arg) => kernel.app(code.term(fun), code.term(arg))?,
                Node::Lam(binder) => self.lam(kernel, binder, code.term(binder.body))?,
                Node::Pi(binder) => {
                    let family = self.lam(kernel, binder, code.term(binder.body))?;
                    builtins.product(kernel, code.term(binder.domain), family)?
                }
            };
            code.terms.push(term);
        }
        Ok(())
    }
}
