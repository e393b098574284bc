//! Each step of one reduction.

use knorm::host::{Detail, Plan, Semantics};
use knorm::{Error, Strategy};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::answer::{Answer, Normal};
use crate::node::Node;
use crate::options::{self, Bounds};
use crate::reading::Reading;
use crate::report::{self, Failure};
use crate::session::Session;
use crate::term::{Given, Term};

/// The fields of a `Step` in order.
type Step = (Option<&'static str>, Option<String>, u64, String, Term);

/// The steps, and what became of the term. Python passes `(machine, strategy, cuts_loops_short)`.
#[pyfunction]
pub(crate) fn trace(
    term: &Bound<PyAny>,
    reading: Reading,
    how: (String, String, bool),
    bounds: Bounds,
) -> PyResult<(Vec<Step>, Answer)> {
    let (py, given, plan) = (term.py(), &Given::of(term)?, plan(how)?);
    let text = &given.text(py, &reading)?;
    // The steps up to a timeout are an answer, but not those of a first attempt that was cut short.
    let steps = std::sync::Mutex::new(Vec::<Step>::new());
    let result = Session::run(py, &reading, bounds.0, |call| {
        call.read("term", given, reading.syntax)?;
        let (definitions, limits) = (call.definitions, call.allowance.left());
        let trace = knorm::host::trace(definitions, text, reading.syntax, plan, limits);
        let terms: Vec<_> = trace.graphs.into_iter().map(Node::of_graph).collect();
        let step = |step: knorm::host::Step| {
            let (term, state) = (Term(terms[step.beta as usize].clone()), step.text());
            (step.rule, step.derivation, step.beta, state, term)
        };
        *steps.lock().expect("no job has panicked") = trace.steps.into_iter().map(step).collect();
        let beta = terms.len().saturating_sub(1) as u64;
        let normal = trace.end.and_then(|()| {
            let term = Term(terms[beta as usize].clone());
            let size = call.import(&term.0, false).and_then(|it| call.size(it))?;
            Ok::<_, Error>(Normal { term, beta, size })
        });
        normal.map_err(|error| Failure::from(error).after(beta))
    })?;
    let answer = Answer::of(py, report::verdict(result)?)?;
    Ok((steps.into_inner().expect("no job has panicked"), answer))
}

fn plan((machine, strategy, cuts_loops_short): (String, String, bool)) -> PyResult<Plan> {
    let machines = [
        ("normal", Semantics::Normal),
        ("kn", Semantics::Kn),
        ("kn-original", Semantics::KnOriginal),
        ("closures", Semantics::Closures),
        ("cbv", Semantics::Cbv),
    ];
    let semantics = options::choose("machine", &machine, &machines)?;
    let asked = Some(options::strategy(&strategy)?).filter(|&it| it != Strategy::Normal);
    let message = "this machine has a strategy of its own; leave out `strategy` or `machine`";
    Ok(Plan {
        semantics,
        strategy: (semantics.strategy(asked)).ok_or_else(|| PyValueError::new_err(message))?,
        detail: Detail::Brief,
        keeps_names: true,
        cuts_loops_short,
    })
}
