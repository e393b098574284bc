//! `knorm repl`: lines from a terminal or a pipe, gathered into the items of a session.

mod bindings;
mod commands;
mod complete;
mod names;
mod session;
mod settings;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::{env, fs};

use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Behavior, CompletionType, Config};

use self::bindings::Bindings;
use self::complete::Completion;
use self::session::Session;
use self::settings::Settings;
use super::files::STDIN;
use super::input;
use super::report::{self, Place};
use super::{Exit, Failure};
use crate::batch::input::Input;
use crate::batch::item::Flaw;
use crate::syntax::PRELUDE;
use crate::syntax::layout::{self, Grouper, Layout, Line};

const EXAMPLES: &str = "Examples:
  knorm repl --prelude
  echo 'mul 6 7' | knorm repl --prelude

At the prompt, `:help` lists the commands.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files to `:load` first
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A file of definitions to `:load` before those; may be repeated
    #[arg(long, value_name = "FILE")]
    defs: Vec<PathBuf>,
    /// Define booleans, pairs, numerals and lists
    #[arg(long)]
    prelude: bool,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(args: Args) -> Result<Exit, Failure> {
    let open = |paths: &[PathBuf]| paths.iter().map(|path| input::open(path)).collect();
    let (defs, files): (Result<Vec<_>, _>, Result<Vec<_>, _>) =
        (open(&args.defs), open(&args.files));
    let (defs, files) = (defs?, files?);
    // An editor takes over the signal of Ctrl-C for as long as it lives. The session, made after it,
    // takes that back. The editor loses nothing, since at the prompt Ctrl-C arrives as a key.
    let editor = io::stdin()
        .is_terminal()
        .then(editor)
        .transpose()
        .map_err(unusable)?;
    let mut session = Session::new(args.settings);
    let prelude = args.prelude.then(|| Input::of_text("<prelude>", PRELUDE));
    let reading = session.settings.reading();
    for input in prelude.into_iter().chain(defs) {
        session.load(input, reading.by_extension())?;
    }
    for input in files {
        session.load(input, reading)?;
    }
    let lines = Lines {
        grouper: Lines::grouper(&session),
        session,
        item: String::new(),
        first: 0,
        last: 0,
    };
    match editor {
        Some(editor) => converse(lines, editor),
        None => obey(lines),
    }
}

type Editor = rustyline::Editor<Completion, DefaultHistory>;

fn editor() -> rustyline::Result<Editor> {
    let config = Config::builder().max_history_size(1_000)?;
    let config = config.completion_type(CompletionType::List);
    Editor::with_config(config.behavior(Behavior::PreferTerm).build())
}

fn unusable(error: ReadlineError) -> Failure {
    Failure::new(format!("cannot use the terminal: {error}"))
}

/// Reads from a terminal. Mistakes are part of such a session, so they leave the exit code alone.
fn converse(mut lines: Lines, mut editor: Editor) -> Result<Exit, Failure> {
    let names = lines.session.names.defined.clone();
    editor.set_helper(Some(Completion { names }));
    let mut history = history_file();
    if let Some(path) = &history {
        // There is none before the first session, and `append_history` reports any other trouble.
        let _ = editor.load_history(path);
    }
    let version = env!("CARGO_PKG_VERSION");
    report::say(&format!(
        "knorm {version}. Type a term, `name = term` or `:help`. Ctrl-D quits.\n"
    ));
    let mut number = 0;
    while !lines.session.is_over {
        lines.session.forget_interrupt();
        let text = match editor.readline(if lines.item.is_empty() { "λ> " } else { ".. " }) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => {
                lines.discard();
                continue;
            }
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                report::say("error: that line is not UTF-8; check the terminal's encoding\n");
                continue;
            }
            Err(error) => return Err(unusable(error)),
        };
        // A terminal too plain to edit in sends the signal at the prompt too.
        lines.session.forget_interrupt();
        editor.add_history_entry(&text).map_err(unusable)?;
        if let Some(path) = &history
            && let Err(error) = editor.append_history(path)
        {
            report::say(&format!(
                "note: history is not kept, as {} cannot be written: {error}\n",
                path.display()
            ));
            history = None;
        }
        // Pasted lines arrive together, and are laid out as in a file.
        for line in text.split(['\n', '\r']) {
            number += 1;
            lines.take(line, number)?;
        }
        // A `let` that has gone on to a second line waits for its `in`, or for an empty line.
        let is_definition =
            lines.first == number && Bindings::of(&lines.item).is_some_and(|it| !it.is_open);
        if text.trim().is_empty() || is_definition || !lines.grouper.is_unfinished() {
            lines.submit()?;
        }
        if matches!(text.trim(), "help" | "quit" | "exit") {
            report::say("note: commands start with a colon, as `:help` and `:quit` do\n");
        }
    }
    lines.session.forget_interrupt();
    Ok(Exit::Success)
}

