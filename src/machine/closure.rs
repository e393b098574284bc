//! What the environments of `kn` and `cbv` hold.

use super::env::{Cells, Env, Holder};
use crate::term::{Index, Level};

/// The position of a subterm in a listing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address(u32);

impl Address {
    pub(super) const ROOT: Self = Self(0);
    /// The position of no subterm.
    pub(super) const NOWHERE: Self = Self(u32::MAX);

    #[inline(always)]
    pub(super) const fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(super) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The function of the application, or the body of the abstraction, that is here.
    #[inline(always)]
    pub(super) fn child(self) -> Self {
        Self(self.0 + 1)
    }
}

/// A subterm with the environment of its loose indices, or a formal parameter.
///
/// The subterm is never an index, since an operand that is one is looked up at once. Otherwise Ω would
/// build an ever longer chain. A parameter has no subterm, and keeps its level as its environment.
///
/// It is one word, since a load of two halves that were stored apart stalls the processor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Closure(u64);

/// The two kinds of [`Closure`], with the subterm as a `T`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum View<T> {
    Proper(T, Env),
    Parameter(Level),
}

impl Closure {
    #[inline(always)]
    pub(super) const fn new(at: Address, env: Env) -> Self {
        Self((env.bits() as u64) << 32 | at.bits() as u64)
    }

    #[inline(always)]
    pub(super) fn parameter(level: Level) -> Self {
        Self::new(Address::NOWHERE, Env::from_bits(level.bits()))
    }

    #[inline(always)]
    pub(super) fn view(self) -> View<Address> {
        let (at, env) = (Address::from_bits(self.0 as u32), (self.0 >> 32) as u32);
        if at == Address::NOWHERE {
            View::Parameter(Level::from_bits(env))
        } else {
            View::Proper(at, Env::from_bits(env))
        }
    }
}

impl Default for Closure {
    /// What fills a slot that is not in use.
    fn default() -> Self {
        Self::new(Address::NOWHERE, Env::EMPTY)
    }
}

impl Holder for Closure {
    #[inline(always)]
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        if let View::Proper(at, env) = self.view() {
            *self = Self::new(at, visit(env));
        }
    }
}

impl Cells<'_, Closure> {
    /// What `index` stands for. Past the end of `env` it is a parameter bound outside the root.
    #[inline(always)]
    pub(crate) fn closure(self, index: u32, env: Env) -> Closure {
        self.lookup(index, env).unwrap_or_else(|beyond| {
            let beyond = Index::new(beyond).expect("what is left of an index is an index");
            Closure::parameter(Level::beyond_root(beyond))
        })
    }
}
