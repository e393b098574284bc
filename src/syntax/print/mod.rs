//! The printers. A term that cannot be printed is refused before its first byte is written.
//!
//! Their stacks are plain vectors, so that nothing can fail half-way. A tall one is paid for first.

mod blc;
mod collect;
mod copier;
mod dot;
mod folded;
mod graph;
mod lam;
mod linear;
mod names;
mod shared;
mod sink;
mod stack;
mod svg;

use std::io;

pub(crate) use self::collect::collect;
use self::copier::Copier;
pub(crate) use self::names::Names;
use self::sink::{Block, Counter, Writer};
use self::stack::Paid;
use super::read::Glossary;
use super::{Format, GRAPH_MARK, Reader};
use crate::limits::Meter;
use crate::linear::Linear;
use crate::term::{self, Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// Writes terms. It holds only scratch space.
#[derive(Debug, Default)]
pub(crate) struct Printer {
    block: Block,
    stack: Vec<lam::Pending>,
    arguments: Vec<TermId>,
    postfix: graph::Postfix,
    linear: linear::Scratch,
}

impl Printer {
    /// Writes `term` to `out`, with no line end. The inner result is the fate of the writes.
    pub(crate) fn print(
        &mut self,
        store: &Store,
        term: TermId,
        format: Format,
        meter: &mut Meter,
        out: &mut dyn io::Write,
    ) -> Result<io::Result<()>, Error> {
        let Self {
            block,
            stack,
            arguments,
            postfix,
            ..
        } = self;
        let (facts, limit) = (store.facts(term), meter.limits().output);
        // Most terms are far from the limit, and a bound on the bytes of a node spares counting them.
        let fits = |per_node: u64| {
            facts
                .size()
                .is_some_and(|nodes| u64::from(nodes).saturating_mul(per_node) <= limit)
        };
        let written = match format {
            Format::Lam | Format::DeBruijn(_) => {
                let names = Names::of(store, term, meter)?;
                let base = if let Format::DeBruijn(base) = format {
                    names.require_no_digits()?;
                    Some(base)
                } else {
                    None
                };
                let text = lam::Text {
                    store,
                    names: &names,
                    base,
                };
                let Paid { stack, .. } = &mut Paid::new(stack, store, term, meter)?;
                if !fits(names.longest() + 4) {
                    text.write(term, stack, &mut Counter::new(store, meter))?;
                }
                if Copier::suits(store, term) {
                    Copier::run(store, out, |out| text.write(term, stack, out))
                } else {
                    Writer::run(block, out, |out| text.write(term, stack, out))
                }
            }
            Format::Blc | Format::Blc8 => {
                blc::require_nameless(store, term, meter)?;
                let Paid {
                    stack: arguments, ..
                } = &mut Paid::new(arguments, store, term, meter)?;
                let bits_per_byte = if format == Format::Blc8 { 8 } else { 1 };
                if !fits(u64::from(facts.index_bound()) + 1) {
                    blc::write(
                        store,
                        term,
                        arguments,
                        &mut Counter::new(store, meter).in_units(bits_per_byte),
                    )?;
                }
                if format == Format::Blc8 {
                    Writer::run(block, out, |out| {
                        blc::packed(out, |out| blc::write(store, term, arguments, out))
                    })
                } else if Copier::suits(store, term) {
                    Copier::run(store, out, |out| blc::write(store, term, arguments, out))
                } else {
                    Writer::run(block, out, |out| blc::write(store, term, arguments, out))
                }
            }
            Format::Let => {
                let (names, arena) = (
                    Names::of(store, term, meter)?,
                    shared::Arena::new(store.budget()),
                );
                let document = shared::plan(store, term, &arena, meter)?;
                shared::write(store, &names, document, &mut Counter::new(store, meter))?;
                Writer::run(block, out, |out| {
                    shared::write(store, &names, document, out)
                })
            }
            Format::Dot => {
                let graph = dot::Graph::of(store, term, meter)?;
                graph.write(&mut Counter::new(store, meter))?;
                Writer::run(block, out, |out| graph.write(out))
            }
            Format::Graph => {
                if facts.has_names() || !fits(GRAPH_MARK.len() as u64 + graph::Postfix::LONGEST) {
                    postfix.write(store, term, &mut Counter::new(store, meter))?;
                }
                Writer::run(block, out, |out| postfix.write(store, term, out))
            }
            Format::Folded => self.print_folded(store, term, None, meter, out)?,
            Format::Svg => write_whole(&svg::diagram(store, term, meter)?, limit, out)?,
            Format::Size | Format::Number => {
                let number = if format == Format::Size {
                    term::size(store, term, meter)?
                } else {
                    church_number(store, term)?.into()
                };
                write_whole(&number.to_string(), limit, out)?
            }
        };
        Ok(written)
    }

    /// Whether [`print_linear`](Self::print_linear) writes `format`, which needs no graph.
    pub(crate) fn is_linear(format: Format) -> bool {
        use Format::{Blc, Blc8, DeBruijn, Lam, Number, Size};
        matches!(format, Lam | DeBruijn(_) | Blc | Blc8 | Size | Number)
    }

    /// As [`print`](Self::print), for a term outside the store. It declines whatever `print` would
    /// find fault with, and the formats that are not [linear](Self::is_linear).
    #[inline(always)]
    pub(crate) fn print_linear(
        &mut self,
        store: &Store,
        term: &impl Linear,
        format: Format,
        meter: &mut Meter,
        out: &mut dyn io::Write,
    ) -> Result<Option<io::Result<()>>, Stop> {
        let (bounds, limit) = (term.bounds(), meter.limits().output);
        let fits = |per_node: u64| bounds.nodes.saturating_mul(per_node) <= limit;
        let block = &mut self.block;
        Ok(Some(match format {
            Format::Lam | Format::DeBruijn(_) => {
                let names = &Names::of_linear(store, term, meter)?;
                if names.require_no_digits().is_err() {
                    return Ok(None);
                }
                let base = match format {
                    Format::DeBruijn(base) => Some(base),
                    _ => None,
                };
                let text = lam::Text { store, names, base };
                let stack = self.linear.stack(term)?;
                if !fits(names.longest() + 4) {
                    linear::lam(term, &text, stack, &mut Counter::new(store, meter))?;
                }
                Writer::run(block, out, |out| linear::lam(term, &text, stack, out))
            }
            Format::Blc | Format::Blc8 if !bounds.has_names => {
                let is_packed = format == Format::Blc8;
                if !fits(u64::from(bounds.index) + 2) {
                    let counter = Counter::new(store, meter);
                    linear::blc(term, &mut counter.in_units(if is_packed { 8 } else { 1 }))?;
                }
                match is_packed {
                    true => Writer::run(block, out, |out| {
                        blc::packed(out, |out| linear::blc(term, out))
                    }),
                    false => Writer::run(block, out, |out| linear::blc(term, out)),
                }
            }
            Format::Size => write_whole(&term.size().to_string(), limit, out)?,
            Format::Number if let Some(number) = linear::church_number(term) => {
                write_whole(&number.to_string(), limit, out)?
            }
            _ => return Ok(None),
        }))
    }

    /// As [`print`](Self::print), where [`Format::Folded`] has the names that `scope` defines.
    pub(crate) fn print_in(
        &mut self,
        scope: &mut Reader,
        store: &Store,
        term: TermId,
        format: Format,
        meter: &mut Meter,
        out: &mut dyn io::Write,
    ) -> Result<io::Result<()>, Error> {
        match format {
            Format::Folded => self.print_folded(store, term, Some(scope.glossary()?), meter, out),
            _ => self.print(store, term, format, meter, out),
        }
    }

    fn print_folded(
        &mut self,
        store: &Store,
        term: TermId,
        glossary: Option<Glossary>,
        meter: &mut Meter,
        out: &mut dyn io::Write,
    ) -> Result<io::Result<()>, Error> {
        let (store, term) = folded::fold(store, term, glossary, meter)?;
        self.print(&store, term, Format::Lam, meter, out)
    }

    /// The text of `term`, in any format but packed BLC.
    pub(crate) fn text(
        &mut self,
        store: &Store,
        term: TermId,
        format: Format,
        meter: &mut Meter,
    ) -> Result<String, Error> {
        into_text(collect(meter.clone(), |out| {
            self.print(store, term, format, meter, out)
        })?)
    }

    /// What [`print_in`](Self::print_in) writes, in any format but packed BLC.
    pub(crate) fn text_in(
        &mut self,
        scope: &mut Reader,
        store: &Store,
        term: TermId,
        format: Format,
        meter: &mut Meter,
    ) -> Result<String, Error> {
        into_text(collect(meter.clone(), |out| {
            self.print_in(scope, store, term, format, meter, out)
        })?)
    }
}

fn into_text(bytes: Vec<u8>) -> Result<String, Error> {
    String::from_utf8(bytes).map_err(|_| {
        let fault = Diagnostic::new("packed BLC is not text");
        fault
            .with_help("write it as bytes, or use unpacked BLC")
            .into()
    })
}

/// Writes a `text` that is made in one piece, unless it is longer than `limit`.
fn write_whole(text: &str, limit: u64, out: &mut dyn io::Write) -> Result<io::Result<()>, Stop> {
    if text.len() as u64 > limit {
        return Err(Stop::Output);
    }
    Ok(out.write_all(text.as_bytes()))
}

fn church_number(store: &Store, term: TermId) -> Result<u32, Error> {
    if let Some(value) = folded::Numerals::new(store).value(term)? {
        return Ok(value);
    }
    let fault = Diagnostic::new(r"the term is not a Church numeral, `\s z. s (… (s z))`");
    Err(fault.with_help("to see what it is, pass `--to lam`").into())
}
