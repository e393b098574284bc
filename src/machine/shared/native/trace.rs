//! The machine code of a block, and of the blocks that are likely to follow it.
//!
//! A block is compiled by running it on symbolic values. Its closures and operands stay symbolic for as
//! long as the next block is known, or can be tested for. So a case analysis on a Scott constructor
//! builds neither of its branches, and a call passes its operands in registers. The heap's top still
//! moves past what was never written, so collections come when the interpreter's would.

use dynasmrt::x64::Rq;
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};

use super::super::code::{Decoder, LOCALS, Operand};
use super::super::heap::{self, Header, Kind, Ref};
use super::super::stack;
use super::Compiler;
use super::routines::{
    FUEL, HEAP_LIMIT, LAST_TOP, REGISTERS, SHARED, SPILLS, TRACE_LIMIT, bytes, claim_operands,
    credit, dispatch, field, inspect, kind, push_frame, x64,
};

/// The processor registers that are the first homes of values.
const REGISTER_HOMES: [Rq; 5] = [Rq::RSI, Rq::RDI, Rq::R8, Rq::R9, Rq::R10];

/// The most that one path through a trace may take, so that one test at its start covers the limits.
const MAX_STEPS: usize = 64;
pub(super) const MAX_WORDS: usize = 192;
/// The most blocks of a trace, on all its paths.
const MAX_BLOCKS: usize = 12;

/// A handle, and whether it is known to be shared whatever its own bit says.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value(Source, bool);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Home(usize),
    /// One of the interpreter's registers.
    Global(usize),
    Site(usize),
    /// An input that is never read.
    Unused,
}

impl Value {
    pub(super) fn global(global: u32) -> Self {
        Self(Source::Global(LOCALS + global as usize), false)
    }

    fn share_if(self, shared: bool) -> Self {
        Self(self.0, self.1 || shared)
    }
}

/// A closure that is still to be written, so many words above the heap's top.
#[derive(Clone, Debug)]
struct Site {
    header: Header,
    inputs: Vec<Value>,
    offset: usize,
}

/// What has happened symbolically since the entry.
#[derive(Clone, Debug, Default)]
pub(super) struct Path {
    sites: Vec<Site>,
    /// The operands above the real top, in the order of pushing.
    pushed: Vec<Value>,
    /// The homes that hold a value.
    homes: Vec<usize>,
    words: usize,
    pub(super) steps: usize,
    /// How many real operands were popped.
    pub(super) taken: usize,
}

impl Path {
    fn vacant_home(&mut self) -> usize {
        let home = (0..SPILLS).find(|home| !self.homes.contains(home));
        self.homes.push(home.expect("a path holds fewer values"));
        self.homes[self.homes.len() - 1]
    }

    pub(super) fn site(&mut self, header: Header, inputs: Vec<Value>) -> Value {
        self.sites.push(Site {
            header,
            inputs,
            offset: self.words,
        });
        self.words += 1 + header.handles();
        Value(Source::Site(self.sites.len() - 1), false)
    }

    /// All that the operands and `others` need.
    fn live(&self, others: &[Value]) -> Vec<Source> {
        let mut live = Vec::from_iter(self.pushed.iter().chain(others).map(|value| value.0));
        for (position, site) in self.sites.iter().enumerate().rev() {
            if live.contains(&Source::Site(position)) {
                live.extend(site.inputs.iter().map(|input| input.0));
            }
        }
        live
    }
}

