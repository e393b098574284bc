//! The exact size of a term as a tree, which can be exponential in its size as a graph.

use num_bigint::BigUint;

use super::{Store, TermId};
use crate::Stop;
use crate::arena::{Buffer, handle};
use crate::limits::Meter;

/// The variables, abstractions and applications of `term`, counting a shared one at each use.
pub(crate) fn size(store: &Store, term: TermId, meter: &mut Meter) -> Result<BigUint, Stop> {
    if let Some(size) = store.facts(term).size() {
        return Ok(size.into());
    }
    add_up(&mut huge_nodes(store, term, meter)?, meter)
}

/// The size of the last of `sums`, which come children first.
///
/// A tower of n doublings has sizes of n bits, which would be quadratic to hold all at once.
/// So the sum goes one 64-bit digit at a time, and each node keeps its carry.
pub(crate) fn add_up(sums: &mut [Sum], meter: &mut Meter) -> Result<BigUint, Stop> {
    let mut digits = Vec::new();
    loop {
        for at in 0..sums.len() {
            meter.tick()?;
            let Sum {
                carry,
                huge_children,
                ..
            } = sums[at];
            let children = huge_children
                .into_iter()
                .flatten()
                .map(|child| u128::from(sums[child as usize].digit));
            let total = u128::from(carry) + children.sum::<u128>();
            #[expect(
                clippy::cast_possible_truncation,
                reason = "the two halves of the total"
            )]
            let (digit, carry) = (total as u64, (total >> 64) as u64);
            sums[at] = Sum {
                digit,
                carry,
                huge_children,
            };
        }
        digits.extend(sums.last().expect("the root is huge").digit.to_le_bytes());
        if sums.iter().all(|sum| sum.carry == 0) {
            return Ok(BigUint::from_bytes_le(&digits));
        }
    }
}

/// A node too large for its cached size, part-way through the long addition.
#[derive(Clone, Copy)]
pub(crate) struct Sum {
    pub(crate) digit: u64,
    /// At first, the node itself and its small children.
    pub(crate) carry: u64,
    pub(crate) huge_children: [Option<u32>; 2],
}

/// The nodes under `root` whose cached size has saturated, children first.
fn huge_nodes(store: &Store, root: TermId, meter: &mut Meter) -> Result<Buffer<Sum>, Stop> {
    let mut huge = Buffer::new(store.budget());
    store.walk(root, meter, |term, _| match store.facts(term).size() {
        Some(_) => Ok(false),
        None => huge.push(term).map(|()| true),
    })?;
    huge.reverse();
    let mut sums = Buffer::new(store.budget());
    for &term in huge.iter() {
        let mut sum = Sum {
            digit: 0,
            carry: 1,
            huge_children: [None; 2],
        };
        for (child, position) in store.node(term).children().zip(&mut sum.huge_children) {
            match store.facts(child).size() {
                Some(size) => sum.carry += u64::from(size),
                None => *position = Some(handle(huge.partition_point(|&older| older < child))?),
            }
        }
        sums.push(sum)?;
    }
    Ok(sums)
}
