//! The printers of normal forms that are not in the store. They write what those of the store do.
//!
//! The shape of the next spine cannot be predicted, so they seldom branch on it.

use std::hint::select_unpredictable;

use super::blc::applied;
use super::lam::Text;
use super::sink::Sink;
use crate::Stop;
use crate::linear::{Linear, Spine};

/// A spine that has operands `left` to print, under `depth` binders and before so many `closers`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Open {
    left: u32,
    depth: u32,
    closers: u32,
}

/// The stack of [`lam`], which is all there before the first byte is written.
#[derive(Debug, Default)]
pub(super) struct Scratch(Vec<Open>);

impl Scratch {
    #[inline(always)]
    pub(super) fn stack(&mut self, term: &impl Linear) -> Result<&mut [Open], Stop> {
        // One lies below the root, and one is written above the top.
        if let Some(more @ 1..) = (term.most_waiting() + 3).checked_sub(self.0.len()) {
            self.0.try_reserve(more).or(Err(Stop::Memory))?;
            self.0.resize(self.0.len() + more, Open::default());
        }
        Ok(&mut self.0)
    }
}

/// `lam`, or de Bruijn notation.
#[inline(always)]
pub(super) fn lam<S: Sink>(
    term: &impl Linear,
    text: &Text,
    stack: &mut [Open],
    out: &mut S,
) -> Result<(), S::Error> {
    let (mut top, mut is_operand) = (1, false);
    stack[top] = Open {
        left: 1,
        ..Open::default()
    };
    for spine in term.spines() {
        let parent = stack[top];
        let is_last = parent.left == 1;
        let is_enclosed = is_operand & (spine.binders | spine.operands > 0);
        out.put_prefix(b" (", usize::from(is_operand) + usize::from(is_enclosed));
        let depth = parent.depth + spine.binders;
        match text.base {
            Some(_) => out.repeat(b'\\', spine.binders as usize),
            None => text.names.binders(parent.depth..depth, out),
        }
        text.variable(spine.head, depth, out);
        let closers = select_unpredictable(is_last, parent.closers, 0) + u32::from(is_enclosed);
        let is_leaf = spine.operands == 0;
        out.repeat(b')', select_unpredictable(is_leaf, closers, 0) as usize);
        out.pace(usize::MAX)?;

        stack[top].left = parent.left - 1;
        top += usize::from(!is_last);
        stack[top] = Open {
            left: spine.operands,
            depth,
            closers,
        };
        (top, is_operand) = (top - usize::from(is_leaf), true);
    }
    Ok(())
}

/// BLC, as characters. The term has no free name.
#[inline(always)]
pub(super) fn blc<S: Sink>(term: &impl Linear, out: &mut S) -> Result<(), S::Error> {
    for spine in term.spines() {
        out.repeat(b'0', 2 * spine.binders as usize);
        let index = spine.head.as_var().expect("it has no name");
        applied(index, spine.operands as usize, out);
        out.pace(usize::MAX)?;
    }
    Ok(())
}

/// The `n` of `\s z. s (… (s z))`.
pub(super) fn church_number(term: &impl Linear) -> Option<u64> {
    let is_link = |(at, spine): (usize, Spine)| {
        let head = spine.head.as_var().map(|index| index.get());
        spine.binders == 2 * u32::from(at == 0)
            && spine.operands < 2
            && head == Some(spine.operands)
    };
    (term.spines().enumerate().all(is_link)).then(|| (term.size() - 3) / 2)
}
