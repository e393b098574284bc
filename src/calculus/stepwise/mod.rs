//! The semantics on closures, one rule at a time, for those who watch ([`trace`]) or compare
//! ([`check`]) reductions.
//!
//! A `step` takes one transition and returns its rule's name, or `None` once there is no rule. It
//! charges the meter a step for β and a tick for anything else. Nothing is collected during a run.

mod cbv;
mod closure;
mod ephemeral;
mod kn;
mod kn_original;
mod lockstep;
mod notation;
mod plan;
mod trace;
mod written;

pub(crate) use lockstep::check;
pub use notation::Detail;
pub use plan::Plan;
pub(crate) use plan::reducts;
pub use trace::{Semantics, Step};

use std::cell::Cell;

use self::closure::Binding;
use self::ephemeral::Form;
use super::pool::Pool;
use super::pure::Term;
use crate::arena::Budget;

/// The name of a rule, as its figure has it.
type Rule = &'static str;

/// Where the parts of states live.
struct Heap<'a> {
    terms: Pool<Term<'a>>,
    bindings: Pool<Binding<'a>>,
    forms: Pool<Cell<Form<'a>>>,
}

impl Heap<'_> {
    fn new(budget: &Budget) -> Self {
        Self {
            terms: Pool::new(budget),
            bindings: Pool::new(budget),
            forms: Pool::new(budget),
        }
    }

    fn budget(&self) -> &Budget {
        self.terms.budget()
    }
}
