//! The printer of [`Format::Graph`](crate::Format::Graph): each distinct subterm once, in postfix.

use super::sink::Sink;
use crate::arena::handle;
use crate::syntax::GRAPH_MARK;
use crate::term::{Node, Store, TermId};

/// Scratch space. `written` and `numbers` form a sparse set, so a small term costs little in a large
/// store: `numbers` is never cleared, and an entry counts only if `written` agrees with it.
#[derive(Debug, Default)]
pub(super) struct Postfix {
    stack: Vec<Todo>,
    /// The λs and applications so far, and for each slot of the store its place among them.
    written: Vec<TermId>,
    numbers: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
enum Todo {
    Children(TermId),
    Operator(TermId),
}

impl Postfix {
    /// The most bytes that one node of a tree takes, if it is not a name.
    pub(super) const LONGEST: u64 = 11;

    pub(super) fn write<S: Sink>(
        &mut self,
        store: &Store,
        root: TermId,
        out: &mut S,
    ) -> Result<(), S::Error> {
        // Children are older than their parents.
        let slots = root.slot().map_or(0, |slot| slot + 1);
        self.numbers.resize(self.numbers.len().max(slots), 0);
        self.written.clear();
        self.stack.clear();
        self.stack.push(Todo::Children(root));
        out.put(GRAPH_MARK.as_bytes());
        while let Some(todo) = self.stack.pop() {
            match todo {
                Todo::Children(term) => self.descend(store, term, out),
                Todo::Operator(term) => {
                    out.put(if term.is_lam() { b"\\" } else { b"@" });
                    let slot = term.slot().expect("an operator is stored");
                    self.numbers[slot] = handle(self.written.len()).expect("so were all of these");
                    self.written.push(term);
                }
            }
            out.pace(0)?;
        }
        Ok(())
    }

    /// Writes the leftmost leaf or repetition in `term`, and leaves the rest to do.
    fn descend(&mut self, store: &Store, mut term: TermId, out: &mut impl Sink) {
        loop {
            if let Some(number) = term.slot().map(|slot| self.numbers[slot])
                && self.written.get(number as usize) == Some(&term)
            {
                out.put(b"^");
                return out.decimal(number + 1);
            }
            term = match store.node(term) {
                Node::Var(index) => {
                    out.put(b" ");
                    return out.decimal(index.get() + 1);
                }
                Node::Free(name) => {
                    out.put(b"$");
                    return out.put(store.spelling(name).as_bytes());
                }
                Node::Lam(body) => {
                    self.stack.push(Todo::Operator(term));
                    body
                }
                Node::App(fun, arg) => {
                    self.stack
                        .extend([Todo::Operator(term), Todo::Children(arg)]);
                    fun
                }
            };
        }
    }
}
