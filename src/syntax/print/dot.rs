//! The printer of a term's shared graph, in Graphviz's DOT language.

use super::sink::Sink;
use crate::Stop;
use crate::arena::{Buffer, Map, handle};
use crate::limits::Meter;
use crate::term::{Node, Store, TermId};

/// The distinct subterms, numbered in reading order, which does not depend on the store's history.
pub(super) struct Graph<'a> {
    store: &'a Store,
    nodes: Buffer<TermId>,
    numbers: Map<TermId, u32>,
}

impl<'a> Graph<'a> {
    pub(super) fn of(store: &'a Store, root: TermId, meter: &mut Meter) -> Result<Self, Stop> {
        let mut graph = Self {
            store,
            nodes: Buffer::new(store.budget()),
            numbers: Map::new(store.budget()),
        };
        let mut stack = Buffer::new(store.budget());
        stack.push(root)?;
        while let Some(term) = stack.pop() {
            meter.tick()?;
            if graph.numbers.get(term).is_none() {
                graph.numbers.insert(term, handle(graph.nodes.len())?)?;
                graph.nodes.push(term)?;
                store
                    .node(term)
                    .children()
                    .rev()
                    .try_for_each(|child| stack.push(child))?;
            }
        }
        Ok(graph)
    }

    /// Variables are de Bruijn indices from 1, since a shared node may lie under different binders.
    pub(super) fn write<S: Sink>(&self, out: &mut S) -> Result<(), S::Error> {
        out.put(b"digraph { ordering=out; node [shape=plain];");
        for &term in self.nodes.iter() {
            let node = self.store.node(term);
            self.name(term, out);
            out.put(b" [label=\"");
            match node {
                Node::Var(index) => out.decimal(index.get() + 1),
                Node::Free(name) => out.put(
                    self.store
                        .spelling(name)
                        .replace('\\', "\\\\")
                        .replace('"', "\\\"")
                        .as_bytes(),
                ),
                Node::Lam(_) => out.put("λ".as_bytes()),
                Node::App(..) => out.put(b"@"),
            }
            out.put(b"\"];");
            for child in node.children() {
                self.name(term, out);
                out.put(b" ->");
                self.name(child, out);
                out.put(b";");
            }
            out.pace(0)?;
        }
        out.put(b" }");
        out.pace(0)
    }

    fn name(&self, term: TermId, out: &mut impl Sink) {
        out.put(b" n");
        out.decimal(self.numbers.get(term).expect("every subterm is numbered"));
    }
}
