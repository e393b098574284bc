//! What the states of all the semantics are made of.

use std::cell::Cell;

use super::closure::{Binding, Closure};
use crate::arena::Budget;
use crate::calculus::pool::Pool;
use crate::calculus::pure::Term;

/// A closure of the calculus λρ̃: `C ::= Λ[ρ] | n̄ | ⌊n⌋ | λ.C | C · C`
#[derive(Clone, Copy)]
pub(super) enum Form<'a> {
    Closure(Closure<'a>),
    /// An index or a name.
    Result(&'a Term<'a>),
    Lam(Place<'a>),
    App(Place<'a>, Place<'a>),
}

/// Forms are never shared, since no environment holds one. So a step overwrites its redex.
pub(super) type Place<'a> = &'a Cell<Form<'a>>;

/// The name of a rule, as its figure has it.
pub(super) type Rule = &'static str;

/// Where the parts of states live.
pub(super) struct Heap<'a> {
    pub(super) terms: Pool<Term<'a>>,
    pub(super) bindings: Pool<Binding<'a>>,
    pub(super) forms: Pool<Cell<Form<'a>>>,
}

impl Heap<'_> {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            terms: Pool::new(budget),
            bindings: Pool::new(budget),
            forms: Pool::new(budget),
        }
    }

    pub(super) fn budget(&self) -> &Budget {
        self.terms.budget()
    }
}
