//! The lines that start with a colon.

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use super::session::Session;
use super::settings::Settings;
use crate::calculus::stepwise::{Detail, Semantics};
use crate::cli::files::STDIN;
use crate::cli::report::{self, Place};
use crate::cli::trace::Tracer;
use crate::cli::{Exit, Failure, input, interrupt};
use crate::syntax::lexer::{Lexer, Token, abbreviate};
use crate::{Diagnostic, Strategy};

const HELP: &str = r"TERM               normalize it, as in (\x y. y x) a
NAME = TERM        define a name for the lines that follow; `let NAME = TERM` does too
it                 the last result
:eq TERM = TERM    say whether two terms have the same normal form
:trace TERM        print each step; `:set trace kn` picks another machine
:check TERM        check that normal order, closures and KN keep in step
:load FILE         read a file's definitions, and normalize its terms
:defs              list the defined names; `:defs NAME` shows a definition
:set               list the settings, which are named as the options are
:set NAME VALUE    change one, as in `:set to number` or `:set max-steps 100`
:help              print this
:quit              leave, as Ctrl-D does

A line goes on to the next if it ends in `.`, `=` or `in`, or in a `let`, in `;`.
Tab completes names. Ctrl-C stops a reduction, and keeps the definitions.
";

pub(super) const NAMES: [&str; 8] = [
    "eq", "trace", "check", "load", "defs", "set", "help", "quit",
];

/// The command that `word` is, or is the start of.
pub(super) fn named(word: &str) -> Option<&'static str> {
    NAMES
        .into_iter()
        .find(|command| !word.is_empty() && command.starts_with(word))
}

impl Session {
    /// Obeys a line that starts with `:`. A command may be shortened to any prefix.
    pub(super) fn command(&mut self, place: Place) -> Result<(), Failure> {
        self.obey(place)?;
        Ok(self.out.flush()?)
    }

    fn obey(&mut self, place: Place) -> Result<(), Failure> {
        if self.is_over || interrupt::is_raised() {
            return Ok(());
        }
        let line = place.text;
        let start = line.find(':').unwrap_or_default();
        let word = line[start + 1..]
            .split(|c: char| !c.is_ascii_alphabetic())
            .next()
            .unwrap_or_default();
        let word_span = start..start + 1 + word.len();
        let rest = word_span.end..line.len();
        let command = named(word);
        let refusal = |message: &str, help: &str| {
            Diagnostic::new(message)
                .with_help(help)
                .at(word_span.clone())
        };
        let refusal = match command {
            Some("eq") => match sides(line, rest) {
                Some(sides) => return self.eq(sides, place),
                None => refusal(
                    "`:eq` needs two terms",
                    r"put `=` between them, as in `:eq (\x. x) a = a`",
                ),
            },
            Some(command @ ("trace" | "check")) => {
                return self.trace(command == "check", rest, place);
            }
            Some("load") => match path(&line[rest]) {
                Some(path) => return self.load_file(path),
                None => refusal("`:load` needs a file", "name one, as in `:load lists.lam`"),
            },
            Some("defs") => match line[rest].trim() {
                "" => return self.list_definitions(),
                name => match self.names.source(name) {
                    Some(source) => return Ok(writeln!(self.out, "{source}")?),
                    None => refusal(
                        &format!("`{}` is not defined", abbreviate(name)),
                        "`:defs` lists the names",
                    ),
                },
            },
            Some("set") => return self.set(rest, place),
            Some("quit") => {
                self.is_over = true;
                return Ok(());
            }
            Some(_) => return Ok(self.out.write_all(HELP.as_bytes())?),
            None if line[rest].trim() == "?" => {
                return Ok(self.out.write_all(HELP.as_bytes())?);
            }
            None => refusal(
                &format!("there is no command `:{}`", abbreviate(word)),
                "`:help` lists them",
            ),
        };
        self.complain(&refusal.into(), place);
        Ok(())
    }

    fn eq(&mut self, [left, right]: [Range<usize>; 2], place: Place) -> Result<(), Failure> {
        let limits = self.limits();
        let how = self.settings.reduction().with_strategy(Strategy::Normal);
        let (syntax, is_strict) = (self.settings.syntax(), self.settings.strict);
        let equal = self.engine.scoped(|engine| {
            let mut read = |span: Range<usize>| {
                let text = &place.text[span.clone()];
                let term = self
                    .names
                    .term(engine, (text, syntax), &limits)
                    .and_then(|term| {
                        self.told
                            .tell(engine.doubts(), Place { text, ..place }, is_strict)?;
                        Ok(term)
                    });
                term.map_err(|error| error.offset(span.start))
            };
            let (left, right) = (read(left)?, read(right)?);
            engine.convertible(left, right, how, &limits)
        });
        match equal {
            Ok(true) => writeln!(self.out, "equal")?,
            Ok(false) => {
                writeln!(self.out, "different")?;
                self.exit = self.exit.max(Exit::Negative);
            }
            Err(error) => {
                writeln!(self.out, "unknown")?;
                self.out.flush()?;
                self.complain(&error, place);
            }
        }
        Ok(())
    }

