//! The division of a run into disjoint parts.

use std::str::FromStr;

/// One of `N` parts, which holds every `N`th index. It is written `K/N`, with `K` from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shard {
    /// The first index that it holds: `K - 1`.
    pub(crate) first: u64,
    /// `N`.
    pub(crate) stride: u64,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self {
        first: 0,
        stride: 1,
    };

    /// `part/parts`, if there is such a shard.
    pub(crate) fn new(part: u64, parts: u64) -> Option<Self> {
        let (first, stride) = (part.checked_sub(1)?, parts);
        (first < stride).then_some(Self { first, stride })
    }

    pub(crate) fn holds(self, index: u64) -> bool {
        index % self.stride == self.first
    }

    /// How many of the indices below `count` it holds.
    pub(crate) fn len(self, count: u64) -> u64 {
        count.saturating_sub(self.first).div_ceil(self.stride)
    }

    /// The `nth` index that it holds, from 0.
    pub(crate) fn index(self, nth: u64) -> u64 {
        self.first + nth * self.stride
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (part, parts) = text.split_once('/')?;
            Self::new(part.parse().ok()?, parts.parse().ok()?)
        };
        parse().ok_or("write K/N, with K from 1 to N, such as 1/4")
    }
}
