//! Numbers with up to millions of digits, which can be had roughly at once, or exactly at a price.

use std::ops::{Div, Mul};

use num_bigint::BigUint;

use crate::Stop;
use crate::arena::{Budget, Buffer};

/// `mantissa · 2^exponent`. An operation is off by less than one part in 2⁶².
///
/// It is made of integers, so every machine rounds it alike, and it cannot overflow.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// Its top bit is set.
    pub(super) mantissa: u64,
    pub(super) exponent: i64,
}

impl Estimate {
    /// `number · 2^exponent`, which is not zero, cut to 64 bits.
    #[inline]
    pub(super) fn new(number: u128, exponent: i64) -> Self {
        let zeros = number.leading_zeros();
        Self {
            mantissa: (number << zeros >> 64) as u64,
            exponent: exponent + 64 - i64::from(zeros),
        }
    }

    fn pow(self, power: u32) -> Self {
        let bits = (0..u32::BITS - power.leading_zeros()).rev();
        bits.fold(Self::new(1, 0), |result, bit| match power >> bit & 1 {
            0 => result * result,
            _ => result * result * self,
        })
    }
}

impl Mul for Estimate {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = u128::from(self.mantissa) * u128::from(other.mantissa);
        Self::new(product, self.exponent + other.exponent)
    }
}

impl Div for Estimate {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let quotient = (u128::from(self.mantissa) << 64) / u128::from(other.mantissa);
        Self::new(quotient, self.exponent - 64 - other.exponent)
    }
}

/// An exact positive number, not in lowest terms.
#[derive(Debug)]
pub(super) struct Fraction {
    pub(super) above: BigUint,
    pub(super) below: BigUint,
}

impl Fraction {
    /// This number times `2^exponent`.
    pub(super) fn scaled(self, exponent: i64) -> Self {
        Self {
            above: self.above << exponent.max(0),
            below: self.below << (-exponent).max(0),
        }
    }

    /// The product of `factors`, with no rounding.
    pub(super) fn product(factors: &[Estimate]) -> Self {
        let above = factors.iter().map(|factor| factor.mantissa).product();
        let below = 1_u8.into();
        Self { above, below }.scaled(factors.iter().map(|factor| factor.exponent).sum())
    }
}

/// A sequence of numbers, with the products of its prefixes.
#[derive(Debug)]
pub(super) struct Products {
    factors: Buffer<u64>,
    prefixes: Buffer<Estimate>,
}

impl Products {
    pub(super) fn new(factors: impl Iterator<Item = u64>, budget: &Budget) -> Result<Self, Stop> {
        let mut products = Self {
            factors: Buffer::new(budget),
            prefixes: Buffer::new(budget),
        };
        let mut prefix = Estimate::new(1, 0);
        products.prefixes.push(prefix)?;
        for factor in factors {
            prefix = prefix * Estimate::new(factor.into(), 0);
            products.factors.push(factor)?;
            products.prefixes.push(prefix)?;
        }
        Ok(products)
    }

    /// The factorials up to that of `last`.
    pub(super) fn factorials(last: u32, budget: &Budget) -> Result<Self, Stop> {
        Self::new(1..=last.into(), budget)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Factor<'a> {
    Power(u64, u32),
    /// The product of so many of the first numbers of a sequence.
    Prefix(&'a Products, u32),
}

impl Factor<'_> {
    fn estimate(self) -> Estimate {
        match self {
            Self::Power(_, 0) => Estimate::new(1, 0),
            Self::Power(base, power) => Estimate::new(base.into(), 0).pow(power),
            Self::Prefix(products, len) => products.prefixes[len as usize],
        }
    }

    fn exact(self) -> BigUint {
        /// By halves, since long numbers multiply fastest with others as long.
        fn product(factors: &[u64]) -> BigUint {
            match factors.split_at(factors.len() / 2) {
                ([], rest) => rest.iter().product(),
                (left, right) => product(left) * product(right),
            }
        }
        match self {
            Self::Power(base, power) => BigUint::from(base).pow(power),
            Self::Prefix(products, len) => product(&products.factors[..len as usize]),
        }
    }
}

/// A quotient of two products.
#[derive(Debug)]
pub(super) struct Formula<'a, const ABOVE: usize, const BELOW: usize> {
    pub(super) above: [Factor<'a>; ABOVE],
    pub(super) below: [Factor<'a>; BELOW],
}

impl<const ABOVE: usize, const BELOW: usize> Formula<'_, ABOVE, BELOW> {
    pub(super) fn estimate(&self) -> Estimate {
        let product = |factors: &[Factor]| {
            let estimates = factors.iter().map(|factor| factor.estimate());
            estimates.fold(Estimate::new(1, 0), Mul::mul)
        };
        product(&self.above) / product(&self.below)
    }

    pub(super) fn exact(&self) -> Fraction {
        Fraction {
            above: self.above.map(Factor::exact).into_iter().product(),
            below: self.below.map(Factor::exact).into_iter().product(),
        }
    }
}
