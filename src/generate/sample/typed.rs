//! Random simply typed terms. They are not uniform: typable terms are too rare to find by rejection.
//!
//! A term is grown from the root, and typed as it grows. A leaf takes a variable whose type fits, or
//! else a λ, which brings a new variable. What a subterm takes beyond its share of the size, the next
//! one gives up, so an attempt misses the size by little, however large that is.

use super::dice::Dice;
use super::word::{Token, Word};
use crate::Stop;
use crate::arena::Buffer;
use crate::generate::Terms;
use crate::generate::types::{Inference, Type};
use crate::limits::Meter;

/// How many variables a leaf tries.
const CANDIDATES: u32 = 4;
/// The steps that it spends on each. Large types could make the time quadratic or worse.
const FUEL: u64 = 64;

/// A subterm still to be written.
#[derive(Clone, Copy, Debug)]
struct Goal {
    ty: Type,
    scope: u32,
    /// The size that the word should have after it.
    end: u32,
}

pub(super) fn attempt(
    terms: Terms,
    size: u32,
    dice: &mut Dice,
    word: &mut Word,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    let (constructor, leaf) = (terms.measure.of_constructor(), terms.measure.of_var(0));
    let mut types = Inference::new(word.budget(), terms.scope(0))?;
    let mut goals = Buffer::new(word.budget());
    goals.push(Goal {
        ty: types.unknown()?,
        scope: terms.scope(0),
        end: size,
    })?;
    let mut written = 0;
    while let Some(goal @ Goal { ty, scope, end }) = goals.pop() {
        meter.tick()?;
        if written > size {
            return Ok(false);
        }
        types.scope.truncate(scope as usize);
        let room = end.saturating_sub(written);
        if room < constructor + leaf
            && let Some(index) = variable(&mut types, goal, dice)?
        {
            word.push(Token::Var(index))?;
            written += terms.measure.of_var(index);
            continue;
        }
        written += constructor;
        match room.checked_sub(constructor + 2 * leaf) {
            Some(spare) if dice.pick(3) > 0 => {
                word.push(Token::App)?;
                let (fun, arg) = types.app(ty)?;
                let end = written + leaf + dice.pick(spare + 1);
                let fun = Goal {
                    ty: fun,
                    scope,
                    end,
                };
                goals.extend_from_slice(&[Goal { ty: arg, ..goal }, fun])?;
            }
            Some(_) | None => {
                word.push(Token::Lam)?;
                let (ty, scope) = (types.lam(ty)?, scope + 1);
                goals.push(Goal { ty, scope, end })?;
            }
        }
    }
    Ok(written == size)
}

/// A variable that now has the type of `goal`, if one is found. Near ones are likelier.
fn variable(types: &mut Inference, goal: Goal, dice: &mut Dice) -> Result<Option<u32>, Stop> {
    for _ in 0..CANDIDATES.min(goal.scope) {
        let index = dice.pick(goal.scope).min(dice.pick(goal.scope));
        if types.var(index, goal.ty, FUEL)? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}
