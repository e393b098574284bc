//! The binary's allocator, and its last resort when an allocation that cannot fail is refused.
//!
//! It is mimalloc, unless the address space is capped. mimalloc takes that a gibibyte at a time and
//! never gives it back, which would leave large buffers none. The C library's takes what it needs.

#![expect(unsafe_code, reason = "an allocator, and calls to the C library")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::LazyLock;

use mimalloc::MiMalloc;

pub(super) use self::os::caps;

/// The allocator that suits the limits of the process.
#[derive(Debug)]
pub struct Allocator;

/// Settled by the first allocation, and with none of its own.
static IS_CAPPED: LazyLock<bool> = LazyLock::new(|| {
    let is_capped = caps() != [None; 2];
    if is_capped {
        os::be_frugal();
    }
    is_capped
});

/// Calls the same method of the allocator that was chosen.
macro_rules! delegate {
    ($($call:tt)*) => {
        // SAFETY: the caller keeps the method's contract, and a block goes back to the allocator
        // that it came from, since `IS_CAPPED` never changes.
        unsafe { if *IS_CAPPED { System.$($call)* } else { MiMalloc.$($call)* } }
    };
}

// SAFETY: every call is passed on as it is, and nothing here allocates or unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        noted(delegate!(alloc(layout)))
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        noted(delegate!(alloc_zeroed(layout)))
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        noted(delegate!(realloc(block, layout, size)))
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        delegate!(dealloc(block, layout));
    }
}

#[inline]
fn noted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        crate::arena::note_refusal();
        os::exit_in_place_of_abort();
    }
    block
}

#[cfg(unix)]
mod os {
    use crate::arena::REFUSED;
    use crate::cli::Exit;

    /// The caps on the address space, and on the part of it that is data.
    #[allow(clippy::useless_conversion, reason = "the type differs by system")]
    pub(in crate::cli) fn caps() -> [Option<u64>; 2] {
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
            let mut limit = libc::rlimit {
                rlim_cur: libc::RLIM_INFINITY,
                rlim_max: libc::RLIM_INFINITY,
            };
            // SAFETY: the call writes one `rlimit`, or nothing if it fails.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            let cap = Some(limit.rlim_cur).filter(|&cap| cap != libc::RLIM_INFINITY);
            cap.and_then(|cap| cap.try_into().ok())
        })
    }

    /// Keeps glibc from reserving 64 MiB for each thread, and from holding on to large blocks.
    pub(super) fn be_frugal() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        for (option, value) in [
            (libc::M_ARENA_MAX, 1),
            (libc::M_MMAP_THRESHOLD, 1 << 20),
            (libc::M_TRIM_THRESHOLD, 2 << 20),
        ] {
            // SAFETY: the call takes two numbers, and no other thread has been started.
            unsafe { libc::mallopt(option, value) };
        }
    }

    /// Only the caller knows whether it can do without the block. If not, Rust aborts, and the
    /// process then ends as at any other limit. Whatever was answered has been written.
    #[cold]
    pub(super) fn exit_in_place_of_abort() {
        extern "C" fn leave(_: libc::c_int) {
            for text in ["limit: ", REFUSED, "\n"] {
                // SAFETY: a handler may call this, and it reads only the bytes of `text`.
                unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
            }
            // SAFETY: a handler may call this.
            unsafe { libc::_exit(Exit::Unanswered.code().into()) }
        }
        // SAFETY: `leave` has the signature of a handler, and calls only what one may.
        unsafe { libc::signal(libc::SIGABRT, leave as *const () as libc::sighandler_t) };
    }
}

#[cfg(not(unix))]
mod os {
    pub(in crate::cli) fn caps() -> [Option<u64>; 2] {
        [None; 2]
    }

    pub(super) fn be_frugal() {}

    pub(super) fn exit_in_place_of_abort() {}
}
