//! Random well-kinded type constructors, as text.
//!
//! A hole of some kind and size is filled with any form that has that kind, and the rest of the size is
//! dealt to its parts. The kinds are a fixed few, each with a primitive, so every hole can be filled.

use std::fmt::Write;
use std::ops::RangeInclusive;

use super::sample::Dice;
use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Mono,
    Boxed,
    Operator,
    Binary,
    Curried,
    Transformer,
    Module,
    Functor,
    Library,
}

use Kind::*;

impl Kind {
    const ALL: [Self; 9] = [
        Mono,
        Boxed,
        Operator,
        Binary,
        Curried,
        Transformer,
        Module,
        Functor,
        Library,
    ];
    /// What parameters are drawn from.
    const LIKELY: [Self; 10] = [
        Mono,
        Mono,
        Mono,
        Mono,
        Boxed,
        Operator,
        Operator,
        Binary,
        Transformer,
        Module,
    ];

    /// How it is written, and the primitives that have it.
    fn spelling(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Mono => ("*", &["int", "real"]),
            Boxed => ("boxed", &["string"]),
            Operator => ("* -> *", &["list", "ref"]),
            Binary => ("(*, *) -> *", &["map"]),
            Curried => ("* -> * -> *", &["either"]),
            Transformer => ("(* -> *) -> * -> *", &["free"]),
            Module => ("<*, * -> *>", &["set"]),
            Functor => ("<*, * -> *> -> <*, * -> *>", &["memo"]),
            Library => ("<<*, * -> *>>", &["basis"]),
        }
    }

    fn function(self) -> Option<(&'static [Self], Self)> {
        match self {
            Operator => Some((&[Mono], Mono)),
            Binary => Some((&[Mono, Mono], Mono)),
            Curried => Some((&[Mono], Operator)),
            Transformer => Some((&[Operator], Operator)),
            Functor => Some((&[Module], Module)),
            Mono | Boxed | Module | Library => None,
        }
    }

    fn components(self) -> Option<&'static [Self]> {
        match self {
            Module => Some(&[Mono, Operator]),
            Library => Some(&[Module]),
            Mono | Boxed | Operator | Binary | Curried | Transformer | Functor => None,
        }
    }

    fn fits(self, hole: Self) -> bool {
        self == hole || (self, hole) == (Boxed, Mono)
    }
}

