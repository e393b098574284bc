//! The state of a REPL, and what a definition or a term does to it.

use std::io::{self, IsTerminal, Write};

use super::bindings::Bindings;
use super::names::Names;
use super::settings::Settings;
use crate::batch::input::Input;
use crate::cli::from::Reading;
use crate::cli::notes::Told;
use crate::cli::options::To;
use crate::cli::output::Output;
use crate::cli::report::{self, Figures, Place};
use crate::cli::trace::Legend;
use crate::cli::{Exit, Failure, input, interrupt};
use crate::syntax::layout;
use crate::{Engine, Error, Format, Limits, Stop, Syntax, Term};

pub(super) struct Session {
    pub(super) settings: Settings,
    pub(super) engine: Engine,
    pub(super) names: Names,
    pub(super) legend: Legend,
    pub(super) told: Told,
    pub(super) out: Output,
    /// The worst of all that has happened.
    pub(super) exit: Exit,
    pub(super) is_over: bool,
}

/// Where an item comes from. Only one that was typed has to do with `it`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Typed,
    File(Syntax),
}

impl Session {
    pub(super) fn new(settings: Settings) -> Self {
        // From now on Ctrl-C stops the work in hand.
        interrupt::switch();
        Self {
            settings,
            engine: Engine::new(),
            names: Names::default(),
            legend: Legend::default(),
            told: Told::default(),
            out: Output::stdout(),
            exit: Exit::Success,
            is_over: false,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        self.settings.limits.limits()
    }

    /// Lets work go on after Ctrl-C.
    pub(super) fn forget_interrupt(&self) {
        interrupt::switch().reset();
    }

    pub(super) fn load(&mut self, mut input: Input, reading: Reading) -> Result<(), Failure> {
        reading.apply(&mut input);
        input::for_each_item(input, &self.limits(), |origin, item| {
            let (text, flaw) = input::term_text(origin, item);
            let place = Place {
                name: &origin.name,
                line: item.notes.line,
                text: &text,
            };
            let hint = item.notes.doubt(&text, origin.syntax);
            let hinted = self.told.tell(hint.as_slice(), place, origin.is_strict);
            self.item(place, Source::File(origin.syntax), flaw.or(hinted.err()))
        })
    }

    /// Takes an item that was typed. A `flaw` is why it cannot be read.
    pub(super) fn typed(&mut self, place: Place, flaw: Option<Error>) -> Result<(), Failure> {
        let has_bindings = flaw.is_none() && self.settings.syntax() != Syntax::Sexpr;
        let Some(bindings) = Bindings::of(place.text).filter(|_| has_bindings) else {
            return self.item(place, Source::Typed, flaw);
        };
        bindings.definitions().try_for_each(|(lines, text)| {
            let (line, text) = (place.line + lines as u64, &text[..]);
            self.item(
                Place {
                    line,
                    text,
                    ..place
                },
                Source::Typed,
                None,
            )
        })
    }

    /// Takes a definition, or answers a term.
    fn item(&mut self, place: Place, source: Source, flaw: Option<Error>) -> Result<(), Failure> {
        if self.is_over || interrupt::is_raised() {
            return Ok(());
        }
        let (limits, is_typed) = (self.limits(), source == Source::Typed);
        let Self {
            settings,
            engine,
            names,
            told,
            out,
            ..
        } = self;
        let syntax = match source {
            Source::Typed => settings.syntax(),
            Source::File(syntax) => syntax,
        };
        if layout::is_definition(place.text, syntax) {
            let defined = names.define(engine, (place.text, syntax), is_typed, &limits);
            let defined = defined.and_then(|()| told.tell(engine.doubts(), place, settings.strict));
            if let Some(error) = flaw.or(defined.err()) {
                self.complain(&error, place);
            }
            return Ok(());
        }
        let mut beta = None;
        let answered = engine.scoped(|engine| {
            let term = match flaw {
                Some(flaw) => return Err(flaw),
                None if is_typed => names.term(engine, (place.text, syntax), &limits)?,
                None => engine.parse_as(place.text, syntax, &limits)?,
            };
            told.tell(engine.doubts(), place, settings.strict)?;
            let result = engine.reduce(term, settings.reduction(), &limits);
            let mut result = result.inspect_err(|_| beta = Some(engine.steps()))?;
            if settings.to == To::Number
                && settings.reduction().eta
                && result == engine.parse(r"\s. s", &limits)?
            {
                result = engine.parse(r"\s z. s z", &limits)?;
            }
            let shown = show(engine, result, settings, out);
            if is_typed {
                names.keep(engine, result, &limits);
            }
            shown
        });
        match answered {
            Ok(Err(_)) if interrupt::is_raised() => {
                writeln!(out)?;
                self.unanswered(&Stop::Cancelled.into(), None, place)
            }
            Ok(written) => Ok(written?),
            Err(error) => self.unanswered(&error, beta, place),
        }
    }

    fn unanswered(
        &mut self,
        error: &Error,
        beta: Option<u64>,
        place: Place,
    ) -> Result<(), Failure> {
        if let Error::Stopped(_) = error {
            writeln!(self.out, "{}", report::verdict(error))?;
            self.out.flush()?;
        }
        let figures = Figures {
            beta,
            ..Figures::default()
        };
        report::say(&report::explain(error, &figures, place, &self.limits()));
        self.exit = self.exit.max(error.into());
        Ok(())
    }

    pub(super) fn complain(&mut self, error: &Error, place: Place) {
        self.exit = self
            .exit
            .max(report::complain(error, place, &self.limits()));
    }
}

/// Writes a line with `result`. The inner result is the fate of the writes.
fn show(
    engine: &mut Engine,
    result: Term,
    settings: &Settings,
    out: &mut Output,
) -> Result<io::Result<()>, Error> {
    /// The bytes after which a result is cut: about a screenful.
    const CUT: usize = 2_000;

    let (limits, format) = (
        settings.limits.limits(),
        settings.to.format(settings.index_base),
    );
    // A program that has asked for some notation wants all of it.
    let is_for_eyes = settings.to == To::Folded || io::stdout().is_terminal();
    if settings.full || !is_for_eyes || limits.output <= CUT as u64 {
        let written = engine.write(result, format, &limits, Interruptible(out))?;
        return Ok(written
            .and_then(|()| writeln!(out))
            .and_then(|()| out.flush()));
    }
    let (mut start, unlimited) = ([0; CUT], limits.clone().with_output(u64::MAX));
    let mut room = &mut start[..];
    let is_cut = engine
        .write(result, format, &unlimited, &mut room)?
        .is_err();
    let length = CUT - room.len();
    let text = String::from_utf8_lossy(&start[..length]);
    let text = text.trim_end_matches(|c| is_cut && c == char::REPLACEMENT_CHARACTER);
    let is_named_zero = format == Format::Folded
        && !text.starts_with(['0', '\\'])
        && io::stdout().is_terminal()
        && engine
            .print(result, Format::Number, &limits)
            .is_ok_and(|it| it == "0");
    let end = if is_cut {
        "…"
    } else if is_named_zero {
        "  -- which is also 0"
    } else {
        ""
    };
    let written = writeln!(out, "{text}{end}").and_then(|()| out.flush());
    if is_cut {
        let size = engine.print(result, Format::Size, &unlimited)?;
        report::say(&format!(
            "note: this is the start of a term of {size} nodes; for all of it, `:set full on`\n"
        ));
    }
    Ok(written)
}

/// Fails once Ctrl-C is pressed, as a printer polls nothing while it writes.
struct Interruptible<'a>(&'a mut Output);

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if interrupt::is_raised() {
            return Err(io::Error::other(Stop::Cancelled));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