    fn trace(&mut self, is_check: bool, span: Range<usize>, place: Place) -> Result<(), Failure> {
        let limits = self.limits();
        let text = &place.text[span.clone()];
        let (mut store, term, doubts) =
            self.names.labelled((text, self.settings.syntax()), &limits);
        let term = term.and_then(|term| {
            self.told
                .tell(&doubts, Place { text, ..place }, self.settings.strict)?;
            Ok(term)
        });
        let term = term.map_err(|error| error.offset(span.start));
        let Settings {
            trace: semantics,
            full,
            ..
        } = self.settings;
        let tracer = Tracer {
            semantics,
            strategy: match semantics {
                _ if is_check => Strategy::Normal,
                Semantics::Normal => self.settings.reduction().strategy,
                Semantics::Kn | Semantics::KnOriginal | Semantics::Closures => Strategy::Normal,
                Semantics::Cbv => Strategy::Cbv,
            },
            detail: if full { Detail::Full } else { Detail::Brief },
            json: false,
            index: 0,
            limits: &limits,
            cuts_loops_short: self.settings.limits.max_steps.is_none(),
        };
        let exit = match is_check {
            true => tracer.check(&mut store, term, place, &mut self.out)?,
            false => tracer.trace(&mut store, term, place, &mut self.legend, &mut self.out)?,
        };
        self.exit = self.exit.max(exit);
        Ok(())
    }

    fn load_file(&mut self, path: PathBuf) -> Result<(), Failure> {
        let before = self.names.count();
        match input::open(&path).and_then(|input| self.load(input, self.settings.reading())) {
            Ok(()) => {
                let count = self.names.count() - before;
                report::say(&format!(
                    "read {count} definition{}\n",
                    if count == 1 { "" } else { "s" }
                ));
            }
            Err(Failure::Message(message)) => {
                report::say(&format!("error: {message}\n"));
                self.exit = self.exit.max(Exit::BadInput);
            }
            Err(closed @ Failure::ClosedPipe) => return Err(closed),
        }
        Ok(())
    }

    fn list_definitions(&mut self) -> Result<(), Failure> {
        let names = self.names.defined.borrow();
        if names.is_empty() {
            report::say(
                "nothing is defined; write `name = term`, or start with `knorm repl --prelude`\n",
            );
        } else {
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            writeln!(self.out, "{}", names.join(" "))?;
        }
        Ok(())
    }

    fn set(&mut self, span: Range<usize>, place: Place) -> Result<(), Failure> {
        let text = place.text[span.clone()].trim();
        let (name, value) = text.split_once([' ', '\t', '=']).unwrap_or((text, ""));
        let (name, value) = (
            name.trim_start_matches('-'),
            value.trim_start_matches([' ', '\t', '=']),
        );
        let mut chosen = Settings::NAMES
            .into_iter()
            .filter(|&setting| text.is_empty() || setting == name)
            .peekable();
        let refusal = if chosen.peek().is_none() {
            Diagnostic::new(format!("there is no setting `{}`", abbreviate(name)))
                .with_help("`:set` lists them")
        } else if value.is_empty() {
            let show = |name| writeln!(self.out, "{name:12}{}", self.settings.get(name));
            return Ok(chosen.try_for_each(show)?);
        } else if let Err(help) = self.settings.set(name, value) {
            Diagnostic::new(format!("`{name}` cannot be `{}`", abbreviate(value))).with_help(help)
        } else {
            return Ok(());
        };
        let start = span.end - place.text[span].trim_start().len();
        self.complain(&refusal.at(start..start + text.len()).into(), place);
        Ok(())
    }
}

/// The two terms at `span` of `line`: on either side of an `=`, or else two names or bracketed terms.
fn sides(line: &str, span: Range<usize>) -> Option<[Range<usize>; 2]> {
    let mut lexer = Lexer::of_terms(&line[span.clone()]);
    let (mut parentheses, mut lets, mut atom_ends, mut only_atoms) =
        (0_usize, 0_usize, Vec::new(), true);
    loop {
        let token = lexer.next();
        let at = span.start + lexer.span().start..span.start + lexer.span().end;
        match token {
            Token::End => break,
            Token::Equals if lets == 0 => {
                let right = at.end + usize::from(line[at.end..].starts_with('='));
                return Some([span.start..at.start, right..span.end]);
            }
            Token::Open => parentheses += 1,
            Token::Close => parentheses = parentheses.saturating_sub(1),
            Token::Let => lets += 1,
            Token::In => lets = lets.saturating_sub(1),
            _ => {}
        }
        if parentheses == 0 {
            only_atoms &= matches!(token, Token::Name | Token::Close);
            atom_ends.push(at.end);
        }
    }
    match atom_ends[..] {
        [middle, _] if only_atoms => Some([span.start..middle, middle..span.end]),
        _ => None,
    }
}

/// The file that `text` names, in quotes or not, with `~/` for the home directory.
fn path(text: &str) -> Option<PathBuf> {
    let text = text.trim();
    let unquoted = ['"', '\'']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    let text = Some(unquoted.unwrap_or(text)).filter(|&text| !text.is_empty() && text != STDIN)?;
    let at_home = text
        .strip_prefix("~/")
        .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    Some(at_home.unwrap_or_else(|| text.into()))
}
