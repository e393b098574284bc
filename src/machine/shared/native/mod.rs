//! Machine code for the blocks and the rules that run most, on x86-64.
//!
//! The interpreter in `flat` spends four fifths of its instructions on finding out what a block says.
//! Compiled blocks take the very same steps on the same memory, so nothing but the speed tells them
//! apart, and either can take over from the other between any two blocks.
//!
//! The interpreter notes the headers that it enters. At a pause they are compiled together, since
//! making memory executable takes two system calls. Memory is never writable and executable at once,
//! and where the system refuses executable memory, the interpreter does all the work.

#![expect(unsafe_code, reason = "calling code that is made at run time")]

mod profile;
mod routines;
mod rules;
mod trace;

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};
use memmap2::{Mmap, MmapMut};

use self::profile::Profile;
use self::routines::{Assembler, Routines, dispatch, field, x64};
use super::code::Converter;
use super::heap::{self, Header, Kind, Ref};
use super::rules::{NodeId, Trees};
use super::signature::Signature;
use super::{Shared, stack};
use crate::Stop;
use crate::machine::Run;

/// The bytes of code, which bound the memory here. When they are used up, all code is made anew.
const CAPACITY: usize = 4 << 20;
/// The entry for a header is found by the top bits of its product with this.
const JUMP_MULTIPLIER: u32 = 0x9e37_79b1;
const JUMP_SHIFT: u32 = 20;
const JUMPS: usize = 1 << (u32::BITS - JUMP_SHIFT);

/// The compiled code of one run.
///
/// Invariant: if `used` is not zero, `code` starts with a prologue, and every entry of `jumps` and of
/// `resumes` is the address of code in it that was written for that table.
#[derive(Debug)]
pub(super) struct Native {
    code: Option<Mmap>,
    used: usize,
    jumps: [usize; JUMPS],
    /// By node of a decision tree, where its match is resumed.
    resumes: Vec<usize>,
    /// What those two hold where there is no code.
    defaults: [usize; 2],
    profile: Profile,
    /// Whether to compile as soon as can be, for the tests.
    is_eager: bool,
    is_refused: bool,
    /// Whether the interpreter is to do all the work for now, unobserved.
    pub(super) is_suspended: bool,
    bounds: Bounds,
}

/// What compiled code compares with before it touches memory.
#[derive(Debug, Default)]
struct Bounds {
    last_object: usize,
    last_top: usize,
    /// The greatest top of the heap at which a trace may start.
    trace_limit: isize,
    /// The frames below this are left to the interpreter.
    guard: usize,
    resumes: usize,
    nodes: usize,
}

/// Writes the code of one pause.
struct Compiler<'a> {
    code: Assembler,
    routines: Routines,
    converter: &'a Converter,
    trees: &'a Trees,
    signature: &'a Signature,
    profile: &'a Profile,
    /// The offsets at which matches are resumed.
    resumes: Vec<(NodeId, usize)>,
    /// How many more blocks the trace at hand may have.
    blocks_left: usize,
}

impl Compiler<'_> {
    fn labels<const N: usize>(&mut self) -> [DynamicLabel; N] {
        [(); N].map(|()| self.code.new_dynamic_label())
    }

    /// Writes the entry for `header`, at `start` and its offset, with the code that `body` writes.
    /// Entries whose headers collide form a chain, newest first.
    fn entry(
        &mut self,
        jumps: &mut [usize; JUMPS],
        start: usize,
        header: Header,
        body: impl FnOnce(&mut Self),
    ) {
        let ([mismatch], jump) = (
            self.labels(),
            header.bits().wrapping_mul(JUMP_MULTIPLIER) >> JUMP_SHIFT,
        );
        x64!(self.code ; .align 16);
        let older = std::mem::replace(&mut jumps[jump as usize], start + self.code.offset().0);
        x64!(self.code ; cmp edx, header.bits().cast_signed() ; jne =>mismatch);
        body(self);
        x64!(self.code ; =>mismatch ; mov r11, QWORD older as i64 ; jmp r11);
    }
}

impl Native {
    pub(super) fn new(is_eager: bool) -> Self {
        Self {
            code: None,
            used: 0,
            jumps: [0; JUMPS],
            resumes: Vec::new(),
            defaults: [0; 2],
            profile: Profile::default(),
            is_eager,
            is_refused: false,
            is_suspended: false,
            bounds: Bounds::default(),
        }
    }

    /// Forgets all code, for a new run.
    pub(super) fn reset(&mut self) {
        self.profile.clear(true);
        (self.used, self.is_refused) = (0, false);
    }

    #[inline(always)]
    pub(super) fn has_code(&self) -> bool {
        self.used > 0 && !self.is_suspended
    }

    /// Notes that the interpreter has run a closure or a function with this `header`, and what came `next`.
    #[inline(always)]
    pub(super) fn note(&mut self, header: Header, next: impl FnOnce() -> Header) {
        if !self.is_refused && !self.is_suspended {
            self.profile.note(header, next(), self.is_eager);
        }
    }

    /// Notes that the tree of the function with this `header` has grown.
    pub(super) fn renew(&mut self, header: Header) {
        self.profile.renew(header);
    }

