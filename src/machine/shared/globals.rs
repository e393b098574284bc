//! The objects that exist once for a whole run: names, and closures that capture nothing.
//!
//! A global thunk is evaluated once, however many blocks mention it. But its value could be a stream
//! that nothing else holds. So a major collection makes a global anew if it alone keeps too much
//! alive, and allows it four times as much from then on, which bounds the work that is repeated.

use super::code::{Global, LOCALS, Registers};
use super::heap::{Copier, Header, Heap, Kind, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map};
use crate::term::TermId;

#[derive(Debug)]
pub(super) struct Globals {
    /// The running block's own registers, and then a copy of as many globals as fit.
    pub(super) registers: Box<Registers>,
    /// The closed terms that defined names stand for.
    pub(super) definitions: Map<TermId, TermId>,
    /// Each global's object, which is old, and the logarithm of the words that it may keep alive.
    objects: Buffer<(Ref, u32)>,
    first_allowance: u32,
    /// The globals below this have their objects and registers. A dropped object is null.
    ready: usize,
}

impl Globals {
    pub(super) fn new(budget: &Budget, allowance: usize) -> Self {
        // Zeroed memory is not touched until it is used, which is why it is not charged.
        let registers = vec![0; size_of::<Registers>() / size_of::<u32>()];
        Self {
            registers: registers.try_into().expect("the length is the array's"),
            definitions: Map::new(budget),
            objects: Buffer::new(budget),
            first_allowance: allowance.ilog2(),
            ready: 0,
        }
    }

    pub(super) fn reset(&mut self) {
        self.objects.clear();
        self.ready = 0;
    }

    pub(super) fn get(&self, global: u32) -> Ref {
        self.objects[global as usize].0
    }

    /// Makes the objects of the `globals` that have none. No block may run until this has succeeded.
    pub(super) fn catch_up(&mut self, heap: &mut Heap, globals: &[Global]) -> Result<(), Stop> {
        while let Some(&global) = globals.get(self.ready) {
            if self.ready == self.objects.len() {
                self.objects.push((Ref::NULL, self.first_allowance))?;
            }
            if self.objects[self.ready].0 == Ref::NULL {
                self.objects[self.ready].0 = self.make(heap, global)?;
            }
            if let Some(register) = self.registers.get_mut(LOCALS + self.ready) {
                *register = self.objects[self.ready].0.bits();
            }
            self.ready += 1;
        }
        Ok(())
    }

    /// Shows a major collection the globals, after it has finished with all other roots.
    pub(super) fn keep(&mut self, copier: &mut Copier) {
        for (object, allowance) in self.objects.iter_mut() {
            *object = copier.keep(*object);
            if copier.finish() as u64 > 1 << *allowance {
                (*object, *allowance) = (Ref::NULL, *allowance + 2);
            }
        }
        self.ready = 0;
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
