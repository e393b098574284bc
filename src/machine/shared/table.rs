//! Hash-consing of flat closures, through a lossy table that stays in cache.
//!
//! Two closures with the same code and the same inputs become one, so the second finds the first's
//! value and normal form. That turns some exponential reductions into linear ones, and only slows the
//! others. So each piece of code has a credit of probes, which misses spend and hits earn back.
//!
//! A hit can also save next to nothing, and no probe can tell. So all probes together draw on an
//! allowance that grows with the run. When it is spent the table rests, and is then used for a longer
//! spell than before, in which an exponential reduction can catch up.
//!
//! The table is emptied at each collection, since it holds addresses and keeps nothing alive.

use super::heap::{Header, Kind, Ref};

const ENTRIES: usize = 1 << 12;
const ACCOUNTS: usize = 1 << 10;

/// The probes that code has at the start of a run, after each collection, and for each hit.
const OPENING_CREDIT: u8 = 64;
const REFILL: u8 = 8;
pub(super) const REWARD: u8 = 16;

/// The probes that are allowed at first, and for each collection.
const FIRST_ALLOWANCE: u64 = 1 << 18;
const ALLOWANCE: u64 = 1 << 9;

/// A closure's entry is the top bits of a hash that takes in each word by `xor`, and multiplies.
pub(super) const MULTIPLIER: u32 = 0x9e37_79b9;
pub(super) const HASH_SHIFT: u32 = u32::BITS - ENTRIES.ilog2();

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Entry {
    pub(super) closure: u32,
    /// Its first input, which an update overwrites in the closure itself.
    pub(super) first: u32,
}

#[derive(Debug)]
pub(super) struct ClosureTable {
    pub(super) entries: Box<[Entry; ENTRIES]>,
    pub(super) credit: [u8; ACCOUNTS],
    pub(super) probes: u64,
    allowed: u64,
    is_resting: bool,
}

impl ClosureTable {
    pub(super) fn new() -> Self {
        Self {
            entries: Box::new([Entry::default(); ENTRIES]),
            credit: [0; ACCOUNTS],
            probes: 0,
            allowed: 0,
            is_resting: false,
        }
    }

    pub(super) fn start_run(&mut self) {
        self.entries.fill(Entry::default());
        self.credit.fill(OPENING_CREDIT);
        (self.probes, self.allowed, self.is_resting) = (0, FIRST_ALLOWANCE, false);
    }

    pub(super) fn collected(&mut self) {
        self.entries.fill(Entry::default());
        self.allowed += ALLOWANCE;
        let wanted = if self.is_resting { self.probes / 8 } else { 0 };
        self.is_resting = self.probes + wanted > self.allowed;
        for credit in &mut self.credit {
            *credit = if self.is_resting {
                0
            } else {
                (*credit).max(REFILL)
            };
        }
    }

    /// Whether a closure with this header is worth looking up.
    #[inline(always)]
    pub(super) fn has_credit(&self, header: Header) -> bool {
        self.credit[Self::account(header)] > 0
    }

    /// Which credit a closure with this header draws on.
    #[inline(always)]
    pub(super) fn account(header: Header) -> usize {
        header.tag() % ACCOUNTS
    }

    /// Notes that sharing a closure with this header has saved work.
    #[inline]
    pub(super) fn reward(&mut self, header: Header) {
        let credit = &mut self.credit[Self::account(header)];
        *credit = credit.saturating_add(REWARD);
    }

    /// The handle for the closure just written at `address`: that of an equal one, or its own.
    #[inline(never)]
    pub(super) fn intern(&mut self, words: &[u32], address: usize) -> Ref {
        let header = Header::from_bits(words[address]);
        let inputs = &words[address + 1..][..header.handles()];
        self.credit[Self::account(header)] -= 1;
        self.probes += 1;
        // No other closure can hold an input that has only this one handle.
        if !inputs
            .iter()
            .all(|&input| Ref::from_bits(input).is_shared())
        {
            return Ref::unique(address);
        }
        let mix = |hash: u32, &word: &u32| (hash ^ word).wrapping_mul(MULTIPLIER);
        let hash = inputs.iter().fold(header.bits(), mix);
        let entry = &mut self.entries[(hash >> HASH_SHIFT) as usize];
        let known = Ref::from_bits(entry.closure);
        // Evaluation changes a closure's kind. Its code and its number of inputs say what that was.
        let same_code = |other: Header| other.with_kind(Kind::Fun) == header.with_kind(Kind::Fun);
        if entry.first == inputs[0]
            && same_code(Header::from_bits(words[known.address()]))
            && (1..inputs.len()).all(|at| words[known.address() + 1 + at] == inputs[at])
        {
            // A λ that is found has saved nothing yet. It is rewarded if its normal form is reused.
            if header.kind() == Kind::Thunk {
                self.reward(header);
            }
            return known;
        }
        let fresh = Ref::unique(address).share();
        *entry = Entry {
            closure: fresh.bits(),
            first: inputs[0],
        };
        fresh
    }
}
