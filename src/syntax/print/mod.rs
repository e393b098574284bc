//! The printers. A term that cannot be printed is refused before its first byte is written.
//!
//! Their stacks are plain vectors, so that nothing can fail half-way. A stack is never deeper than
//! the term's graph, which the budget has already paid for.

mod blc;
mod collect;
mod copier;
mod dot;
mod graph;
mod lam;
mod names;
mod shared;
mod sink;

use std::io;

pub(crate) use self::collect::collect;
use self::copier::Copier;
pub(crate) use self::names::Names;
use self::sink::{Block, Counter, Writer};
use super::{Format, GRAPH_MARK};
use crate::limits::Meter;
use crate::term::{self, Node, Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// Writes terms. It holds only scratch space.
#[derive(Debug, Default)]
pub(crate) struct Printer {
    block: Block,
    stack: Vec<lam::Pending>,
    arguments: Vec<TermId>,
    postfix: graph::Postfix,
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
                        blc::write_packed(store, term, arguments, out)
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
            Format::Size | Format::Number => {
                let number = if format == Format::Size {
                    term::size(store, term, meter)?
                } else {
                    church_number(store, term, meter)?.into()
                };
                let digits = number.to_string();
                if digits.len() as u64 > limit {
                    return Err(Stop::Output.into());
                }
                out.write_all(digits.as_bytes())
            }
        };
        Ok(written)
    }

    /// The text of `term`, in any format but packed BLC.
    pub(crate) fn text(
        &mut self,
        store: &Store,
        term: TermId,
        format: Format,
        meter: &mut Meter,
    ) -> Result<String, Error> {
        let bytes = collect(meter.clone(), |out| {
            self.print(store, term, format, meter, out)
        })?;
        let binary = |_| {
            Diagnostic::new("packed BLC is not text")
                .with_help("write it as bytes, or use unpacked BLC")
                .into()
        };
        String::from_utf8(bytes).map_err(binary)
    }
}

/// The `n` of `\s z. s (… (s z))`.
fn church_number(store: &Store, term: TermId, meter: &mut Meter) -> Result<u64, Error> {
    let is_index = |term: TermId, index| term.as_var().is_some_and(|var| var.get() == index);
    if let Node::Lam(inner) = store.node(term)
        && let Node::Lam(mut body) = store.node(inner)
    {
        let mut count = 0;
        while let Node::App(fun, arg) = store.node(body)
            && is_index(fun, 1)
        {
            meter.tick()?;
            (count, body) = (count + 1, arg);
        }
        if is_index(body, 0) {
            return Ok(count);
        }
    }
    let fault = Diagnostic::new(r"the term is not a Church numeral, `\s z. s (… (s z))`");
    Err(fault.with_help("to see what it is, pass `--to lam`").into())
}
