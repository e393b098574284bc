//! JSON Lines input: an object a line, with a `term` and an optional `id`.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::Diagnostic;

/// One line. Other fields are ignored.
#[derive(Debug, Deserialize)]
#[serde(expecting = "an object")]
pub(crate) struct Record<'a> {
    #[serde(borrow)]
    term: Option<&'a RawValue>,
    #[serde(borrow)]
    id: Option<&'a RawValue>,
}

impl<'a> Record<'a> {
    const HELP: &'static str =
        r#"write one object a line, with each backslash doubled: {"id": 7, "term": "\\x. x"}"#;

    pub(crate) fn parse(line: &'a str) -> Result<Self, Diagnostic> {
        let object = line.trim_start_matches(crate::syntax::lexer::is_space);
        if !object.starts_with('{') {
            return Err(Self::fault("this line is not a JSON object", 0));
        }
        serde_json::from_str(object).map_err(|error| {
            let message = error.to_string();
            let reason = message.split(" at line ").next().unwrap_or_default();
            let at = line.len() - object.len() + error.column().saturating_sub(1);
            Self::fault(
                &format!("this line is not valid JSON: {reason}"),
                line.floor_char_boundary(at),
            )
        })
    }

    /// The `id`, as the JSON text that it was given in.
    pub(crate) fn id(&self) -> Option<&'a str> {
        self.id.map(RawValue::get)
    }

    pub(crate) fn term(&self) -> Result<Cow<'a, str>, Diagnostic> {
        let raw = self.term.map_or("", RawValue::get);
        let text = serde_json::from_str::<&str>(raw).map(Cow::Borrowed);
        text.or_else(|_| serde_json::from_str::<String>(raw).map(Cow::Owned))
            .map_err(|_| Self::fault("this object has no `term` that is a string", 0))
    }

    fn fault(message: &str, at: usize) -> Diagnostic {
        Diagnostic::new(message).with_help(Self::HELP).at(at..at)
    }
}
