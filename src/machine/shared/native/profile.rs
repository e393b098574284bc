//! What the interpreter has seen of the blocks and functions that have no code yet.

use rustc_hash::FxHashMap;

use super::super::heap::{Header, Kind};

/// After so many pauses a run has shown that it is long. All code is then made again, with traces.
const RIPE: u32 = 6;
/// How often a block is then watched before it is compiled.
const SAMPLES: u32 = 24;

#[derive(Debug, Default)]
pub(super) struct Profile {
    blocks: FxHashMap<Header, Samples>,
    /// The headers that have been seen often enough, and how many entries since the last were compiled.
    pub(super) due: Vec<Header>,
    pub(super) entries: u64,
    pauses: u32,
}

#[derive(Debug, Default)]
struct Samples {
    count: u32,
    /// The first λs that the block called, and how often.
    callees: [Option<(Header, u32)>; 3],
}

impl Profile {
    pub(super) fn is_ripe(&self) -> bool {
        self.pauses >= RIPE
    }

    /// Counts a pause, and says whether the run has just become ripe.
    pub(super) fn pause(&mut self, is_eager: bool) -> bool {
        let was_ripe = self.is_ripe();
        self.pauses = if is_eager {
            RIPE
        } else {
            RIPE.min(self.pauses + 1)
        };
        self.is_ripe() && !was_ripe
    }

    /// Forgets what it has seen, and if that is to be `wholly`, how long the run is.
    pub(super) fn clear(&mut self, wholly: bool) {
        let pauses = if wholly { 0 } else { self.pauses };
        *self = Self {
            pauses,
            ..Self::default()
        };
    }

    #[inline]
    pub(super) fn note(&mut self, header: Header, callee: Header, is_eager: bool) {
        let enough = if self.is_ripe() && !is_eager {
            SAMPLES
        } else {
            2
        };
        let samples = self.blocks.entry(header).or_default();
        samples.count = samples.count.saturating_add(1);
        self.entries += 1;
        if samples.count == enough {
            self.due.push(header);
        }
        let is_free = |it: &&mut Option<(Header, u32)>| it.is_none_or(|it| it.0 == callee);
        if callee.is(Kind::Fun)
            && let Some(seen) = samples.callees.iter_mut().find(is_free)
        {
            *seen = Some((callee, seen.map_or(1, |it| it.1.saturating_add(1))));
        }
    }

    /// Has `header` compiled again, if it has been.
    pub(super) fn renew(&mut self, header: Header) {
        let is_compiled = self.blocks.get(&header).is_some_and(|it| it.count >= 2);
        if is_compiled && !self.due.contains(&header) {
            self.due.push(header);
        }
    }

    /// The λs that the block of `header` often calls, the commonest first.
    pub(super) fn callees(&self, header: Header) -> impl Iterator<Item = Header> {
        let samples = self.blocks.get(&header);
        let (count, mut callees) = samples.map_or((0, [None; 3]), |it| (it.count, it.callees));
        callees.sort_unstable_by_key(|it| std::cmp::Reverse(it.map(|it| it.1)));
        callees
            .into_iter()
            .flatten()
            .filter(move |it| it.1 >= count / 8)
            .map(|it| it.0)
    }
}
