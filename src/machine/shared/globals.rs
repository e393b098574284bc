//! The objects that exist once for a whole run: names, and closures that capture nothing.
//!
//! A global thunk is evaluated once, however many blocks mention it. But its value could be a stream
//! that nothing else holds. So a major collection makes a global anew if it alone keeps too much
//! alive, and allows it four times as much from then on, which bounds the work that is repeated.

use super::Shared;
use super::code::{Converted, Global, LOCALS, Registers};
use super::heap::{Copier, Header, Kind, Ref};
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::machine::Run;
use crate::term::{Store, TermId};

#[derive(Debug)]
pub(super) struct Globals {
    /// The running block's own registers, and then a copy of as many globals as fit.
    pub(super) registers: Box<Registers>,
    /// Each global's object, which is old, and the logarithm of the words that it may keep alive.
    objects: Buffer<(Ref, u32)>,
    first_allowance: u32,
}

impl Globals {
    pub(super) fn new(budget: &Budget, allowance: usize) -> Self {
        // Zeroed memory is not touched until it is used, which is why it is not charged.
        let registers = vec![0; size_of::<Registers>() / size_of::<u32>()];
        Self {
            registers: registers.try_into().expect("the length is the array's"),
            objects: Buffer::new(budget),
            first_allowance: allowance.ilog2(),
        }
    }

    pub(super) fn reset(&mut self) {
        self.objects.clear();
    }

    pub(super) fn get(&self, global: u32) -> Ref {
        self.objects[global as usize].0
    }

    /// Drops a global whose term is gone.
    pub(super) fn vacate(&mut self, global: u32) {
        if let Some(object) = self.objects.get_mut(global as usize) {
            *object = (Ref::NULL, self.first_allowance);
        }
    }

    fn set(&mut self, global: usize, object: Ref) {
        self.objects[global].0 = object;
        if let Some(register) = self.registers.get_mut(LOCALS + global) {
            *register = object.bits();
        }
    }

    /// Shows a major collection the globals, after it has finished with all other roots.
    /// Those that it drops are added to `unmade`.
    pub(super) fn keep(&mut self, copier: &mut Copier, unmade: &mut Buffer<u32>) {
        for global in 0..self.objects.len() {
            let (object, allowance) = &mut self.objects[global];
            let mut object = copier.keep(*object);
            if copier.finish() as u64 > 1 << *allowance && unmade.push(global as u32).is_ok() {
                (object, *allowance) = (Ref::NULL, *allowance + 2);
            }
            self.set(global, object);
        }
    }
}

impl Shared {
    /// How `term` is run when it is hot.
    #[inline]
    pub(super) fn convert(&mut self, run: &mut Run, term: TermId) -> Result<Converted, Stop> {
        if let Some(converted) = self.converter.known.get(term) {
            return Ok(converted);
        }
        let converted = self
            .converter
            .convert(run.store, &self.signature, term, run.meter)?;
        self.make_globals(run.store).map(|()| converted)
    }

    /// Makes the objects of the globals that have none. No block may run until this has succeeded.
    #[inline]
    pub(super) fn make_globals(&mut self, store: &Store) -> Result<(), Stop> {
        while let Some(&global) = self.converter.unmade.last() {
            let object = self.make_global(store, self.converter.global(global))?;
            let Globals {
                objects,
                first_allowance,
                ..
            } = &mut self.globals;
            objects.resize(
                objects.len().max(global as usize + 1),
                (Ref::NULL, *first_allowance),
            )?;
            self.globals.set(global as usize, object);
            self.converter.unmade.pop();
        }
        Ok(())
    }

    /// An application stays as it stands until it is entered, so that a comparison can see its parts.
    #[cold]
    fn make_global(&mut self, store: &Store, Global { term, header }: Global) -> Result<Ref, Stop> {
        let null = Ref::NULL.bits();
        match (header.filter(|header| header.is(Kind::Fun)), term.as_name()) {
            (Some(header), _) => self.heap.alloc_old(header, &[null]),
            (None, None) => self
                .heap
                .alloc_old(Header::linked(term), &[null, term.bits()]),
            (None, Some(name)) => self.old_leaf(store, term, name),
        }
    }
}
