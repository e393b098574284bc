//! What the Python module needs beyond the public API. None of it is promised to last.

use crate::arena::Budget;
pub use crate::arena::{REFUSED, was_refused};
pub use crate::batch::answers::Pipe;
use crate::calculus::stepwise;
pub use crate::calculus::stepwise::{Detail, Plan, Semantics, Step};
use crate::limits::Meter;
use crate::machine::Run;
pub use crate::syntax::{GRAPH_MARK, PRELUDE};
use crate::syntax::{Label, Printer, Reader};
use crate::term::Store;
pub use crate::units::parse_size;
use crate::{Error, Format, Limits, Stop, Syntax};

/// A reduction, as far as it went.
#[derive(Debug)]
pub struct Trace {
    /// Each has the term at its count of β steps in `graphs`.
    pub steps: Vec<Step>,
    /// The term after each number of β steps, in [`Format::Graph`].
    pub graphs: Vec<String>,
    /// Why it ended early.
    pub end: Result<(), Error>,
}

/// Traces the term `text`, with `definitions` in scope.
pub fn trace(definitions: &str, text: &str, syntax: Syntax, plan: Plan, limits: &Limits) -> Trace {
    let (mut steps, mut graphs) = (Vec::<Step>::new(), Vec::new());
    let budget = Budget::new(limits.memory);
    // A step is held several times over on its way to being an object of Python's.
    let cost = |text: &str| 4 * (text.len() + size_of::<Step>());
    let mut follow = || {
        let (mut store, mut reader) = (Store::new(&budget), Reader::keeping_labels(&budget));
        let meter = &mut Meter::new(limits);
        reader.define_all(&mut store, definitions, meter)?;
        let labelled = reader.term(&mut store, text, syntax, meter)?;
        let root = Label::erase(&mut store, labelled, meter)?;

        // A second pass finds the terms, and it must be left time and memory.
        let mut half = limits.clone();
        half.time = limits.time.map(|time| time / 2);
        let mut held = 0;
        let end = plan.follow(&mut store, labelled, &half, &mut |_, step| {
            held += cost(&step.text());
            steps.push(step);
            (held <= limits.memory / 2)
                .then_some(())
                .ok_or(Stop::Memory)
        });

        budget.set_limit(limits.memory.saturating_sub(held));
        let (last, mut printer) = (steps.last().map_or(0, |it| it.beta), Printer::default());
        let run = &mut Run::new(&mut store, root, plan.strategy, meter);
        stepwise::reducts(run, last, |store, term, meter| {
            let graph = printer.text_in(&mut reader, store, term, Format::Graph, meter)?;
            budget.charge(cost(&graph))?;
            graphs.push(graph);
            Ok(())
        })?;
        end
    };
    let end = follow();
    steps.retain(|step| step.beta < graphs.len() as u64);
    Trace { steps, graphs, end }
}
