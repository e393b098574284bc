//! The facts of a new node, in constant time from those of its parts.

use super::facts::{Facts, Free};
use super::node::{Atom, Binder, Former, Id, Node, Suspension};
use super::store::Store;

impl Store {
    #[inline(always)]
    pub(super) fn derive_facts(&self, node: Node) -> Facts {
        let above =
            |own_size, first, second| Facts::above(own_size, self.facts(first), self.facts(second));
        let free = |id| self.facts(id).free();
        match node {
            Node::Atom(Atom::Nil) | Node::Name(_) | Node::Query(..) => Facts::leaf(0, Free::NONE),
            Node::Atom(Atom::Mono | Atom::Boxed | Atom::Type) | Node::Constant { .. } => {
                Facts::leaf(1, Free::NONE)
            }
            Node::Var { index, .. } => {
                debug_assert!(index > 0, "indices start at 1");
                Facts::leaf(1, Free::only(index))
            }
            Node::List { front, back, .. } => above(0, front, back),
            Node::Form(_, items) => above(1, items, Id::NIL),
            Node::Arrow(_, params, results) => above(1, params, results),
            Node::Fix {
                generator, params, ..
            } => above(1, generator, params),
            Node::Bind(_, _, body) => above(1, body, Id::NIL).with_free(free(body).outside(1)),
            Node::App(fun, args) => {
                let is_redex = matches!(self[fun], Node::Bind(Binder::Function, ..));
                above(1, fun, args).eliminating(self.facts(fun), is_redex)
            }
            Node::Proj(sequence, _) => {
                let is_redex = matches!(self[sequence], Node::Form(Former::Sequence, _));
                above(1, sequence, Id::NIL).eliminating(self.facts(sequence), is_redex)
            }
            Node::Susp(Suspension { body, nl, env }) => {
                let (ol, level) = (self.env_len(env), self.env_level(env));
                debug_assert!(
                    nl >= level,
                    "nl is at least every Beta's level, and above every Lamb's"
                );
                let mut all = free(body).outside(ol).under(nl);
                if free(body).nearest <= ol {
                    all = all.union(free(env).under(nl - level));
                }
                Facts::suspended(all)
            }
            Node::Env { len, entry, tail } => {
                debug_assert_eq!(
                    len,
                    self.env_len(tail) + 1,
                    "ol is the environment's length"
                );
                let (level, below) = (self.entry_level(entry), self.env_level(tail));
                debug_assert!(level >= below, "levels never rise along an environment");
                Facts::leaf(0, free(entry).union(free(tail).under(level - below)))
            }
            Node::Beta { args, kinds, .. } => {
                debug_assert_eq!(
                    self.len_of(args),
                    self.len_of(kinds),
                    "application is never partial"
                );
                Facts::leaf(0, free(args))
            }
            Node::Lamb { .. } => Facts::leaf(0, Free::only(1)),
        }
    }
}
