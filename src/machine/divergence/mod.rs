//! Proofs that a reduction never ends.
//!
//! # The rules
//!
//! A reduction ends exactly when the big-step semantics has a derivation for it. In the judgements
//! below, `c ⇓ v` says that closure `c` has the weak head normal form `v`, and `c ⇊` that it has a
//! full result. All variables without a value, and all that is applied to them, are one value `∙`.
//!
//! ```text
//!                        c ∈ ρ(n)   c ⇓ v       M[ρ] ⇓ (λB)[σ]   B[@N[ρ] : σ] ⇓ v
//! (λB)[ρ] ⇓ (λB)[ρ]      ────────────────       ─────────────────────────────────
//!                            n[ρ] ⇓ v                      (M N)[ρ] ⇓ v
//!
//!              M[ρ] ⇓ ∙   N[ρ] ⇊       c ⇓ ∙       c ⇓ (λB)[σ]   B[∙ : σ] ⇊
//! x[ρ] ⇓ ∙     ─────────────────       ─────       ────────────────────────
//!                (M N)[ρ] ⇓ ∙           c ⇊                   c ⇊
//! ```
//!
//! | Strategy | Goal      | Change to the rules                            |
//! |----------|-----------|------------------------------------------------|
//! | normal   | `root ⇊`  |                                                |
//! | head     | `root ⇊`  | the premise `N[ρ] ⇊` goes                      |
//! | weak     | `root ⇓ v`| the premise `N[ρ] ⇊` goes                      |
//! | cbv      | `root ⇓ v`| β has the premise `N[ρ] ⇓ u`, and binds `@u`   |
//!
//! An environment holds addresses, and `@c` is the address at which β files its operand. The search
//! applies the rules until nothing new follows. If the goal has not been derived by then, it has no
//! derivation, and that is the proof.
//!
//! # Why it is sound
//!
//! Take a derivation of the ordinary semantics, and replace each closure in an environment by its
//! address. Every step is then an instance of a rule above, since an address holds at least the
//! closure that the step looks up. So if the term has a result, the goal is derivable, *however
//! addresses are chosen*. Filing two closures at one address can only lose a proof.
//!
//! # What it proves
//!
//! With an address for each closure, the search ends without the goal when a judgement needs itself:
//!
//! - a repeated state, as in `(λx. x x) (λx. x x)`;
//! - a term at the head of its own reduct, as in `(λx. x x x) (λx. x x x)`;
//! - a term anywhere else in its reduct that the strategy must reduce, as in `Y f`.
//!
//! With one address for all closures that agree down to some depth, there are finitely many
//! judgements. That adds the loops whose states grow and never repeat, such as
//! `Y (λf n. f (succ n)) 0`. The prover tries a few such depths, then exact addresses.

mod closures;
mod search;
#[cfg(test)]
mod tests;

use self::search::{Outcome, Search};
use super::Strategy;
use crate::arena::Budget;
use crate::term::{Store, TermId};

/// Scratch space for proofs. Nothing in it affects the next verdict.
///
/// Its memory is bounded by [`MAX_EFFORT`](Self::MAX_EFFORT), and is not charged to the machine's
/// budget: a proof is wanted most when the machine has used all of that.
#[derive(Debug, Default)]
pub(crate) struct Prover(Option<Box<Search>>);

impl Prover {
    /// The most effort that one call spends: a few milliseconds, and under 4 MiB.
    pub(crate) const MAX_EFFORT: u64 = 1 << 16;
    /// Scratch space above this many bytes is given back after the call.
    const KEPT: usize = 128 << 10;
    /// How deep the closures at one address agree, in the order tried. Coarse searches are short.
    const DEPTHS: [u32; 5] = [1, 2, 3, 5, 8];

    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// Whether `term` provably has no result under `strategy`. `false` proves nothing.
    ///
    /// A unit of `effort` is about one look-up in a hash table.
    pub(crate) fn diverges(
        &mut self,
        store: &Store,
        term: TermId,
        strategy: Strategy,
        effort: u64,
    ) -> bool {
        let search = self
            .0
            .get_or_insert_with(|| Box::new(Search::new(&Budget::new(usize::MAX))));
        // A coarse search can have far more judgements than the exact one, so it may not take all.
        let effort = effort.min(Self::MAX_EFFORT);
        let mut reserved = effort / 4;
        let mut left = effort - reserved;
        let mut outcome = Outcome::Blurred;
        for depth in Self::DEPTHS {
            if outcome == Outcome::Blurred {
                outcome = search.run(store, term, strategy, Some(depth), &mut left);
            }
        }
        if matches!(outcome, Outcome::Blurred | Outcome::Exhausted) {
            reserved += left;
            outcome = search.run(store, term, strategy, None, &mut reserved);
        }
        if search.bytes() > Self::KEPT {
            self.0 = None;
        }
        outcome == Outcome::Diverges
    }
}
