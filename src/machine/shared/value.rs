//! Looking inside values, and applying the ones that are glued to a definition.

use super::Shared;
use super::heap::{Header, Heap, Kind, Ref};
use crate::Stop;
use crate::arena::Buffer;

impl Shared {
    /// How many operands the λ at `at` takes before it does any work.
    #[inline(always)]
    pub(super) fn arity(&self, at: Ref) -> usize {
        let header = self.heap.header(at);
        if header.kind() == Kind::Fun {
            usize::from(self.converter.code.shape(header).inputs) - header.handles()
        } else {
            1
        }
    }

    /// The unfolding of a glued value. It costs a step, since a name can unfold to itself for ever.
    pub(super) fn unfold(&mut self, glued: Ref) -> Ref {
        self.fuel.left -= 1;
        self.heap.handle(glued, 1)
    }

    /// Applies both sides of a glued value to some of the pending operands.
    pub(super) fn apply_glued(&mut self, at: Ref) -> Result<Ref, Stop> {
        // Skip an unfolding that is known, or each application would go through them all again.
        let mut unfolded = self.heap.handle(at, 1);
        let next = self.heap.past_memo(unfolded);
        if self.heap.kind(next) == Kind::Glued {
            unfolded = self.heap.handle(next, 1);
            self.heap.set_handle(at, 1, unfolded)?;
        }
        let apply = self.converter.code.application(self.stack.pending());
        let mut fields = [0; Header::MAX_HANDLES];
        let fields = &mut fields[..apply.handles()];
        for operand in &mut fields[1..] {
            *operand = self.stack.pop().share().bits();
        }
        fields[0] = self.heap.word(at, 0);
        let folded = self
            .heap
            .alloc(Header::new(Kind::Stuck, fields.len(), 0), fields);
        fields[0] = unfolded.bits();
        let unfolded = self.heap.alloc(apply, fields);
        let sides = [folded, unfolded].map(|side| side.share().bits());
        Ok(self.heap.alloc(Header::new(Kind::Glued, 2, 0), &sides))
    }
}

impl Heap {
    /// `at`, past any indirections and memos.
    #[inline(always)]
    pub(super) fn past_memo(&self, mut at: Ref) -> Ref {
        while matches!(self.kind(at), Kind::Indirect | Kind::Memo) {
            at = self.handle(at, 0);
        }
        at
    }

    /// Fills `spine` with the operands of a neutral value, last first, and returns its head.
    /// All of them are marked if it is `shared`, and so are those of a shared part of it.
    #[inline(always)]
    pub(super) fn unwind(
        &self,
        mut at: Ref,
        mut shared: bool,
        spine: &mut Buffer<Ref>,
    ) -> Result<Ref, Stop> {
        spine.clear();
        loop {
            at = self.past_memo(at);
            let header = self.header(at);
            if header.kind() != Kind::Stuck {
                return Ok(at);
            }
            for operand in (1..header.handles()).rev() {
                spine.push(self.handle(at, operand).share_if(shared))?;
            }
            at = self.handle(at, 0);
            shared |= at.is_shared();
        }
    }
}
