//! What a run was asked to do, in a form that a later release reads the same way.
//!
//! Only what the user spelled is kept. Flags keep their meanings and their defaults, so a release
//! that adds a flag still recognizes an earlier run as its own.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, CommandFactory, ValueHint};
use serde::{Deserialize, Serialize};

/// The flags that do not bear on the bytes of the output.
const IMMATERIAL: [&str; 4] = ["jobs", "output", "quiet", "resume"];

/// Equal for two runs that write the same bytes, if their files have the same contents.
#[derive(Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Invocation {
    command: Vec<String>,
    operands: Vec<String>,
    /// By long name, each with its values.
    flags: BTreeMap<String, Vec<String>>,
}

impl Invocation {
    pub(super) fn of_this_process() -> Self {
        let mut grammar = super::Command::command();
        let matches = grammar.get_matches_mut();
        let (mut this, mut grammar, mut matches) = (Self::default(), &grammar, &matches);
        while let Some((name, inner)) = matches.subcommand() {
            this.command.push(name.into());
            grammar = grammar.find_subcommand(name).expect("it was matched");
            matches = inner;
        }
        for arg in grammar.get_arguments() {
            match (arg.get_long(), spelled(arg, matches)) {
                (_, None) => {}
                (Some(flag), _) if IMMATERIAL.contains(&flag) => {}
                (Some(flag), Some(values)) => _ = this.flags.insert(flag.into(), values),
                (None, Some(values)) => this.operands.extend(values),
            }
        }
        this
    }
}

/// The values of `arg`, unless they are its default.
fn spelled(arg: &Arg, matches: &ArgMatches) -> Option<Vec<String>> {
    let id = arg.get_id().as_str();
    let values = matches.get_raw(id)?;
    let defaults = arg.get_default_values().iter().map(|it| it.as_os_str());
    if matches.value_source(id)? != ValueSource::CommandLine || values.clone().eq(defaults) {
        return None;
    }
    let is_file = arg.get_value_hint() == ValueHint::AnyPath;
    let text = |value: &OsStr| match is_file {
        true => extensions(Path::new(value)),
        false => value.to_string_lossy().into_owned(),
    };
    Some(values.map(text).collect())
}

/// A file may be moved between runs, but the end of its name says how it is read.
fn extensions(path: &Path) -> String {
    let last = path.extension().unwrap_or_default().to_string_lossy();
    match path.with_extension("").extension() {
        Some(inner) if last.eq_ignore_ascii_case("gz") => format!("{}.{last}", inner.display()),
        Some(_) | None => last.into_owned(),
    }
}
