//! Hash-consing of flat closures, through a lossy table that stays in cache.
//!
//! Two closures with the same code and the same inputs become one, so the second finds the first's
//! value and normal form. That turns some exponential reductions into linear ones, and only slows the
//! others. So each piece of code has a credit of probes, which misses spend and hits earn back.
//!
//! The table is emptied at each collection, since it holds addresses and keeps nothing alive.

use super::heap::{Header, Kind, Ref};

const ENTRIES: usize = 1 << 12;
const ACCOUNTS: usize = 1 << 10;

/// The probes that code has at the start of a run, after each collection, and for each hit.
const OPENING_CREDIT: u8 = 64;
const REFILL: u8 = 16;
const REWARD: u8 = 16;

#[derive(Debug)]
pub(super) struct ClosureTable {
    /// A closure's address, and its first input, which an update overwrites in the closure itself.
    entries: [(u32, u32); ENTRIES],
    credit: [u8; ACCOUNTS],
}

impl ClosureTable {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self {
            entries: [(0, 0); ENTRIES],
            credit: [0; ACCOUNTS],
        })
    }

    pub(super) fn start_run(&mut self) {
        self.entries.fill((0, 0));
        self.credit.fill(OPENING_CREDIT);
    }

    pub(super) fn collected(&mut self) {
        self.entries.fill((0, 0));
        for credit in &mut self.credit {
            *credit = (*credit).max(REFILL);
        }
    }

    /// Whether a closure with this header is worth looking up.
    #[inline(always)]
    pub(super) fn has_credit(&self, header: Header) -> bool {
        self.credit[header.tag() % ACCOUNTS] > 0
    }

    /// Where in the table the credit of a closure with this header lies.
    pub(super) fn credit_offset(header: Header) -> usize {
        std::mem::offset_of!(Self, credit) + header.tag() % ACCOUNTS
    }

    /// Notes that sharing a closure with this header has saved work.
    #[inline]
    pub(super) fn reward(&mut self, header: Header) {
        let credit = &mut self.credit[header.tag() % ACCOUNTS];
        *credit = credit.saturating_add(REWARD);
    }

    /// The handle for the closure just written at `address`: that of an equal one, or its own.
    #[inline(never)]
    pub(super) fn intern(&mut self, words: &[u32], address: usize) -> Ref {
        let header = Header::from_bits(words[address]);
        let inputs = &words[address + 1..][..header.handles()];
        self.credit[header.tag() % ACCOUNTS] -= 1;
        // No other closure can hold an input that has only this one handle.
        if !inputs
            .iter()
            .all(|&input| Ref::from_bits(input).is_shared())
        {
            return Ref::unique(address);
        }
        let mix = |hash: u32, &word: &u32| (hash.rotate_left(5) ^ word).wrapping_mul(0x9e37_79b9);
        let hash = inputs.iter().fold(header.bits(), mix);
        let entry = &mut self.entries[(hash >> (32 - ENTRIES.ilog2())) as usize];
        let known = Ref::from_bits(entry.0);
        // Evaluation changes a closure's kind. Its code and its number of inputs say what that was.
        let same_code = |other: Header| other.with_kind(Kind::Fun) == header.with_kind(Kind::Fun);
        if entry.1 == inputs[0]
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
        *entry = (fresh.bits(), inputs[0]);
        fresh
    }
}
