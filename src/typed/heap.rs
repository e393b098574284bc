//! The evaluator's values. They live in its environments: a pair is an environment of two entries.

use super::text::Piece::{self, Number, Part, Text};
use super::text::{self, Layout};
use super::tree::Expr;
use crate::arena::Budget;
use crate::machine::env::{Env, Envs, Holder};
use crate::{Limits, Stop};

/// What a [`Program`](super::Program) evaluates to.
#[derive(Debug)]
pub struct Value {
    pub(super) envs: Envs<Word>,
    pub(super) word: Word,
    pub(super) steps: u64,
    pub(super) budget: Budget,
}

impl Value {
    /// The number, if this value is a natural.
    pub fn as_nat(&self) -> Option<u64> {
        match self.word {
            Word::Nat(n) => Some(n),
            Word::Unit | Word::Pair(_) | Word::Closure(_) | Word::Function(..) => None,
        }
    }

    /// How many of the specification's small steps led to this value.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The value as text, such as `(21, ())`. A function, a closure or code is `<fun>`.
    pub fn to_text(&self, limits: &Limits) -> Result<String, Stop> {
        let meter = &mut super::start(&self.budget, limits);
        text::render(self, self.root(), &self.budget, meter)
    }

    /// The parts of its text are the cells up to its own, and then the value itself.
    fn root(&self) -> usize {
        match self.word {
            Word::Pair(pair) => pair.bits() as usize + 1,
            Word::Nat(_) | Word::Unit | Word::Closure(_) | Word::Function(..) => 0,
        }
    }
}

/// A value, as the machine holds it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Word {
    Nat(u64),
    #[default]
    Unit,
    Pair(Env),
    /// A pair of code and its environment.
    Closure(Env),
    /// A `fix` or a `code`, with the machine's environment.
    Function(Expr, Env),
}

impl Holder for Word {
    #[inline(always)]
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        match self {
            Self::Nat(_) | Self::Unit => {}
            Self::Pair(env) | Self::Closure(env) | Self::Function(_, env) => env.map_env(visit),
        }
    }
}

impl Layout for Value {
    fn lay_out<'a>(&'a self, part: usize, out: &mut Vec<Piece<'a>>) {
        let piece = |word| match word {
            Word::Nat(n) => Number(n),
            Word::Unit => Text("()"),
            Word::Pair(pair) => Part(pair.bits() as usize),
            Word::Closure(_) | Word::Function(..) => Text("<fun>"),
        };
        if part == self.root() {
            out.push(piece(self.word));
        } else if part > 0 {
            // A cell that is no pair is laid out too, and is never mentioned.
            let (a, b) = self.envs.cells().pair(Env::from_bits(part as u32));
            out.extend([Text("("), piece(a), Text(", "), piece(b), Text(")")]);
        }
    }
}
