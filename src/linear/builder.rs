//! From spines to the store: rules 9 and 10 of the KN machine, and the frames that they take off its stack.

use super::spine::Output;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::term::{Store, TermId};

/// Interns each subterm as it ends.
#[derive(Debug)]
pub(crate) struct Builder {
    arounds: Buffer<Around>,
    result: Option<TermId>,
}

/// So many frames `⌊M⌋` in a row, or `λ` if there is no operator. A numeral thus needs no deep stack.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Around {
    pub(crate) operator: Option<TermId>,
    pub(crate) times: u32,
    /// How many more operands the outermost of them is applied to.
    pub(crate) waiting: u32,
}

impl Around {
    const FULL: u32 = 1 << 16;
}

impl Builder {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            arounds: Buffer::new(budget),
            result: None,
        }
    }

    /// What surrounds the next subterm, from the root down.
    pub(crate) fn arounds(&self) -> &[Around] {
        &self.arounds
    }

    /// The term that has just ended.
    pub(crate) fn result(&self) -> TermId {
        self.result.expect("a whole term has been given")
    }

    #[inline(always)]
    fn push(&mut self, operator: Option<TermId>, waiting: u32, store: &Store) -> Result<(), Stop> {
        if let Some(last) = self.arounds.last_mut()
            && (last.operator, 0) == (operator, waiting)
        {
            if last.times < Around::FULL {
                last.times += 1;
                return Ok(());
            }
            self.refuse_hopeless_chain(store)?;
        }
        self.arounds.push(Around {
            operator,
            times: 1,
            waiting,
        })
    }

    /// Full entries take next to no memory, but each stands for so many distinct nodes of the result.
    #[cold]
    fn refuse_hopeless_chain(&self, store: &Store) -> Result<(), Stop> {
        let from_top = self.arounds.iter().rev();
        let full = from_top.take_while(|it| it.times == Around::FULL);
        store.has_room_for(full.count() * Around::FULL as usize)
    }
}

impl Output for Builder {
    #[inline(always)]
    fn binder(&mut self, store: &Store) -> Result<(), Stop> {
        self.push(None, 0, store)
    }

    #[inline(always)]
    fn head(
        &mut self,
        store: &mut Store,
        _: &mut Meter,
        mut term: TermId,
        mut operands: u32,
    ) -> Result<(), Stop> {
        while operands == 0 {
            let Some(around) = self.arounds.pop() else {
                self.result = Some(term);
                return Ok(());
            };
            term = match around.operator {
                // (10) (⌊N⌋, ⌊M⌋ : S, ℓ) → (⌊M N⌋, S, ℓ)
                Some(fun) => store.iterate(fun, around.times as usize, term)?,
                // (9) (⌊B⌋, λ : S, ℓ) → (⌊λ.B⌋, S, ℓ − 1)
                None => (0..around.times).try_fold(term, |body, _| store.lam(body))?,
            };
            operands = around.waiting;
        }
        self.push(Some(term), operands - 1, store)
    }
}
