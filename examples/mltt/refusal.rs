//! Why a program is refused, and where.

use crate::common::Fault;

pub type Result<'a, T> = std::result::Result<T, Refusal<'a>>;

/// A stretch of the program, by its first token and the one after it. Both are slices of the program.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub first: &'a str,
    pub after: &'a str,
}

pub struct Refusal<'a> {
    span: Option<Span<'a>>,
    message: String,
}

impl<'a> Refusal<'a> {
    /// This refusal, at `span` unless it has a more exact one.
    pub fn at(mut self, span: Span<'a>) -> Self {
        self.span.get_or_insert(span);
        self
    }

    /// This refusal, whose place was not in the program.
    pub fn nowhere(self) -> Self {
        self.message.into()
    }

    /// The message, over the line of `program` that it is about.
    pub fn within(self, program: &str) -> Fault {
        let Some(Span { first, after }) = self.span else {
            return self.message.into();
        };
        let [start, end] = [first, after].map(|it| it.as_ptr().addr() - program.as_ptr().addr());
        let before = program[..start].rsplit('\n').next().unwrap_or_default();
        let rest = program[start..].lines().next().unwrap_or_default();
        let code = rest.split_once("--").map_or(rest, |(code, _)| code);
        let marked = code[..code.len().min(end - start)].trim_end();
        let blank = |c| if c == '\t' { c } else { ' ' };
        let indent: String = before.chars().map(blank).collect();
        let marks = "^".repeat(marked.chars().count());
        Fault::new(
            1 + program[..start].matches('\n').count(),
            format!("{}\n  {before}{rest}\n  {indent}{marks}", self.message),
        )
    }
}

impl From<String> for Refusal<'_> {
    fn from(message: String) -> Self {
        Self {
            span: None,
            message,
        }
    }
}

impl From<knorm::Error> for Refusal<'_> {
    fn from(error: knorm::Error) -> Self {
        error.to_string().into()
    }
}
