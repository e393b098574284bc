//! The objects that exist once for a whole run: names, and closures that capture nothing.
//!
//! A global thunk is evaluated once, however many blocks mention it. But its value could be a stream
//! that nothing else holds. So a major collection makes a global anew if it alone keeps too much
//! alive, and allows it four times as much from then on, which bounds the work that is repeated.

use super::code::{Global, LOCALS};
use super::heap::{Copier, Header, Heap, Kind, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::term::TermId;

#[derive(Debug)]
pub(super) struct Globals {
    /// The scratch registers of the running block, and then the globals, which are all old.
    pub(super) registers: Buffer<Ref>,
    /// The closed terms that defined names stand for.
    pub(super) definitions: Map<TermId, TermId>,
    /// For each global, the logarithm of the words that it may keep alive.
    allowances: Buffer<u8>,
    first_allowance: u8,
    /// Whether a collection has dropped some global, whose register is null until it is made anew.
    dropped: bool,
}

impl Globals {
    pub(super) fn new(budget: &Budget, allowance: usize) -> Self {
        Self {
            registers: Buffer::new(budget),
            definitions: Map::new(budget),
            allowances: Buffer::new(budget),
            first_allowance: allowance.ilog2() as u8,
            dropped: false,
        }
    }

    pub(super) fn reset(&mut self) -> Result<(), Stop> {
        self.allowances.clear();
        self.dropped = false;
        self.registers.resize(LOCALS, Ref::NULL)
    }

    pub(super) fn get(&self, global: u32) -> Ref {
        self.registers[LOCALS + global as usize]
    }

    /// Makes the objects of the `globals` that have none. No block may run until this has succeeded.
    pub(super) fn catch_up(&mut self, heap: &mut Heap, globals: &[Global]) -> Result<(), Stop> {
        if self.dropped {
            for (register, &global) in (LOCALS..self.registers.len()).zip(globals) {
                if self.registers[register] == Ref::NULL {
                    self.registers[register] = self.make(heap, global)?;
                }
            }
            self.dropped = false;
        }
        while let Some(&global) = globals.get(self.registers.len() - LOCALS) {
            let object = self.make(heap, global)?;
            self.registers.reserve(1)?;
            self.allowances.push(self.first_allowance)?;
            self.registers.push(object)?;
        }
        Ok(())
    }

    /// Shows a major collection the globals, after it has finished with all other roots.
    pub(super) fn keep(&mut self, copier: &mut Copier) {
        let globals = self.registers[LOCALS..].iter_mut();
        for (global, allowance) in globals.zip(self.allowances.iter_mut()) {
            *global = copier.keep(*global);
            if copier.finish() as u64 > 1 << *allowance {
                (*global, *allowance, self.dropped) = (Ref::NULL, *allowance + 2, true);
            }
        }
    }

    fn make(&self, heap: &mut Heap, Global { term, header }: Global) -> Result<Ref, Stop> {
        let null = Ref::NULL.bits();
        if let Some(header) = header {
            return heap.alloc_old(header, &[null]);
        }
        if term.slot().is_some() {
            return heap.alloc_old(Header::linked(term), &[null, term.bits()]);
        }
        let name = heap.alloc_old(Header::NAME, &[term.bits()])?;
        let Some(body) = self.definitions.get(term) else {
            return Ok(name);
        };
        let body = heap.alloc_old(Header::DELAYED, &[null, body.bits()])?;
        heap.alloc_old(Header::new(Kind::Glued, 2, 0), &[name.bits(), body.bits()])
    }
}
