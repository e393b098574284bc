//! Machine code for the blocks that run most, on x86-64.
//!
//! The interpreter in `flat` spends four fifths of its instructions on finding out what a block says.
//! Compiled code takes the very same steps on the same memory, so nothing but the speed tells them
//! apart, and either can take over from the other between any two blocks.
//!
//! The interpreter notes the headers that it enters. At a pause they are compiled together, since
//! making memory executable takes two system calls. Memory is never writable and executable at once,
//! and where the system refuses executable memory, the interpreter does all the work.

#![expect(unsafe_code, reason = "calling code that is made at run time")]

mod entry;
mod routines;

use memmap2::{Mmap, MmapMut};
use rustc_hash::FxHashSet;

use self::routines::{Assembler, Routines};
use super::Shared;
use super::code::Group;
use super::heap::{self, Header, Ref};

/// The bytes of code for one run, which bound the memory here. Later blocks are interpreted.
const CAPACITY: usize = 1 << 20;
/// The entries of the jump table, which a header's tag indexes modulo this.
const JUMPS: usize = 1 << 11;
/// The headers that are compiled at one pause, at most.
const NOTED: usize = 1 << 8;

/// The compiled code of one run.
///
/// Invariant: if `used` is not zero, `code` starts with a prologue, and every entry of `jumps` is the
/// address of an entry or of [`Routines::other`] in it.
#[derive(Debug)]
pub(super) struct Native {
    code: Option<Mmap>,
    used: usize,
    jumps: Vec<usize>,
    /// What the jump table holds for a tag that has no entry.
    default_jump: usize,
    compiled: FxHashSet<Header>,
    /// Headers that the interpreter has entered, by their tags, and how often it did.
    noted: Box<[Option<Header>; NOTED]>,
    entered: u64,
    refused: bool,
    /// The greatest address of an object, and top of the stack, that compiled code may meet.
    last_object: usize,
    last_top: usize,
    guard: usize,
}

impl Native {
    pub(super) fn new() -> Self {
        Self {
            code: None,
            used: 0,
            jumps: Vec::new(),
            default_jump: 0,
            compiled: FxHashSet::default(),
            noted: Box::new([None; NOTED]),
            entered: 0,
            refused: false,
            last_object: 0,
            last_top: 0,
            guard: 0,
        }
    }

    /// Forgets all code.
    pub(super) fn reset(&mut self) {
        if self.entered > 0 {
            self.noted.fill(None);
        }
        self.compiled.clear();
        (self.used, self.entered) = (0, 0);
    }

    #[inline(always)]
    pub(super) fn has_code(&self) -> bool {
        self.used > 0
    }

    /// Notes that the interpreter enters a closure with this header.
    #[inline(always)]
    pub(super) fn note(&mut self, header: Header) {
        self.noted[header.tag() % NOTED] = Some(header);
        self.entered += 1;
    }

    /// Compiles the headers that have been noted, if the interpreter has entered `enough` of them.
    pub(super) fn compile(&mut self, blocks: &[Group], enough: u64) {
        if self.entered < enough {
            return;
        }
        self.entered = 0;
        let noted = self.noted.iter_mut().filter_map(Option::take);
        let room = !self.refused && self.used < CAPACITY / 2;
        let headers: Vec<_> = noted
            .filter(|&header| room && self.compiled.insert(header))
            .collect();
        if !headers.is_empty() && self.install(blocks, &headers).is_none() {
            (self.used, self.refused) = (0, true);
        }
    }

    fn install(&mut self, blocks: &[Group], headers: &[Header]) -> Option<()> {
        let mut memory = match self.code.take() {
            Some(code) => code.make_mut().ok()?,
            None => MmapMut::map_anon(CAPACITY).ok()?,
        };
        let start = memory.as_ptr().addr() + self.used;
        let mut assembler = Assembler::new(start);
        let routines = Routines::emit(&mut assembler);
        if self.used == 0 {
            self.default_jump = start + routines.other_offset;
            self.jumps.clear();
            self.jumps.resize(JUMPS, self.default_jump);
        }
        for &header in headers {
            // Entries whose tags collide form a chain, newest first.
            let jump = &mut self.jumps[header.tag() % JUMPS];
            let older = Some(*jump).filter(|&older| older != self.default_jump);
            *jump = start + entry::emit(&mut assembler, &routines, blocks, header, older);
        }
        let bytes = assembler
            .finalize()
            .expect("every label is defined and in reach");
        memory
            .get_mut(self.used..self.used + bytes.len())?
            .copy_from_slice(&bytes);
        self.code = Some(memory.make_exec().ok()?);
        self.used = (self.used + bytes.len()).next_multiple_of(64);
        Some(())
    }
}

impl Shared {
    pub(super) fn compile(&mut self, _: &mut crate::machine::Run) -> Result<(), crate::Stop> {
        self.native
            .compile(self.converter.code.groups(), self.tuning.compile_after);
        Ok(())
    }

    /// Runs compiled code from `at` on, until it meets a case that it lacks or something needs attention.
    #[inline(always)]
    pub(super) fn run_native(&mut self, at: Ref) -> Ref {
        let may_run = self.native.has_code() && !self.epochs.are_rules_off;
        let Some(code) = self.native.code.as_ref().filter(|_| may_run) else {
            return at;
        };
        let (heap, stack) = (&self.heap, &self.stack);
        let words = heap.words.len().saturating_sub(heap::MARGIN);
        let slots = stack.slots.len().checked_sub(super::stack::MARGIN);
        assert!(heap.top <= heap.limit && heap.limit < words && Some(stack.top) <= slots);
        assert!(stack.base <= stack.top);
        self.native.last_object = heap.words.len() - (1 + Header::MAX_HANDLES);
        self.native.last_top = stack.slots.len() - super::stack::MARGIN;
        self.native.guard = stack.floor.max(stack.tainted);
        let (start, jumps) = (code.as_ptr(), self.native.jumps.as_ptr());
        type Prologue = unsafe extern "sysv64" fn(*mut Shared, u32, *const usize) -> u32;
        // SAFETY: by `Native`'s invariant this is a prologue with that signature, and all jumps lead
        // to whole entries. The code does not trust the heap. Whatever the words hold, it touches only:
        // - objects at addresses that it has compared with `last_object`;
        // - `heap::MARGIN` words from a `top` that is within `limit`, as asserted here and as each
        //   entry checks after it allocates, and `entry::emit` asserts that no block needs more;
        // - slots from a `base` that is not negative to `stack::MARGIN` above a `top` that is within
        //   `last_top`, in the same way;
        // - updates and remembered fields within capacity, each written before the length covers it;
        // - registers, credits and jumps at indices that their types or a mask keep in bounds.
        // All of these belong to `self`, which is borrowed exclusively.
        Ref::from_bits(unsafe {
            std::mem::transmute::<*const u8, Prologue>(start)(self, at.bits(), jumps)
        })
    }
}

/// What compiled code calls for a site that has credit.
extern "sysv64" fn intern(machine: &mut Shared, address: usize) -> u32 {
    machine.table.intern(&machine.heap.words, address).bits()
}
