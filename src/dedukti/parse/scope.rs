//! The nodes made so far, and what each name means.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use foldhash::fast::RandomState;
use rustc_hash::FxHashMap;

use super::super::lexer::split;
use super::super::syntax::{Binder, Id, Node, Offset, Syntax, narrow};

#[derive(Clone, Copy, Debug, Default)]
struct Meaning {
    /// The level of the innermost binder of this name.
    level: Option<u32>,
    symbol: Option<Id>,
}

#[derive(Clone, Copy, Debug)]
struct Bound {
    name: Offset,
    domain: Id,
    /// The position of its name's meaning, and the level that it hides.
    hides: Option<(usize, Option<u32>)>,
}

#[derive(Debug, Default)]
pub(super) struct Scope<'t> {
    pub(super) syntax: Syntax,
    module: &'t str,
    /// Whether each node is an occurrence of its own, with a span.
    is_exact: bool,
    /// Variables, applications, products and abstractions, by their two parts.
    shared: [FxHashMap<(u32, Id), Id>; 4],
    sort: Option<Id>,
    names: HashMap<&'t str, usize, RandomState>,
    meanings: Vec<Meaning>,
    bound: Vec<Bound>,
    imported: HashSet<&'t str>,
}

impl<'t> Scope<'t> {
    pub(super) fn new(module: &'t str, is_exact: bool) -> Self {
        Self {
            module,
            is_exact,
            ..Self::default()
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.bound.len()
    }

    /// The node that is `node`, whose text is `span`.
    #[inline(always)]
    pub(super) fn node(&mut self, node: Node, span: Range<usize>) -> Id {
        let nodes = &mut self.syntax.nodes;
        let mut push = || {
            nodes.push(node);
            Id::new(nodes.len() - 1)
        };
        if self.is_exact {
            self.syntax.spans.push(span);
            return push();
        }
        let (table, first, second) = match node {
            Node::Symbol(_) | Node::Unstated => return push(),
            Node::Type => return *self.sort.get_or_insert_with(push),
            Node::Var(index, domain) => (0, index, domain),
            Node::App(fun, arg) => (1, narrow(fun.get()), arg),
            Node::Pi(binder) => (2, narrow(binder.domain.get()), binder.body),
            Node::Lam(binder) => (3, narrow(binder.domain.get()), binder.body),
        };
        *self.shared[table]
            .entry((first, second))
            .or_insert_with(push)
    }

    /// The variable or symbol that an unqualified `name` means here.
    #[inline]
    pub(super) fn name(&mut self, name: &'t str, span: Range<usize>) -> Id {
        let meaning = self.meaning(name);
        let Some(level) = self.meanings[meaning].level else {
            return self.symbol(meaning, span);
        };
        let index = narrow(self.depth()) - 1 - level;
        self.node(Node::Var(index, self.bound[level as usize].domain), span)
    }

    #[inline]
    pub(super) fn qualified(&mut self, name: &'t str, span: Range<usize>) -> Id {
        let own = name.strip_prefix(self.module);
        let own = own.and_then(|rest| rest.strip_prefix('.'));
        let meaning = self.meaning(own.unwrap_or(name));
        if self.meanings[meaning].symbol.is_none()
            && let (Some(module), _) = split(name)
        {
            self.import(module, span.start);
        }
        self.symbol(meaning, span)
    }

    /// Notes that `module` is mentioned at byte `start`.
    pub(super) fn import(&mut self, module: &'t str, start: usize) {
        if module != self.module && self.imported.insert(module) {
            self.syntax.imports.push(start..start + module.len());
        }
    }

    /// From here on `name` is a symbol, and so not the node of any earlier, mistaken use.
    pub(super) fn declare(&mut self, name: &'t str) {
        let meaning = self.meaning(name);
        self.meanings[meaning].symbol = None;
    }

    /// Goes under a binder that is written at `offset`. One with no name binds nothing.
    #[inline]
    pub(super) fn bind(&mut self, name: Option<&'t str>, offset: Offset, domain: Id) {
        let level = narrow(self.depth());
        let hides = name.map(|name| {
            let meaning = self.meaning(name);
            (meaning, self.meanings[meaning].level.replace(level))
        });
        self.bound.push(Bound {
            name: offset,
            domain,
            hides,
        });
    }

    /// Leaves the innermost binder, whose scope was `body`.
    #[inline]
    pub(super) fn unbind(&mut self, body: Id) -> Binder {
        let bound = self.bound.pop().expect("binders are left once");
        if let Some((meaning, level)) = bound.hides {
            self.meanings[meaning].level = level;
        }
        let Bound { name, domain, .. } = bound;
        Binder { name, domain, body }
    }

    #[inline]
    fn symbol(&mut self, meaning: usize, span: Range<usize>) -> Id {
        if let Some(known) = self.meanings[meaning].symbol.filter(|_| !self.is_exact) {
            return known;
        }
        let node = self.node(Node::Symbol(Offset::new(span.start)), span);
        *self.meanings[meaning].symbol.insert(node)
    }

    #[inline]
    fn meaning(&mut self, name: &'t str) -> usize {
        *self.names.entry(name).or_insert_with(|| {
            self.meanings.push(Meaning::default());
            self.meanings.len() - 1
        })
    }
}
