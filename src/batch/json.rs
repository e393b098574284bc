//! A row of JSON input: an object with a `term` and an optional `id`, in any letter case.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::item::Flaw;
use crate::Diagnostic;
use crate::syntax::lexer::is_space;

/// One object. Other fields are ignored.
#[derive(Debug, Default)]
pub(crate) struct Record<'a> {
    term: Option<&'a RawValue>,
    id: Option<&'a RawValue>,
}

impl<'a> Record<'a> {
    const HELP: &'static str =
        r#"write one object a line, with each backslash doubled: {"id": 7, "term": "\\x. x"}"#;

    pub(crate) fn parse(text: &'a str) -> Result<Self, Diagnostic> {
        let object = text.trim_start_matches(is_space);
        if !object.starts_with('{') {
            let fault = Self::fault("this line is not a JSON object", 0);
            return Err(match object.chars().next() {
                Some('[') => fault.with_help("for an array of objects, pass `--from json`"),
                Some('`') => fault.with_help("copy the lines without the code fence around them"),
                _ => fault,
            });
        }
        serde_json::from_str(object).map_err(|error| {
            let message = error.to_string();
            let reason = message.split(" at line ").next().unwrap_or_default();
            let above = object
                .split_inclusive('\n')
                .take(error.line().saturating_sub(1));
            let at = above.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            Self::fault(
                &format!("this line is not valid JSON: {reason}"),
                text.floor_char_boundary(text.len() - object.len() + at),
            )
        })
    }

    /// The `id`, as the JSON text that it was given in. That may have line ends between its tokens.
    pub(crate) fn id(&self) -> Option<&'a str> {
        self.id.map(RawValue::get)
    }

    pub(crate) fn term(&self) -> Result<Cow<'a, str>, Diagnostic> {
        let raw = self.term.map_or("", RawValue::get);
        if raw == r#""""# {
            let fault = Diagnostic::new("the `term` of this row is empty");
            return Err(fault.with_help("fill it in, or delete the row").at(0..0));
        }
        let text = serde_json::from_str::<&str>(raw).map(Cow::Borrowed);
        text.or_else(|_| serde_json::from_str::<String>(raw).map(Cow::Owned))
            .map_err(|_| Self::fault("this object has no `term` that is a string", 0))
    }

    fn fault(message: &str, at: usize) -> Diagnostic {
        Diagnostic::new(message).with_help(Self::HELP).at(at..at)
    }
}

/// Whether `line` starts as an object with a field does, and as no term does.
pub(super) fn starts_object(line: &str) -> bool {
    let inside = line.trim_start().strip_prefix('{');
    inside.is_some_and(|inside| inside.trim_start().starts_with('"'))
}

/// What is wrong with an object that was decoded with `from_utf8_lossy`. An `id` that was changed
/// would be echoed as that of another row.
#[expect(clippy::ptr_arg, reason = "the text is owned just if it was changed")]
pub(super) fn flaw(object: &Cow<str>) -> Option<Flaw> {
    let Cow::Owned(object) = object else {
        return None;
    };
    let id = Record::parse(object).ok()?.id()?;
    id.contains(char::REPLACEMENT_CHARACTER).then_some(Flaw::Id)
}

impl<'a> Deserialize<'a> for Record<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_map(Self::default())
    }
}

impl<'a> Visitor<'a> for Record<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    /// A field in lower case wins over the others of its name.
    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self, M::Error> {
        #[derive(serde::Deserialize)]
        struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

        let mut fields = [("term", None, false), ("id", None, false)];
        while let Some((Key(key), value)) = map.next_entry::<_, Option<&RawValue>>()? {
            for (name, held, is_exact) in &mut fields {
                if key == *name && *is_exact {
                    return Err(de::Error::duplicate_field(name));
                } else if key.eq_ignore_ascii_case(name) && !*is_exact {
                    (*held, *is_exact) = (value, key == *name);
                }
            }
        }
        let [term, id] = fields.map(|field| field.1);
        Ok(Self { term, id })
    }
}
