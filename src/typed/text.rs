//! Text from a graph of parts. Programs, types and values each say only how one part is laid out.

use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;

/// A graph whose parts are numbered from 0, each after those that it contains.
pub(super) trait Layout {
    /// Appends the pieces of one part.
    fn lay_out<'a>(&'a self, part: usize, pieces: &mut Vec<Piece<'a>>);
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    Number(u64),
    Part(usize),
    Line,
    Indent,
    Dedent,
}

/// Indentation stops growing here, or the text of a deep program would be quadratic.
const DEEPEST_INDENT: usize = 16;

/// Appends `part`, in parentheses if it `needs` them.
pub(super) fn parenthesize(part: usize, needs: bool, pieces: &mut Vec<Piece>) {
    if needs {
        pieces.extend([Piece::Text("("), Piece::Part(part), Piece::Text(")")]);
    } else {
        pieces.push(Piece::Part(part));
    }
}

/// The text of the part `root`. One that sharing makes exponential is refused at once.
pub(super) fn render(
    layout: &impl Layout,
    root: usize,
    budget: &Budget,
    meter: &mut Meter,
) -> Result<String, Stop> {
    let limit = meter.limits().output;
    let least = unindented_length(layout, root, budget, meter)?;
    if least > limit {
        return Err(Stop::Output);
    }
    // The caller will own the text, so it is held to the budget and not charged to it.
    let reserve = |text: &mut String, length: usize| {
        let fits = length <= budget.room() && text.try_reserve_exact(length - text.len()).is_ok();
        fits.then_some(()).ok_or(Stop::Memory)
    };
    let mut text = String::new();
    reserve(&mut text, usize::try_from(least).map_err(|_| Stop::Memory)?)?;
    write(layout, root, budget, meter, |more| {
        let length = text.len() + more.len();
        if length as u64 > limit {
            return Err(Stop::Output);
        } else if length > text.capacity() {
            reserve(&mut text, length + length / 4)?;
        }
        text.push_str(more);
        Ok(())
    })?;
    Ok(text)
}

/// As much of the text of the part `root` as a message can quote.
pub(super) fn excerpt(
    layout: &impl Layout,
    root: usize,
    budget: &Budget,
    meter: &mut Meter,
) -> Result<String, Stop> {
    const LONGEST: usize = 160;
    let mut text = String::new();
    let written = write(layout, root, budget, meter, |more| {
        text.push_str(more);
        (text.len() <= LONGEST).then_some(()).ok_or(Stop::Output)
    });
    match written {
        Ok(()) => Ok(text),
        Err(Stop::Output) => Ok(text + "…"),
        Err(stop) => Err(stop),
    }
}

fn write(
    layout: &impl Layout,
    root: usize,
    budget: &Budget,
    meter: &mut Meter,
    mut put: impl FnMut(&str) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let line = format!("\n{}", "  ".repeat(DEEPEST_INDENT));
    let (mut todo, mut pieces, mut depth) = (Buffer::new(budget), Vec::new(), 0);
    todo.push(Piece::Part(root))?;
    while let Some(piece) = todo.pop() {
        match piece {
            Piece::Text(text) => put(text)?,
            Piece::Number(number) => put(&number.to_string())?,
            Piece::Line => put(&line[..=2 * DEEPEST_INDENT.min(depth)])?,
            Piece::Indent => depth += 1,
            Piece::Dedent => depth -= 1,
            Piece::Part(part) => {
                meter.tick()?;
                pieces.clear();
                layout.lay_out(part, &mut pieces);
                pieces.reverse();
                todo.extend_from_slice(&pieces)?;
            }
        }
    }
    Ok(())
}

fn unindented_length(
    layout: &impl Layout,
    root: usize,
    budget: &Budget,
    meter: &mut Meter,
) -> Result<u64, Stop> {
    let (mut lengths, mut pieces) = (Buffer::new(budget), Vec::new());
    for part in 0..=root {
        meter.tick()?;
        layout.lay_out(part, &mut pieces);
        let each = pieces.drain(..).map(|piece| match piece {
            Piece::Text(text) => text.len() as u64,
            Piece::Number(number) => u64::from(number.checked_ilog10().unwrap_or(0)) + 1,
            Piece::Part(inner) => lengths[inner],
            Piece::Line => 1,
            Piece::Indent | Piece::Dedent => 0,
        });
        let length = each.fold(0, u64::saturating_add);
        lengths.push(length)?;
    }
    Ok(lengths[root])
}
