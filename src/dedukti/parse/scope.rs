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

/// What tells a node from all others: its kind, a child or an index, and a child.
type Parts = (u8, u32, Id);

#[inline(always)]
fn parts(node: Node) -> Option<Parts> {
    match node {
        Node::Type | Node::Symbol(_) | Node::Unstated => None,
        Node::Var(index, domain) => Some((0, index, domain)),
        Node::App(fun, arg) => Some((1, narrow(fun.get()), arg)),
        Node::Pi(binder) => Some((2, narrow(binder.domain.get()), binder.body)),
        Node::Lam(binder) => Some((3, narrow(binder.domain.get()), binder.body)),
    }
}

#[derive(Debug, Default)]
pub(super) struct Scope<'t> {
    pub(super) syntax: Syntax,
    module: &'t str,
    /// Whether each node is an occurrence of its own, with a span.
    is_exact: bool,
    /// For each node, the first whose younger child it is. That is near in memory, and spares most
    /// nodes the table, whose cache misses took an eighth of the time on holide.
    first_parents: Vec<Option<Id>>,
    others: FxHashMap<Parts, Id>,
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
        let Some(parts @ (_, first, second)) = parts(node).filter(|_| !self.is_exact) else {
            return self.unshared(node, span);
        };
        let (nodes, new) = (&self.syntax.nodes, Id::new(self.syntax.nodes.len()));
        let younger = match node {
            Node::Var(..) => second.get(),
            _ => second.get().max(first as usize),
        };
        let id = match *self.first_parents[younger].get_or_insert(new) {
            parent if parent == new || self::parts(nodes[parent.get()]) == Some(parts) => parent,
            _ => *self.others.entry(parts).or_insert(new),
        };
        if id == new {
            self.unshared(node, span)
        } else {
            id
        }
    }

    #[inline(always)]
    fn unshared(&mut self, node: Node, span: Range<usize>) -> Id {
        if self.is_exact {
            self.syntax.spans.push(span);
        }
        self.first_parents.push(None);
        self.syntax.nodes.push(node);
        Id::new(self.syntax.nodes.len() - 1)
    }

    /// The node of `Type`.
    pub(super) fn sort(&mut self, span: Range<usize>) -> Id {
        let known = self.sort.filter(|_| !self.is_exact);
        let node = known.unwrap_or_else(|| self.unshared(Node::Type, span));
        *self.sort.insert(node)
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
        if let Some(&known) = self.names.get(name) {
            return known;
        }
        self.names.insert(name, self.meanings.len());
        self.meanings.push(Meaning::default());
        self.meanings.len() - 1
    }
}