/// Reads from a pipe or a file, with no prompt, and ends as other commands do.
fn obey(mut lines: Lines) -> Result<Exit, Failure> {
    let stdin = Input {
        layout: Layout::Lines,
        ..input::open(Path::new(STDIN))?.foreign()
    };
    let limits = lines.session.limits();
    let read = input::for_each_item(stdin, &limits, |_, line| {
        if let Some(flaw) = line.notes.flaw {
            lines.submit()?;
            let place = Place {
                name: Lines::NAME,
                line: line.notes.line,
                text: &line.text,
            };
            return lines.session.typed(place, Some(flaw.into()));
        }
        lines.take(&line.text, line.notes.line)?;
        // The writer may be waiting for a term's answer. A definition has none, so it can wait for
        // an indented line.
        let is_definition = layout::is_definition(&lines.item, lines.session.settings.syntax());
        if !lines.grouper.is_unfinished() && !is_definition {
            lines.submit()?;
        }
        // After `:quit`, only an error stops the reading. It is dropped below.
        if lines.session.is_over {
            Err(Failure::ClosedPipe)
        } else {
            Ok(())
        }
    });
    if !lines.session.is_over {
        read?;
        let is_in_comment = lines.grouper.is_in_comment();
        lines.submit()?;
        if is_in_comment {
            let (name, line, text) = (Lines::NAME, lines.last + 1, "");
            (lines.session).complain(&Flaw::OpenComment.into(), Place { name, line, text });
        }
    }
    Ok(lines.session.exit)
}

/// `$XDG_STATE_HOME/knorm/history`, with its directory made.
fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let directory = state
        .or_else(|| Some(env::home_dir()?.join(".local/state")))?
        .join("knorm");
    // If this fails, so does the first write, which says why.
    let _ = fs::create_dir_all(&directory);
    Some(directory.join("history"))
}

/// Gathers lines into items. A command is always one line.
struct Lines {
    session: Session,
    grouper: Grouper,
    item: String,
    /// The numbers of the first and the last line of `item`.
    first: u64,
    last: u64,
}

impl Lines {
    const NAME: &str = "<repl>";

    fn grouper(session: &Session) -> Grouper {
        Grouper::new(Layout::Auto, Some(session.settings.syntax()))
    }

    fn take(&mut self, line: &str, number: u64) -> Result<(), Failure> {
        if !self.grouper.is_in_comment() && line.trim_start().starts_with(':') {
            self.submit()?;
            self.session.command(Place {
                name: Self::NAME,
                line: number,
                text: line,
            })?;
            self.grouper = Self::grouper(&self.session);
            return Ok(());
        }
        if !self.grouper.is_in_comment() && Bindings::end_before(&self.item, line) {
            self.submit()?;
        }
        let mut from = Some(0);
        while let Some(at) = from {
            // Submitting the old item resets the grouper, so the new line goes to a copy.
            let mut ahead = self.grouper.clone();
            let stretch = ahead.line(line, at);
            match stretch.role {
                Line::Blank => {}
                Line::Starts => {
                    self.submit()?;
                    self.first = number;
                }
                Line::Continues | Line::Indented => {
                    self.item.extend((self.last..number).map(|_| '\n'))
                }
            }
            if stretch.role != Line::Blank {
                stretch.append(line, &mut self.item);
                self.last = number;
            }
            (self.grouper, from) = (ahead, stretch.rest());
        }
        Ok(())
    }

    /// Hands the item to the session, finished or not.
    fn submit(&mut self) -> Result<(), Failure> {
        if !self.item.is_empty() {
            let place = Place {
                name: Self::NAME,
                line: self.first,
                text: &self.item,
            };
            self.session.typed(place, None)?;
        }
        self.discard();
        Ok(())
    }

    fn discard(&mut self) {
        self.item.clear();
        self.grouper.end_item();
    }
}
