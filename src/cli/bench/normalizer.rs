//! What is measured: a command line, with the notations that it reads and writes.

use std::ffi::{OsStr, OsString};

use clap::ValueEnum;

use super::corpus::Entry;
use crate::cli::Failure;
use crate::cli::options::MachineName;

#[derive(Debug)]
pub(super) struct Normalizer {
    pub(super) name: String,
    pub(super) from: Notation,
    pub(super) to: Reply,
    /// Whether it must take exactly the β steps of normal order.
    pub(super) is_normal_order: bool,
    /// Whether it keeps to the entries that normal order is known to finish.
    needs_count: bool,
    /// The program and its arguments, with their placeholders.
    words: Vec<OsString>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub(super) enum Notation {
    Lam,
    Debruijn,
    Debruijn0,
    Blc,
    Blc8,
}

/// What a normalizer writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Term(Notation),
    /// Only the number of nodes in the normal form.
    Size,
    /// `equal` or `different`, of two terms.
    Verdict,
    /// The answers to a file of type constructors.
    Constructors,
}

impl Notation {
    /// Its name for `--from` and `--to`, and its `--index-base`.
    pub(super) fn spelling(self) -> (&'static str, &'static str) {
        match self {
            Self::Lam => ("lam", "1"),
            Self::Debruijn => ("debruijn", "1"),
            Self::Debruijn0 => ("debruijn", "0"),
            Self::Blc => ("blc", "1"),
            Self::Blc8 => ("blc8", "1"),
        }
    }
}

impl Normalizer {
    /// One of our machines: for terms, and for pairs.
    pub(super) fn machine(machine: MachineName) -> Result<[Self; 2], Failure> {
        let value = machine.to_possible_value().expect("no machine is hidden");
        let (program, name) = (std::env::current_exe()?, value.get_name());
        let arguments = ["bench", "--worker", name, "--repeats", "{repeats}"].map(OsString::from);
        Ok([Reply::Term(Notation::Blc), Reply::Verdict].map(|to| Self {
            name: name.into(),
            from: Notation::Blc,
            to,
            is_normal_order: machine != MachineName::Shared,
            needs_count: false,
            words: [&[program.clone().into()], &arguments[..]].concat(),
        }))
    }

    /// `knorm tyc`, for the entries that are its own. It reads them on standard input.
    pub(super) fn constructors() -> Result<Self, Failure> {
        Ok(Self {
            name: "tyc".into(),
            from: Notation::Lam,
            to: Reply::Constructors,
            is_normal_order: false,
            needs_count: false,
            words: vec![std::env::current_exe()?.into(), "tyc".into()],
        })
    }

    /// The four values of `--normalizer`.
    pub(super) fn outside(
        name: &str,
        from: &str,
        to: &str,
        command: &str,
    ) -> Result<Self, Failure> {
        if name.is_empty() || name.contains(char::is_control) {
            return Err(Failure::new(
                "give each normalizer a name, with no control characters",
            ));
        }
        let notation = |text: &str, verb, others| {
            Notation::from_str(text, false).map_err(|_| {
                Failure::new(format!(
                    "`{name}` cannot {verb} `{text}`; write one of lam, debruijn, debruijn0, blc, blc8{others}"
                ))
            })
        };
        let from = notation(from, "read", "")?;
        let to = match to {
            "size" => Reply::Size,
            "verdict" => Reply::Verdict,
            _ => Reply::Term(notation(to, "write", ", size, verdict")?),
        };
        let words = shlex::split(command).filter(|words| !words.is_empty());
        let words = words.ok_or_else(|| {
            Failure::new(format!(
                "the command of `{name}` is empty, or has a quote that is never closed"
            ))
        })?;
        if to != Reply::Verdict && command.contains("{other}") {
            return Err(Failure::new(format!(
                "`{name}` gets one term, so it has no `{{other}}`; to compare pairs, let it write `verdict`"
            )));
        }
        Ok(Self {
            name: name.into(),
            from,
            to,
            is_normal_order: false,
            needs_count: false,
            words: words.into_iter().map(OsString::from).collect(),
        })
    }

    /// This normalizer, for only the entries that have a β count.
    pub(super) fn if_counted(self) -> Self {
        Self {
            needs_count: true,
            ..self
        }
    }

    pub(super) fn compares(&self) -> bool {
        self.to == Reply::Verdict
    }

    /// Whether it can be told to reduce a term several times.
    pub(super) fn can_repeat(&self) -> bool {
        (self.words.iter()).any(|word| word.to_string_lossy().contains("{repeats}"))
    }

    pub(super) fn takes(&self, entry: &Entry) -> bool {
        self.compares() == entry.is_pair()
            && (self.to == Reply::Constructors) == entry.tyc_arguments().is_some()
            && (entry.normal_order_beta.is_some() || !self.needs_count)
    }

    /// The command line, with each placeholder replaced by its value. A value stays within its word.
    pub(super) fn command(&self, values: &[(&str, &OsStr)]) -> Vec<OsString> {
        let fill = |word: &OsString| {
            let Some(mut rest) = word.to_str() else {
                return word.clone();
            };
            let mut filled = OsString::new();
            while let Some(first) = rest.chars().next() {
                let plain = &rest[..first.len_utf8()];
                let found = values
                    .iter()
                    .find(|(placeholder, _)| rest.starts_with(placeholder));
                let (text, value) = found.copied().unwrap_or((plain, plain.as_ref()));
                filled.push(value);
                rest = &rest[text.len()..];
            }
            filled
        };
        self.words.iter().map(fill).collect()
    }
}
