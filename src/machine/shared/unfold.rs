//! Defined names, which unfold only for those who ask.
//!
//! An application of a defined name is a value: it is *glued* to its unfoldings, which it remembers
//! beside itself. A thunk is overwritten with the folded form, so an earlier call never takes a name
//! away. Whoever waits for a head that is no defined name gets the full unfolding, and nothing glued
//! is built on the way there.

use super::Shared;
use super::heap::{Header, Kind, Ref};
use super::signature::Meaning;
use super::stack::Continuation;
use crate::Stop;
use crate::machine::Run;
use crate::term::TermId;

/// The fields of a glued value.
pub(super) const STEP: usize = 0;
pub(super) const FULL: usize = 1;
pub(super) const HEAD: usize = 2;

/// Unfolding one name copies the spine. Beyond so many links or operands, doing that for each name in
/// turn would be quadratic.
const MAX_LINKS: usize = 32;
const MAX_OPERANDS: usize = 256;

impl Shared {
    /// Whether that which waits for the current value has no use for a defined name.
    #[inline(always)]
    pub(super) fn wants_unfolding(&self) -> bool {
        match self.stack.waiting() {
            None => self.unfolds,
            Some(Continuation::Match(_)) => true,
            Some(Continuation::Update(thunk)) => {
                let header = self.heap.header(thunk);
                header.is(Kind::RunningApply) && header.tag() == Header::UNFOLDS
            }
        }
    }

    /// Applies the glued value at `at` to as many pending operands as one link holds.
    #[inline(always)]
    pub(super) fn extend_glued(&mut self, at: Ref) -> Ref {
        let handles = (HEAD + 1 + self.stack.pending()).min(Header::MAX_HANDLES);
        let glued = self.gather(Header::new(Kind::Glued, handles, 0), HEAD, at);
        self.heap.set_word(glued, STEP, Ref::NULL.bits());
        self.heap.set_word(glued, FULL, Ref::NULL.bits());
        glued
    }

    /// What to enter in place of the glued value at `at`, when no defined name is wanted.
    #[inline(always)]
    pub(super) fn unfold_fully(&mut self, at: Ref) -> Result<Ref, Stop> {
        let (full, head) = (self.heap.handle(at, FULL), self.heap.handle(at, HEAD));
        if full != Ref::NULL {
            return Ok(full);
        }
        let full = if self.heap.is(head, Kind::Name) || self.heap.handle(at, STEP) != Ref::NULL {
            let step = self.body(at)?;
            self.heap
                .alloc(Header::new(Kind::Apply, 1, Header::UNFOLDS), &[step.bits()])
                .share()
        } else if at.is_shared() {
            self.reapply(at, head, Header::UNFOLDS)
        } else {
            self.push_operands(at, HEAD + 1..self.heap.header(at).handles(), false)?;
            return Ok(head);
        };
        self.heap.set_handle(at, FULL, full).map(|()| full)
    }

    /// The name that the glued value at `at` applies, and to how many operands, unless they are many.
    #[inline(always)]
    pub(super) fn defined_head(&self, mut at: Ref) -> Option<(TermId, usize)> {
        let mut count = 0;
        for _ in 0..MAX_LINKS {
            count += self.heap.header(at).handles() - (HEAD + 1);
            at = self.heap.past_memo(self.heap.handle(at, HEAD));
            if self.heap.is(at, Kind::Name) {
                return (count <= MAX_OPERANDS).then(|| (self.heap.symbol(at), count));
            }
        }
        None
    }

    /// A thunk of the glued value at `at` with its name unfolded. It must have a [`defined_head`](Self::defined_head).
    ///
    /// This costs a step, since a value can unfold to itself for ever.
    pub(super) fn unfold_once(&mut self, run: &mut Run, mut at: Ref) -> Result<Ref, Stop> {
        self.fuel.left -= 1;
        run.meter.tick()?;
        let (mut links, mut count) = ([Ref::NULL; MAX_LINKS], 0);
        let mut step = loop {
            let head = self
                .heap
                .past_memo(self.heap.handle(at, HEAD))
                .share_if(at.is_shared());
            match self.heap.handle(at, STEP) {
                Ref::NULL if self.heap.is(head, Kind::Name) => break self.body(at)?,
                Ref::NULL => (links[count], count, at) = (at, count + 1, head),
                step => break step,
            }
        };
        for &link in links[..count].iter().rev() {
            step = self.reapply(link, step, 0);
            if link.is_shared() {
                self.heap.set_handle(link, STEP, step)?;
            }
        }
        Ok(step)
    }

    /// The step of the glued value at `at`, which either has one or is a bare name.
    fn body(&mut self, at: Ref) -> Result<Ref, Stop> {
        if self.heap.handle(at, STEP) == Ref::NULL {
            let name = self.heap.symbol(self.heap.handle(at, HEAD));
            let Meaning::Defined { body, .. } = self.signature.meaning(name) else {
                unreachable!("only a defined name is glued")
            };
            let body = self.heap.suspend(body, Ref::NULL).share();
            self.heap.set_handle(at, STEP, body)?;
        }
        Ok(self.heap.handle(at, STEP))
    }

    /// A thunk that applies `fun` to the operands of the link at `at`. It is shared if that is.
    #[inline(always)]
    pub(super) fn reapply(&mut self, at: Ref, fun: Ref, tag: usize) -> Ref {
        let (_, operands) = self.heap.link(at).expect("it is a link");
        let thunk = self
            .heap
            .start(Header::new(Kind::Apply, 1 + operands.len(), tag));
        self.heap
            .set_word(thunk, 0, fun.share_if(at.is_shared()).bits());
        for (position, field) in (1..).zip(operands) {
            let operand = self.heap.handle(at, field).share_if(at.is_shared());
            self.heap.set_word(thunk, position, operand.bits());
        }
        thunk.share_if(at.is_shared())
    }
}
