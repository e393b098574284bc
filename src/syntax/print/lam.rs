//! The printer of `lam` and of de Bruijn notation, which place their parentheses alike.

use super::names::Names;
use super::sink::Sink;
use crate::syntax::IndexBase;
use crate::term::{Node, Store, TermId};

/// A subterm to print. Counting the parentheses that close after it keeps a right spine off the stack.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pending {
    term: TermId,
    depth: u32,
    closers: u32,
}

pub(super) struct Text<'a> {
    pub(super) store: &'a Store,
    pub(super) names: &'a Names,
    /// Indices from this base, or else names.
    pub(super) base: Option<IndexBase>,
}

impl Text<'_> {
    /// Writes a bound or free variable, under `depth` binders.
    #[inline(always)]
    pub(super) fn variable(&self, term: TermId, depth: u32, out: &mut impl Sink) {
        match (self.store.node(term), self.base) {
            (Node::Var(index), None) => self.names.variable(index.get(), depth, out),
            (Node::Var(index), Some(base)) => out.decimal(index.get() + base.get()),
            (Node::Free(name), _) => out.put(self.store.spelling(name).as_bytes()),
            (Node::Lam(_) | Node::App(..), _) => unreachable!("a variable has no parts"),
        }
    }

    #[inline(always)]
    pub(super) fn write<S: Sink>(
        &self,
        mut term: TermId,
        stack: &mut Vec<Pending>,
        out: &mut S,
    ) -> Result<(), S::Error> {
        let (mut depth, mut closers) = (0, 0);
        stack.clear();
        loop {
            match self.store.node(term) {
                Node::Var(_) | Node::Free(_) => self.variable(term, depth, out),
                Node::Lam(mut body) => {
                    out.put(b"\\");
                    while self.base.is_none() {
                        self.names.binder(depth, out);
                        let Node::Lam(inner) = self.store.node(body) else {
                            out.put(b". ");
                            break;
                        };
                        out.put(b" ");
                        (body, depth) = (inner, depth + 1);
                    }
                    (term, depth) = (body, depth + 1);
                    continue;
                }
                Node::App(..) if out.skip(term, depth, closers, stack.len())? => {}
                Node::App(fun, arg) => {
                    stack.push(Pending {
                        term: arg,
                        depth,
                        closers,
                    });
                    out.put_prefix(b"(", fun.is_lam().into());
                    (term, closers) = (fun, fun.is_lam().into());
                    continue;
                }
            }
            out.repeat(b')', closers as usize);
            out.pace(stack.len())?;
            let Some(arg) = stack.pop() else {
                return Ok(());
            };
            let compound = arg.term.slot().is_some();
            out.put_prefix(b" (", 1 + usize::from(compound));
            (term, depth, closers) = (arg.term, arg.depth, arg.closers + u32::from(compound));
        }
    }
}
