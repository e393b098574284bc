//! What the system allows this process, and how a run is fitted into that.
//!
//! Of the room that is left at the start, three quarters go to the budget and a sixteenth to the
//! threads. The rest is for text on its way in and out. The budget does not depend on the number of
//! threads, so neither does any answer.

mod allocator;
mod cgroup;

use std::num::NonZero;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use self::allocator::Allocator;
use crate::arena;
use crate::units::show_size;

/// A thread's stack, and the scratch space of fixed size that a worker does not charge.
const THREAD: u64 = 4 << 20;

/// The least room that is assumed. Neighbours in a cgroup may seem to leave none, and yet give way.
const LEAST: u64 = 4 << 20;

/// The bytes that the process may still take, and how to get more.
#[derive(Clone, Copy, Debug)]
struct Room {
    bytes: u64,
    remedy: &'static str,
}

/// The tightest limit, if there is one.
static ROOM: LazyLock<Option<Room>> = LazyLock::new(|| {
    let under = |cap: Option<u64>, field, remedy| {
        let bytes = cap?.saturating_sub(mapped(field).unwrap_or(0));
        Some(Room { bytes, remedy })
    };
    let [space, data] = allocator::caps();
    let rooms = [
        under(space, "VmSize:", "raise `ulimit -v`"),
        under(data, "VmData:", "raise `ulimit -d`"),
        cgroup::room(Path::new("/")).map(|bytes| Room {
            bytes,
            remedy: "give the job or the container more memory",
        }),
    ];
    rooms.into_iter().flatten().min_by_key(|room| room.bytes)
});

/// Whether the memory that was last asked for had to be cut to fit.
static IS_CUT: AtomicBool = AtomicBool::new(false);

impl Room {
    fn budget(self) -> usize {
        let mebibytes = self.bytes.max(LEAST) >> 20;
        usize::try_from((mebibytes * 3 / 4) << 20).unwrap_or(usize::MAX)
    }
}

/// The size that Linux reports of this process under the name `field`.
fn mapped(field: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(size.trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}

/// As much of `wanted` as a budget may have.
pub(super) fn memory(wanted: usize) -> usize {
    let allowed = ROOM.map_or(wanted, |room| wanted.min(room.budget()));
    IS_CUT.store(allowed < wanted, Relaxed);
    allowed
}

/// What the reader of items is to take for the limit `memory`. It holds some copies of a long item
/// outside the budget, so under a limit of the system its items must be shorter.
pub(super) fn memory_for_input(memory: usize) -> usize {
    ROOM.map_or(memory, |room| memory.min(room.budget() / 2))
}

/// As many of the `wanted` threads as there is room for.
pub(super) fn threads(wanted: NonZero<usize>) -> NonZero<usize> {
    let most = ROOM.and_then(|room| usize::try_from(room.bytes / 16 / THREAD).ok());
    let most = NonZero::new(most.unwrap_or(usize::MAX));
    wanted.min(most.unwrap_or(NonZero::<usize>::MIN))
}

/// What to say of a shortage of memory, if raising `--max-memory` would not help.
pub(super) fn refusal() -> Option<String> {
    match *ROOM {
        Some(room) if IS_CUT.load(Relaxed) => Some(format!(
            "the system refused memory: its limit leaves {} to work in; {}",
            show_size(room.budget() as u64),
            room.remedy
        )),
        _ => arena::was_refused().then(|| arena::REFUSED.into()),
    }
}