impl Compiler<'_> {
    /// (⟨B, v̄⟩, ā : S) → B(v̄, ā), S
    pub(super) fn enter_fun(&mut self, header: Header) {
        let (wanted, exit) = (self.wanted(header), self.routines.exit);
        let [again, starved] = self.labels();
        let mut path = Path {
            steps: wanted,
            taken: wanted,
            ..Path::default()
        };
        x64!(self.code ; =>again);
        claim_operands(&mut self.code, wanted, starved);
        x64!(self.code ; mov r13, rdx);
        let mut inputs = self.load_inputs(&mut path, header, None);
        for operand in (0..wanted).rev() {
            let is_read = self.reads(header, inputs.len());
            inputs.push(self.load_slot(&mut path, operand as isize, is_read));
        }
        self.run(path, header, inputs);
        x64!(self.code ; =>starved ; cmp r13, r12 ; jne =>exit ; call =>self.routines.deliver ; jmp =>again);
    }

    /// (t ↦ ⟨B, v̄⟩, S) → B(v̄), #t : S
    pub(super) fn enter_thunk(&mut self, header: Header) {
        let mut path = Path::default();
        let inputs = self.load_inputs(&mut path, header, Some(false));
        let [push, body, merge] = self.labels();
        x64!(self.code ; test al, SHARED as i8 ; jz =>body ; cmp r13, r12 ; je =>merge ; =>push);
        push_frame(&mut self.code, None, self.routines.exit);
        x64!(self.code ; mov DWORD [rbx + rcx * 4], header.with_kind(Kind::Running).bits().cast_signed() ; =>body);
        self.run(path, header, inputs);
        x64!(self.code ; =>merge ; call =>self.routines.merge ; jz =>push ; jmp =>body);
    }

    /// Runs the block of `header` as the start of a trace if it can, and otherwise alone.
    pub(super) fn run(&mut self, path: Path, header: Header, inputs: Vec<Value>) {
        if self.profile.is_ripe() && self.fits(&path, header) {
            let [alone] = self.labels();
            x64!(self.code
                ; cmp QWORD [r15 + FUEL], MAX_STEPS as i32
                ; jl =>alone
                ; cmp r14, [r15 + TRACE_LIMIT]
                ; jg =>alone
            );
            self.blocks_left = MAX_BLOCKS;
            self.require_no_credit(header, alone);
            self.inline(path.clone(), header, inputs.clone());
            x64!(self.code ; =>alone);
        }
        self.run_alone(path, header, inputs);
    }

    /// Builds each closure at once, and looks it up if it has credit.
    fn run_alone(&mut self, mut path: Path, header: Header, mut values: Vec<Value>) {
        let (mut block, mut lookups) = (
            Decoder::new(self.converter.code.groups(), header),
            Vec::new(),
        );
        for _ in 0..block.shape.sites {
            let (header, inputs) = block.site();
            let mut closure =
                path.site(header, inputs.iter().map(|it| read(&values, it)).collect());
            let site = path.sites.pop().expect("it was just added");
            self.write(&path, &site);
            let [lookup, built] = self.labels();
            if header.is_flat() {
                x64!(self.code ; cmp BYTE [r15 + credit(header)], 0 ; jne =>lookup);
                lookups.push((lookup, built, header, site.offset));
            }
            self.handle_of(Rq::RAX, site.offset, false);
            x64!(self.code ; =>built);
            closure.0 = self.define(&mut path, |code, to| x64!(code ; mov Rd(to), eax));
            values.push(closure);
        }
        path.steps += usize::from(block.shape.steps);
        let (head, pushed) = block.call();
        path.pushed
            .extend(pushed.iter().map(|it| read(&values, it)));
        self.leave(&path, Some(read(&values, head)), true);
        for (lookup, built, header, offset) in lookups {
            let intern = self.routines.intern(&mut self.code, header.handles());
            x64!(self.code
                ; =>lookup
                ; lea rax, [r14 + offset as i32]
                ; lea r11, [r15 + credit(header)]
                ; call =>intern
                ; jmp =>built
            );
        }
    }

    /// Runs the block of `header` symbolically, and goes on to its head.
    fn inline(&mut self, mut path: Path, header: Header, mut values: Vec<Value>) {
        self.blocks_left -= 1;
        let mut block = Decoder::new(self.converter.code.groups(), header);
        for _ in 0..block.shape.sites {
            let (header, inputs) = block.site();
            values.push(path.site(header, inputs.iter().map(|it| read(&values, it)).collect()));
        }
        path.steps += usize::from(block.shape.steps);
        let (head, pushed) = block.call();
        path.pushed
            .extend(pushed.iter().map(|it| read(&values, it)));
        let head = read(&values, head);
        let live = path.live(&[head]);
        path.homes
            .retain(|&home| live.contains(&Source::Home(home)));

        let known = match head.0 {
            Source::Site(site) => Some((path.sites[site].header, path.sites[site].inputs.clone())),
            Source::Global(register) => {
                let header = self.converter.global((register - LOCALS) as u32).header;
                header
                    .filter(|header| header.is(Kind::Fun))
                    .map(|header| (header, Vec::new()))
            }
            Source::Home(_) | Source::Unused => None,
        };
        match known {
            Some((next, inputs))
                if (next.is(Kind::Fun) || !head.1) && self.can_inline(&path, next) =>
            {
                let [out] = self.labels();
                let may_leave = self.require_no_credit(next, out);
                let inputs = inputs
                    .into_iter()
                    .map(|input| input.share_if(head.1))
                    .collect();
                self.call(path.clone(), next, inputs);
                if may_leave {
                    x64!(self.code ; =>out);
                    self.leave(&path, Some(head), false);
                }
            }
            Some(_) => self.leave(&path, Some(head), false),
            None => self.predict(path, header, head),
        }
    }

    /// Tests whether `head` is one of the λs that the block of `header` has been seen to call.
    fn predict(&mut self, path: Path, header: Header, head: Value) {
        let likely = self
            .profile
            .callees(header)
            .filter(|&next| self.can_inline(&path, next));
        let likely = Vec::from_iter(likely.take(self.blocks_left));
        if likely.is_empty() {
            return self.leave(&path, Some(head), false);
        }
        let ([again, out], cases) = (
            self.labels(),
            Vec::from_iter(likely.iter().map(|_| self.labels::<1>()[0])),
        );
        self.fetch_into(&path, head, Rq::RAX);
        x64!(self.code ; =>again);
        inspect(&mut self.code, out);
        for (next, &case) in likely.iter().zip(&cases) {
            x64!(self.code ; cmp edx, next.bits().cast_signed() ; je =>case);
        }
        kind(&mut self.code);
        x64!(self.code
            ; cmp r11d, Kind::Indirect as i32
            ; jne =>out
            ; mov eax, [rbx + rcx * 4 + field(0)]
            ; jmp =>again
        );
        for (position, (&next, case)) in likely.iter().zip(cases).enumerate() {
            // Each of the later cases keeps a block for itself.
            let kept = likely.len() - 1 - position;
            let mut path = path.clone();
            x64!(self.code ; =>case);
            self.require_no_credit(next, out);
            let inputs = self.load_inputs(&mut path, next, head.1.then_some(true));
            self.blocks_left -= kept;
            self.call(path, next, inputs);
            self.blocks_left += kept;
        }
        x64!(self.code ; =>out);
        self.leave(&path, None, false);
    }

    /// Inlines the block of a closure that has these `inputs`, and takes the rest from the symbolic operands.
    fn call(&mut self, mut path: Path, header: Header, mut inputs: Vec<Value>) {
        let wanted = self.wanted(header);
        inputs.extend(path.pushed.drain(path.pushed.len() - wanted..).rev());
        path.steps += wanted;
        self.inline(path, header, inputs);
    }

    fn can_inline(&self, path: &Path, header: Header) -> bool {
        header.is_flat()
            && self.blocks_left > 0
            && self.wanted(header) <= path.pushed.len()
            && self.fits(path, header)
    }

    /// Whether `path` stays within the bounds of a trace, if it goes on with the block of `header`.
    fn fits(&self, path: &Path, header: Header) -> bool {
        let (shape, words) = (
            self.converter.code.shape(header),
            self.sites(header).map(|it| 1 + it.handles()),
        );
        path.steps + self.wanted(header) + usize::from(shape.steps) <= MAX_STEPS
            && path.words + words.sum::<usize>() <= MAX_WORDS
            && path.pushed.len() + usize::from(shape.pushed) <= stack::MARGIN
            && path.homes.len() + header.handles() <= SPILLS
    }

    /// Goes to `out` if a closure of the block is to be looked up. Says whether any could be.
    fn require_no_credit(&mut self, header: Header, out: DynamicLabel) -> bool {
        let closures = Vec::from_iter(self.sites(header).filter(|site| site.is_flat()));
        for &site in &closures {
            x64!(self.code ; cmp BYTE [r15 + credit(site)], 0 ; jne =>out);
        }
        !closures.is_empty()
    }

    /// Makes `path` real, and enters `head`, or else the handle in `eax`. Unless the limits are
    /// `at_stake`, only the stack can have come near its own.
    pub(super) fn leave(&mut self, path: &Path, head: Option<Value>, at_stake: bool) {
        assert!(path.words <= heap::MARGIN && path.pushed.len() <= stack::MARGIN);
        let (live, exit) = (path.live(head.as_slice()), self.routines.exit);
        for (position, site) in path.sites.iter().enumerate() {
            if live.contains(&Source::Site(position)) {
                self.write(path, site);
            }
        }
        for (slot, &operand) in path.pushed.iter().enumerate() {
            let from = self.fetch(path, operand);
            x64!(self.code ; mov [rbp + r13 * 4 + bytes(slot)], Rd(from));
        }
        if let Some(head) = head {
            self.fetch_into(path, head, Rq::RAX);
        }
        if !path.pushed.is_empty() {
            x64!(self.code ; add r13, path.pushed.len() as i32);
        }
        if path.words > 0 {
            x64!(self.code ; add r14, path.words as i32);
        }
        // Each limit is checked only by a path that comes nearer to it.
        if path.steps > 0 {
            x64!(self.code ; sub QWORD [r15 + FUEL], path.steps as i32);
            if at_stake {
                x64!(self.code ; js =>exit);
            }
        }
        if path.words > 0 && at_stake {
            x64!(self.code ; cmp r14, [r15 + HEAP_LIMIT] ; ja =>exit);
        }
        if path.pushed.len() > path.taken {
            x64!(self.code ; cmp r13, [r15 + LAST_TOP] ; ja =>exit);
        }
        dispatch(&mut self.code, exit);
    }

    fn write(&mut self, path: &Path, site: &Site) {
        x64!(self.code ; mov DWORD [rbx + r14 * 4 + bytes(site.offset)], site.header.bits().cast_signed());
        for (position, &input) in site.inputs.iter().enumerate() {
            let from = self.fetch(path, input);
            x64!(self.code ; mov [rbx + r14 * 4 + field(site.offset + position)], Rd(from));
        }
    }

    /// Loads the inputs of the closure that has been inspected. They are `shared`, or not, or else as it is.
    fn load_inputs(&mut self, path: &mut Path, header: Header, shared: Option<bool>) -> Vec<Value> {
        if shared.is_none() && header.handles() > 0 {
            x64!(self.code ; and eax, SHARED);
        }
        let load = |input| {
            if !self.reads(header, input) {
                return Value(Source::Unused, false);
            }
            let home = self.define(path, |code, to| {
                x64!(code ; mov Rd(to), [rbx + rcx * 4 + field(input)]);
                if shared.is_none() {
                    x64!(code ; or Rd(to), eax);
                }
            });
            Value(home, shared == Some(true))
        };
        (0..header.handles()).map(load).collect()
    }

    /// Loads the slot that lies so far `above` the real top, if it `is_read`.
    pub(super) fn load_slot(&mut self, path: &mut Path, above: isize, is_read: bool) -> Value {
        let load = |code: &mut super::Assembler, to: Rq| x64!(code ; mov Rd(to), [rbp + r13 * 4 + 4 * above as i32]);
        Value(
            if is_read {
                self.define(path, load)
            } else {
                Source::Unused
            },
            false,
        )
    }

    /// Gives a home to the value that `load` puts in a processor register.
    fn define(&mut self, path: &mut Path, load: impl FnOnce(&mut super::Assembler, Rq)) -> Source {
        let home = path.vacant_home();
        load(
            &mut self.code,
            REGISTER_HOMES.get(home).copied().unwrap_or(Rq::RDX),
        );
        if home >= REGISTER_HOMES.len() {
            x64!(self.code ; mov [rsp + bytes(home)], edx);
        }
        Source::Home(home)
    }

    /// The processor register that holds `value`, until the next fetch.
    fn fetch(&mut self, path: &Path, value: Value) -> Rq {
        if let Value(Source::Home(home), false) = value
            && let Some(&register) = REGISTER_HOMES.get(home)
        {
            return register;
        }
        self.fetch_into(path, value, Rq::RDX);
        Rq::RDX
    }

    fn fetch_into(&mut self, path: &Path, Value(source, shared): Value, to: Rq) {
        match source {
            Source::Site(site) => return self.handle_of(to, path.sites[site].offset, shared),
            Source::Unused => return x64!(self.code ; mov Rd(to), Ref::NULL.bits().cast_signed()),
            Source::Global(register) => {
                return x64!(self.code ; mov Rq(to), [r15 + REGISTERS] ; mov Rd(to), [Rq(to) + bytes(register)]);
            }
            Source::Home(home) => match REGISTER_HOMES.get(home) {
                Some(&from) => x64!(self.code ; mov Rd(to), Rd(from)),
                None => x64!(self.code ; mov Rd(to), [rsp + bytes(home)]),
            },
        }
        if shared {
            x64!(self.code ; or Rd(to), SHARED);
        }
    }

    /// Makes the handle of the object so many words above the heap's top.
    fn handle_of(&mut self, to: Rq, offset: usize, shared: bool) {
        const { assert!(Ref::ADDRESS_SHIFT == 1, "`r14` is added to itself") };
        let above = Ref::unique(offset).share_if(shared).bits().cast_signed();
        x64!(self.code ; lea Rd(to), [r14 + r14 + above]);
    }

    /// How many operands a closure with this header takes.
    fn wanted(&self, header: Header) -> usize {
        let inputs = usize::from(self.converter.code.shape(header).inputs);
        inputs
            .checked_sub(header.handles())
            .expect("a closure holds no more than its block's inputs")
    }

    fn reads(&self, header: Header, input: usize) -> bool {
        self.converter.code.shape(header).unused >> input & 1 == 0
    }

    /// The headers of the closures that the block of `header` builds.
    fn sites(&self, header: Header) -> impl Iterator<Item = Header> {
        let mut block = Decoder::new(self.converter.code.groups(), header);
        (0..block.shape.sites).map(move |_| block.site().0)
    }
}

/// What `operand` is, where a block's own registers have these `values`.
fn read(values: &[Value], operand: Operand) -> Value {
    match operand.register() {
        register @ LOCALS.. => Value(Source::Global(register), false),
        register => values[register].share_if(operand.is_copied()),
    }
}
