//! What the checker has to say about a module.

use std::ops::Range;
use std::path::Path;

use knorm::Stop;

/// The outcome for one module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The module's name.
    pub name: &'a str,
    /// Its file.
    pub path: &'a Path,
    /// Its text, in which spans count.
    pub text: &'a str,
    /// How many declarations, rules and commands were read.
    pub entries: usize,
    /// What its commands print, and its faults, in the order of the text.
    pub messages: Vec<Message>,
}

impl Report<'_> {
    /// Whether no message is a fault. That presumes the modules that this one needs, which have
    /// reports of their own.
    pub fn is_accepted(&self) -> bool {
        !self.messages.iter().any(|it| it.kind.is_fault())
    }
}

/// What sort of thing a [`Message`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// What a command prints.
    Output,
    /// A rule is sound, and can never apply.
    Warning,
    /// An entry is ill-typed, has an unknown name, or is an assertion that fails.
    IllTyped,
    /// The text cannot be read or is not supported, or a module is missing.
    Unreadable,
    /// An entry met a limit, and so was not accepted.
    Stopped(Stop),
}

impl Kind {
    /// Whether it keeps a module from being accepted.
    pub fn is_fault(self) -> bool {
        !matches!(self, Self::Output | Self::Warning)
    }
}

/// A fault, a warning or the output of a command.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Which of those it is.
    pub kind: Kind,
    /// What it says.
    pub text: String,
    /// The bytes that it is about.
    pub span: Option<Range<usize>>,
    /// The name that the entry declares, the head of its rule, or its command.
    pub entry: Option<String>,
    /// The terms that it speaks of, each after a word such as `expected` or `found`.
    pub terms: Vec<(&'static str, String)>,
}

impl Message {
    pub(super) fn new(kind: Kind, text: impl Into<String>) -> Self {
        Self {
            kind,
            text: text.into(),
            span: None,
            entry: None,
            terms: Vec::new(),
        }
    }

    pub(super) fn at(mut self, span: Range<usize>) -> Self {
        self.span = Some(span);
        self
    }
}

impl From<Stop> for Message {
    fn from(stop: Stop) -> Self {
        Self::new(Kind::Stopped(stop), stop.to_string())
    }
}