    /// Adds code for `headers`. There is none at all if this fails.
    fn install(
        &mut self,
        converter: &Converter,
        trees: &Trees,
        signature: &Signature,
        headers: &[Header],
    ) -> Option<()> {
        let used = std::mem::take(&mut self.used);
        let memory = match self.code.take() {
            Some(code) => code.make_mut(),
            None => MmapMut::map_anon(CAPACITY),
        };
        self.is_refused = true;
        let mut memory = memory.ok()?;
        let start = memory.as_ptr().addr() + used;
        let mut code = Assembler::new(start);
        let routines = Routines::emit(&mut code);
        if used == 0 {
            self.defaults = routines.offsets.map(|offset| start + offset);
            self.jumps.fill(self.defaults[0]);
            self.resumes.clear();
        }
        let (profile, resumes) = (&self.profile, Vec::new());
        let mut compiler = Compiler {
            code,
            routines,
            converter,
            trees,
            signature,
            profile,
            resumes,
            blocks_left: 0,
        };
        for &header in headers {
            let jumps = &mut self.jumps;
            if header.is(Kind::Fun) {
                compiler.entry(jumps, start, header, |it| it.enter_fun(header));
            } else if header.is(Kind::Thunk) {
                compiler.entry(jumps, start, header, |it| it.enter_thunk(header));
                // An evaluated thunk keeps its tag, and so has a jump of its own to predict.
                compiler.entry(jumps, start, header.with_kind(Kind::Indirect), |it| {
                    x64!(it.code ; mov eax, [rbx + rcx * 4 + field(0)]);
                    dispatch(&mut it.code, it.routines.exit);
                });
            } else if let Some(root) = trees.longest(header) {
                compiler.entry(jumps, start, header, |it| it.enter_function(root));
            }
        }
        let Compiler {
            mut code,
            routines,
            resumes,
            ..
        } = compiler;
        routines.finish(&mut code);
        self.resumes
            .resize(self.resumes.len().max(trees.nodes.len()), self.defaults[1]);
        resumes
            .into_iter()
            .for_each(|(node, offset)| self.resumes[node as usize] = start + offset);
        let bytes = code
            .finalize()
            .expect("every label is defined and in reach");
        let room = memory.get_mut(used..used + bytes.len());
        let fits = room.map(|room| room.copy_from_slice(&bytes)).is_some();
        self.code = Some(memory.make_exec().ok()?);
        self.is_refused = false;
        fits.then(|| self.used = (used + bytes.len()).next_multiple_of(64))
    }
}

impl Shared {
    /// Compiles what has been noted, if the interpreter has worked for long enough.
    pub(super) fn compile(&mut self, run: &mut Run) -> Result<(), Stop> {
        /// The most headers that are compiled at one pause.
        const BATCH: usize = 256;
        let native = &mut self.native;
        if native.profile.pause(native.is_eager) {
            native.profile.clear(false);
            native.used = 0;
        }
        let Profile { due, entries, .. } = &mut native.profile;
        let has_functions = || due.iter().any(|header| header.is(Kind::Function));
        if due.is_empty()
            || *entries < self.tuning.compile_after && (native.used == 0 || !has_functions())
        {
            return Ok(());
        }
        *entries = 0;
        let headers = due.split_off(due.len().saturating_sub(BATCH));
        for &header in headers.iter().filter(|header| header.is(Kind::Function)) {
            for right in self.trees.right_sides(header) {
                self.convert(run, right)?;
            }
        }
        if self
            .native
            .install(&self.converter, &self.trees, &self.signature, &headers)
            .is_none()
        {
            self.native.profile.clear(false);
        }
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
        let slots = stack.slots.len().checked_sub(stack::MARGIN);
        assert!(heap.top <= heap.limit && heap.limit < words && Some(stack.top) <= slots);
        assert!(stack.base <= stack.top);
        self.native.bounds = Bounds {
            last_object: heap.words.len() - (1 + Header::MAX_HANDLES),
            last_top: stack.slots.len() - stack::MARGIN,
            trace_limit: heap.limit.cast_signed() - trace::MAX_WORDS.cast_signed(),
            guard: stack.floor.max(stack.tainted),
            resumes: self.native.resumes.as_ptr().expose_provenance(),
            nodes: self.native.resumes.len(),
        };
        let start = code.as_ptr();
        type Prologue = unsafe extern "sysv64" fn(*mut Shared, u32) -> u32;
        // SAFETY: by `Native`'s invariant this is a prologue with that signature, and all jumps lead
        // to whole entries. The code does not trust the heap. Whatever the words hold, it touches only:
        // - objects at addresses that it has compared with `last_object`;
        // - `heap::MARGIN` words from a `top` that is within `limit`, as asserted here and as each path
        //   checks before or after it allocates, and `leave` asserts that no path needs more;
        // - slots from a `base` that is not negative to `stack::MARGIN` above a `top` that is within
        //   `last_top`, in the same way. A match claims all its slots whenever it starts or is resumed;
        // - frames and remembered fields within capacity, each written before the length covers it;
        // - resumes below `nodes`, and registers, credits, entries and jumps at indices that their types
        //   or a shift keep in bounds.
        // All of these belong to `self`, which is borrowed exclusively.
        Ref::from_bits(unsafe {
            std::mem::transmute::<*const u8, Prologue>(start)(self, at.bits())
        })
    }
}
