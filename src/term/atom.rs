//! The leaves of a term that are no bound variables.
//!
//! To β-reduction they are all alike, so traversals see one [`Node::Free`](super::Node::Free). Only
//! what gives them a meaning tells them apart, by matching on [`Name::atom`].

use num_bigint::BigUint;

use crate::Stop;

/// A free variable, a constant, a literal or a metavariable: a sort in 3 bits, and a number in 27.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Name(pub(super) u32);

/// What a [`Name`] stands for. There is room for two more sorts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Atom {
    /// A free variable or a constant, by the number of its spelling.
    Symbol(u32),
    /// A natural number that fits the name itself.
    Small(u32),
    /// Any larger one, by the number of its bytes among the store's texts.
    Natural(u32),
    /// A string, likewise.
    Text(u32),
    /// A metavariable.
    Meta(u32),
}

impl Name {
    const NUMBER_BITS: u32 = 27;
    /// How many names there are of each sort.
    pub(crate) const NUMBERS: u32 = 1 << Self::NUMBER_BITS;

    #[inline]
    pub(crate) fn new(atom: Atom) -> Result<Self, Stop> {
        let (sort, number) = match atom {
            Atom::Symbol(number) => (0, number),
            Atom::Small(number) => (1, number),
            Atom::Natural(number) => (2, number),
            Atom::Text(number) => (3, number),
            Atom::Meta(number) => (4, number),
        };
        (number < Self::NUMBERS)
            .then_some(Self(sort << Self::NUMBER_BITS | number))
            .ok_or(Stop::Handles)
    }

    #[inline]
    pub(crate) fn atom(self) -> Atom {
        let number = self.0 % Self::NUMBERS;
        match self.0 >> Self::NUMBER_BITS {
            0 => Atom::Symbol(number),
            1 => Atom::Small(number),
            2 => Atom::Natural(number),
            3 => Atom::Text(number),
            _ => Atom::Meta(number),
        }
    }

    /// The number of its spelling, if it is a symbol.
    #[inline]
    pub(crate) fn symbol(self) -> Option<usize> {
        (self.0 < Self::NUMBERS).then_some(self.0 as usize)
    }
}

/// A natural number or a string.
///
/// The kernel gives out a number as `Small` whenever it fits, and takes it in either form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Literal {
    /// A number below 2⁶⁴.
    Small(u64),
    /// Any larger number.
    Big(BigUint),
    /// A string.
    Text(String),
}

impl Literal {
    /// The number, if it is one.
    pub fn natural(&self) -> Option<BigUint> {
        match self {
            Self::Small(number) => Some((*number).into()),
            Self::Big(number) => Some(number.clone()),
            Self::Text(_) => None,
        }
    }

    /// About how much memory it takes, beside itself.
    pub(crate) fn bytes(&self) -> usize {
        match self {
            Self::Small(_) => 0,
            Self::Big(number) => number.iter_u32_digits().len() * size_of::<u32>(),
            Self::Text(text) => text.len(),
        }
    }

    /// The number, if it is one below 2⁶⁴.
    pub(crate) fn small(&self) -> Option<u64> {
        match self {
            Self::Small(number) => Some(*number),
            Self::Big(number) => number.try_into().ok(),
            Self::Text(_) => None,
        }
    }
}

impl From<u64> for Literal {
    fn from(number: u64) -> Self {
        Self::Small(number)
    }
}

impl From<BigUint> for Literal {
    fn from(number: BigUint) -> Self {
        u64::try_from(&number).map_or(Self::Big(number), Self::Small)
    }
}

impl std::fmt::Display for Literal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Small(number) => number.fmt(f),
            Self::Big(number) => number.fmt(f),
            Self::Text(text) => write!(f, "{text:?}"),
        }
    }
}
