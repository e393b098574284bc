//! What Tab offers: defined names, commands, settings and their values, and files.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::{Context, Helper, highlight, hint, validate};

use super::commands;
use super::settings::Settings;

pub(super) struct Completion {
    pub(super) names: Rc<RefCell<BTreeSet<String>>>,
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..at];
        let command = before.trim_start().strip_prefix(':');
        let words: Vec<_> = command.unwrap_or_default().split(' ').collect();
        let last = words[words.len() - 1];
        let (word, choices) = match (command.and(commands::named(words[0])), &words[..]) {
            (_, [_]) if command.is_some() => (last, commands::NAMES.map(String::from).into()),
            (Some("load"), _) => return FilenameCompleter::new().complete_path(line, at),
            (Some("set"), [_, _]) => (last, Settings::NAMES.map(String::from).into()),
            (Some("set"), [_, name, ..]) => (last, Settings::choices(name)),
            _ => {
                let in_name = |c: char| c != 'λ' && c.is_alphanumeric() || "_'".contains(c);
                let word = &before[before.trim_end_matches(in_name).len()..];
                (
                    word,
                    self.names.borrow().iter().cloned().collect::<Vec<_>>(),
                )
            }
        };
        let fitting = choices.into_iter().filter(|it| it.starts_with(word));
        let pair = |replacement: String| Pair {
            display: replacement.clone(),
            replacement,
        };
        Ok((at - word.len(), fitting.map(pair).collect()))
    }
}

impl hint::Hinter for Completion {
    type Hint = String;
}

impl highlight::Highlighter for Completion {}

impl validate::Validator for Completion {}

impl Helper for Completion {}

#[cfg(test)]
mod tests {
    use rustyline::history::DefaultHistory;

    use super::*;

    #[test]
    fn the_word_before_the_cursor_is_completed_by_its_place() {
        let names = ["succ", "sum", "é'"].map(String::from).into();
        let completion = Completion {
            names: Rc::new(RefCell::new(names)),
        };
        for (line, expected) in [
            (r"\x. (su", r"\x. (succ|\x. (sum"),
            ("λé", "λé'"),
            (":t", ":trace"),
            (":trace suc", ":trace succ"),
            (":set max-s", ":set max-steps"),
            (":s to fo", ":s to folded"),
            (":load Cargo.to", ":load Cargo.toml"),
            ("x", ""),
        ] {
            let history = DefaultHistory::new();
            let found = completion.complete(line, line.len(), &Context::new(&history));
            let (start, choices) = found.unwrap();
            let lines = choices
                .iter()
                .map(|it| line[..start].to_owned() + &it.replacement);
            assert_eq!(lines.collect::<Vec<_>>().join("|"), expected);
        }
    }
}