/// What is still to be written.
#[derive(Clone, Copy, Debug)]
enum Part {
    Text(&'static str),
    /// A constructor of this kind, with so many nodes.
    Hole(Kind, u32),
    /// The same, where it is applied or projected.
    Head(Kind, u32),
    /// Brings a parameter into scope, and declares it.
    Bind(Kind),
    Unbind(usize),
}

use Part::{Bind, Head, Hole, Text, Unbind};

/// The lines that declare every primitive that [`constructor`] may mention.
pub(crate) fn declarations() -> String {
    let mut text = String::new();
    for (kind, names) in Kind::ALL.map(Kind::spelling) {
        for name in names {
            let _ = writeln!(text, "prim {name} : {kind}");
        }
    }
    text
}

/// The closed constructor at `position` of the stream of `seed`. Its nodes are within `sizes`, from 1.
pub(crate) fn constructor(
    sizes: &RangeInclusive<u32>,
    (seed, position): (u64, u64),
    budget: &Budget,
    meter: &mut Meter,
) -> Result<Buffer<u8>, Stop> {
    let dice = &mut Dice::new(seed, position);
    let size = sizes.start() + dice.pick(sizes.end() - sizes.start() + 1);
    let (mut text, mut scope) = (Buffer::new(budget), Buffer::new(budget));
    let (mut todo, mut parts) = (Buffer::new(budget), Vec::new());
    todo.push(Hole(any(dice, &Kind::LIKELY), size))?;
    while let Some(part) = todo.pop() {
        meter.tick()?;
        let mut put = |more: &str| text.extend_from_slice(more.as_bytes());
        match part {
            Text(more) => put(more)?,
            Bind(kind) => {
                put(&format!("x{} : {}", scope.len(), kind.spelling().0))?;
                scope.push(kind)?;
            }
            Unbind(count) => scope.truncate(scope.len() - count),
            Hole(kind, 1) | Head(kind, 1) => match variable(dice, kind, &scope) {
                Some(level) => put(&format!("x{level}"))?,
                None => put(any(dice, kind.spelling().1))?,
            },
            Head(kind, size) => {
                todo.extend_from_slice(&[Text(")"), Hole(kind, size), Text("(")])?
            }
            Hole(kind, size) => {
                loop {
                    parts.clear();
                    let own = propose(dice, kind, &mut parts);
                    if own.is_some_and(|own| deal(dice, size - own.min(size), &mut parts)) {
                        break;
                    }
                }
                parts.reverse();
                todo.extend_from_slice(&parts)?;
            }
        }
        if text.len() as u64 > meter.limits().output {
            return Err(Stop::Output);
        }
    }
    Ok(text)
}

fn any<T: Copy>(dice: &mut Dice, choices: &[T]) -> T {
    choices[dice.below(choices.len() as u64) as usize]
}

/// The level of a parameter that fits `kind`, if a few draws find one.
fn variable(dice: &mut Dice, kind: Kind, scope: &[Kind]) -> Option<usize> {
    let draws = (0..scope.len().min(4) * 2).map(|_| dice.below(scope.len() as u64) as usize);
    draws.into_iter().find(|&level| scope[level].fits(kind))
}

/// Draws a form, with holes of no size yet. If it can have `kind`, returns the nodes that it has itself.
fn propose(dice: &mut Dice, kind: Kind, parts: &mut Vec<Part>) -> Option<u32> {
    let hole = |kind| Hole(kind, 0);
    let list = |parts: &mut Vec<Part>, open, kinds: &[Kind], item: fn(Kind) -> Part, close| {
        parts.push(Text(open));
        for (at, &kind) in kinds.iter().enumerate() {
            parts.extend([Text(if at > 0 { ", " } else { "" }), item(kind)]);
        }
        parts.push(Text(close));
    };
    let lambda = |parts: &mut Vec<Part>, params: &[Kind], result| {
        list(parts, r"\(", params, Bind, "). ");
        parts.extend([hole(result), Unbind(params.len())]);
    };
    let (other, monos) = (any(dice, &Kind::ALL), &[Mono; 3][dice.pick(3) as usize..]);
    match (dice.pick(16), kind) {
        (0..2, _) => {
            let params = [any(dice, &Kind::LIKELY), any(dice, &Kind::LIKELY)];
            let params = &params[..1 + usize::from(dice.pick(4) == 0)];
            parts.push(Text("("));
            lambda(parts, params, kind);
            list(parts, ")(", params, hole, ")");
            return Some(2);
        }
        (2..9, _) => {
            let (params, _) = other.function().filter(|it| it.1 == kind)?;
            parts.push(Head(other, 0));
            list(parts, "(", params, hole, ")");
        }
        (9..12, _) => {
            let at = other.components()?.iter().position(|&it| it == kind)?;
            parts.extend([Head(other, 0), Text([".0", ".1"][at])]);
        }
        (_, Mono) => match dice.pick(7) {
            0 | 1 => list(parts, "{", monos, hole, "}"),
            2 => list(parts, "[", monos, hole, "]"),
            3 => {
                list(parts, "(", monos, hole, ") -> ");
                parts.push(Head(Mono, 0));
            }
            4 => list(parts, "#fix(", &[Operator], hole, ")"),
            5 => list(parts, "#fix(", &[Curried, Mono], hole, ")"),
            _ => list(parts, "#box(", &[Mono], hole, ")"),
        },
        _ => match (kind.function(), kind.components()) {
            (Some((params, result)), _) => lambda(parts, params, result),
            (None, Some(components)) => list(parts, "<", components, hole, ">"),
            (None, None) => list(parts, "#box(", &[Mono], hole, ")"),
        },
    }
    Some(1)
}

/// Deals `size` nodes to the holes of `parts`, unless that would leave one empty.
fn deal(dice: &mut Dice, size: u32, parts: &mut [Part]) -> bool {
    let holes = parts.iter_mut().filter_map(|part| match part {
        Hole(_, size) | Head(_, size) => Some(size),
        Text(_) | Bind(_) | Unbind(_) => None,
    });
    let mut holes = Vec::from_iter(holes);
    let Some(spare) = size.checked_sub(holes.len() as u32) else {
        return false;
    };
    let mut cuts = Vec::from_iter((1..holes.len()).map(|_| dice.pick(spare + 1)));
    cuts.extend([0, spare]);
    cuts.sort_unstable();
    for (hole, cut) in holes.iter_mut().zip(cuts.windows(2)) {
        **hole = 1 + cut[1] - cut[0];
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::tyc::Kernel;

    #[test]
    fn each_is_well_kinded_and_has_exactly_its_size() {
        let (budget, limits) = (Budget::new(1 << 30), Limits::default());
        let (mut kernel, mut reducible) = (Kernel::new(), 0);
        kernel.load(&declarations(), &limits).unwrap();
        for (position, size) in (0..).zip((1..=60).cycle().take(2_000).chain([50_000])) {
            let meter = &mut Meter::new(&limits);
            let text = constructor(&(size..=size), (7, position), &budget, meter).unwrap();
            let text = str::from_utf8(&text).unwrap();
            let tyc = kernel.parse(text, &limits).expect(text);
            assert_eq!(kernel.size(tyc, &limits), Ok(size.into()), "{text}");
            reducible += usize::from(size < 100 && kernel.normalize(tyc, &limits) != Ok(tyc));
        }
        assert!(reducible > 1_500, "only {reducible}");
    }
}
