//! Flat code as text.
//!
//! `def f ! ! = e` is a function of two parameters, and one of none is a thunk. `#0b` is a bound
//! variable by its de Bruijn index, and `#0e` a variable of the environment by its position.
//! `mk_clo(f, [v, …], n)` makes a closure of the `n`-ary `f`, with that renaming as its environment.

use super::super::heap::Header;
use super::super::signature::Signature;
use super::{Converted, Converter, Decoder, Global, LOCALS, MAX_CAPTURES, Operand};
use crate::Stop;
use crate::arena::{Buffer, Interner};
use crate::limits::Meter;
use crate::term::{Node, Store, TermId, substitute_lets};

/// What the sharing machine runs for `term`, on one line: the root closure, then every function.
pub(crate) fn describe(store: &mut Store, term: TermId, meter: &mut Meter) -> Result<String, Stop> {
    let (term, _) = substitute_lets(store, term, meter)?;
    if let Some(index) = term.as_var() {
        return Ok(format!("#{}e", index.get()));
    }
    let mut converter = Converter::new(store.budget(), MAX_CAPTURES);
    let root = converter.convert(store, &Signature::new(store.budget()), term, meter)?;
    let mut listing = Listing {
        store,
        converter: &converter,
        functions: Interner::new(store.budget()),
    };
    let mut line = match root {
        Converted::Flat { header, captures } => {
            let captures = converter.captures(header, captures).iter();
            listing.closure(
                header,
                captures.map(|index| format!("#{}e", index.get())).collect(),
            )?
        }
        Converted::Global(global) => listing.global(converter.global(global))?,
        Converted::Linked => listing.global(Global { term, header: None })?,
    };
    let mut text = Buffer::new(store.budget());
    for function in 0.. {
        meter.tick()?;
        text.extend_from_slice(line.as_bytes())?;
        if text.len() as u64 > meter.limits().output {
            return Err(Stop::Output);
        }
        if function as usize == listing.functions.len() {
            break;
        }
        line = listing.function(function)?;
    }
    Ok(String::from_utf8_lossy(&text).into_owned())
}

struct Listing<'a> {
    store: &'a Store,
    converter: &'a Converter,
    /// The functions mentioned so far, numbered in that order.
    functions: Interner<Header>,
}

impl Listing<'_> {
    fn function(&mut self, number: u32) -> Result<String, Stop> {
        let header = self.functions[number];
        let mut block = Decoder::new(self.converter.code.groups(), header);
        let (captures, inputs) = (header.handles(), usize::from(block.shape.inputs));
        let mut text = format!("; def f{number}{} =", " !".repeat(inputs - captures));
        let bound = inputs + usize::from(block.shape.sites);
        for register in inputs..bound {
            let (site, inputs) = block.site();
            let renaming = inputs
                .iter()
                .map(|input| self.operand(input, captures, register));
            let renaming = renaming.collect::<Result<_, _>>()?;
            let closure = self.closure(site, renaming)?;
            // With nothing pushed, the last site can only be the head.
            if block.shape.pushed == 0 && register + 1 == bound {
                return Ok(format!("{text} {closure}"));
            }
            text += &format!(" let ! = {closure} in");
        }
        let (head, pushed) = block.call();
        for operand in [head].into_iter().chain(pushed.iter().rev()) {
            text += &format!(" {}", self.operand(operand, captures, bound)?);
        }
        Ok(text)
    }

    /// An operand, where the registers from `captures` up to `bound` hold bound variables.
    fn operand(&mut self, operand: Operand, captures: usize, bound: usize) -> Result<String, Stop> {
        match operand.register() {
            global @ LOCALS.. => self.global(self.converter.global((global - LOCALS) as u32)),
            local if local < captures => Ok(format!("#{local}e")),
            local => Ok(format!("#{}b", bound - 1 - local)),
        }
    }

    fn global(&mut self, Global { term, header }: Global) -> Result<String, Stop> {
        match (header, self.store.node(term), self.store.facts(term).size()) {
            (Some(header), ..) => self.closure(header, Vec::new()),
            (None, Node::Free(name), _) => Ok(self.store.spelling(name).to_owned()),
            (None, _, Some(nodes)) => Ok(format!("linked({nodes} nodes)")),
            (None, _, None) => Ok(format!("linked({} nodes or more)", u32::MAX)),
        }
    }

    fn closure(&mut self, header: Header, renaming: Vec<String>) -> Result<String, Stop> {
        let arity = usize::from(self.converter.code.shape(header).inputs) - header.handles();
        let function = self.functions.intern(header)?;
        Ok(format!(
            "mk_clo(f{function}, [{}], {arity})",
            renaming.join(", ")
        ))
    }
}
