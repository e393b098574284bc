//! How texts are read: the keywords `syntax`, `index_base`, `defs` and `prelude`.

use std::collections::HashSet;

use knorm::host::PRELUDE;
use knorm::{Format, Syntax};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyMapping, PyString};

use crate::report::Failure;
use crate::session::Call;
use crate::term::Given;

#[derive(Clone, PartialEq)]
pub(crate) struct Reading {
    pub(crate) prelude: bool,
    pub(crate) defs: Defs,
    pub(crate) syntax: Syntax,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Defs {
    Text(String),
    Mapping(Vec<(String, Given<'static>)>),
}

impl Defs {
    pub(crate) const NONE: Self = Self::Text(String::new());
}

impl<'py> FromPyObject<'_, 'py> for Defs {
    type Error = PyErr;

    fn extract(defs: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(text) = defs.cast::<PyString>() {
            return Ok(Self::Text(text.to_string_lossy().into_owned()));
        }
        let entries = || {
            let entry = |item: Bound<PyAny>| {
                let (name, term) = item.extract::<(String, Bound<PyAny>)>()?;
                Ok((name, Given::of(&term)?.into_owned()))
            };
            let items = defs.cast::<PyMapping>()?.items()?;
            items.iter().map(entry).collect::<PyResult<_>>()
        };
        entries().map(Self::Mapping).map_err(|cause| {
            let message = "defs must be a str, or a mapping from names to terms or their texts";
            let error = PyTypeError::new_err(message);
            error.set_cause(defs.py(), Some(cause));
            error
        })
    }
}

impl Reading {
    pub(crate) const PLAIN: Self = Self {
        prelude: false,
        defs: Defs::NONE,
        syntax: Syntax::Lam,
    };

    /// Whether the definitions replace the free names of a `Term`. A text alone is only for reading other texts.
    pub(crate) fn apply_to_terms(&self) -> bool {
        self.prelude || matches!(self.defs, Defs::Mapping(_))
    }

    /// Puts the definitions in scope in `call`, and gives them as one text.
    pub(crate) fn load(&self, call: &mut Call) -> Result<String, Failure> {
        let mut whole = String::new();
        let mut load = |call: &mut Call, text: &str| {
            whole.extend([text, "\n"]);
            call.engine.load(text, call.allowance.left())
        };
        if self.prelude {
            load(call, PRELUDE)?;
        }
        match &self.defs {
            Defs::Text(text) => {
                let loaded = load(call, text);
                call.judge("defs", text, loaded)?;
            }
            Defs::Mapping(entries) => {
                let names = entries.iter().map(|entry| entry.0.as_str()).collect();
                for (name, given) in entries {
                    let item = item(call, name, given, self.syntax, &names)?;
                    load(call, &item)?;
                }
            }
        }
        Ok(whole)
    }
}

/// The item `name = term` for one entry of a mapping with these `names`.
fn item(
    call: &mut Call,
    name: &str,
    given: &Given,
    syntax: Syntax,
    names: &HashSet<&str>,
) -> Result<String, Failure> {
    let place = format!("defs[{name:?}]");
    call.engine.free(name)?;
    let term = call.read(&place, given, syntax)?;
    if call.engine.facts(term)?.has_names()
        && let Some(early) = (call.export(term)?.free_names().iter()).find(|it| names.contains(*it))
    {
        return Err(Failure::value(format!(
            "{place} uses `{early}` before it is defined; put each definition after those that it \
             uses, and write recursion with `let rec`"
        )));
    }
    // Names that are left folded keep the text short.
    let written = match given {
        Given::Text(text) if syntax == Syntax::Lam => {
            return Ok(format!("{name} = {text}")
                .replace('\n', "\n ")
                .replace('\r', "\r "));
        }
        Given::Text(_) => term,
        Given::Term(node) => call.import(node, false)?,
    };
    let text = call.print(written, Format::Lam)?;
    if call.engine.parse(&text, call.allowance.left()) != Ok(term) {
        call.allowance.poll()?;
        return Err(Failure::value(format!(
            "{place} has a free variable that is no name; bind it with a λ, or name it"
        )));
    }
    Ok(format!("{name} = {text}"))
}
