//! An input's lines, grouped into items as they arrive.
//!
//! A finished line may yet be continued by an indented one. In a file the next line tells. In a
//! pipe whose writer waits for the answer there is no next line, so the item is closed after a short
//! grace, which shrinks to nothing while waiting proves useless. An indented line that comes later
//! is an error, so a term is never cut short in silence.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::input::{Input, Lines, Next, Origin};
use crate::syntax::layout::{self, Grouper, Layout, Line};
use crate::{Diagnostic, Error, Stop, Syntax};

/// The most bytes that one item may have.
pub(crate) const LONGEST_ITEM: usize = 256 << 20;

const FIRST_GRACE: Duration = Duration::from_millis(100);
/// The least grace, once some item has had several lines.
const CONTINUED_GRACE: Duration = Duration::from_millis(20);
const MID_FLOW_GRACE: Duration = Duration::from_secs(2);

/// What a language and a run ask of items.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    pub(crate) is_definition: fn(&str) -> bool,
    /// The memory limit, an eighth of which bounds an item.
    pub(crate) memory: usize,
}

/// A definition or a term, as text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Item {
    pub(crate) text: String,
    pub(crate) notes: Notes,
}

/// What is known of an item besides its text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Notes {
    /// Where it starts, from 1.
    pub(crate) line: u64,
    pub(crate) is_definition: bool,
    pub(crate) flaw: Option<Flaw>,
    /// A line that was joined to it for its indentation, and could as well have been an item.
    pub(crate) doubtful_line: Option<u64>,
}

/// Why an item cannot be read, whatever its text says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    TooLong,
    TooLongForMemory,
    Late,
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        let (message, help) = match flaw {
            Flaw::TooLongForMemory => return Stop::Memory.into(),
            Flaw::TooLong => (
                "this item is longer than the limit of 256 MiB",
                "name its repeated parts in definitions, and look for a `let` with no `in`",
            ),
            Flaw::Late => (
                "this indented line came after the item before it had been answered",
                "write an item's lines together, or pass `--layout lines` for one item a line",
            ),
        };
        Diagnostic::new(message).with_help(help).at(0..0).into()
    }
}

/// The items of one input.
pub(crate) struct Items {
    lines: Lines,
    group: Group,
    grace: Duration,
    /// When the input last ran dry with an item that could be answered.
    dry_since: Option<Instant>,
}

/// The item being gathered, and the one before it.
struct Group {
    origin: Arc<Origin>,
    rules: Rules,
    layout: Layout,
    grouper: Grouper,
    line: u64,
    /// The last line of `open` that is not blank, and its length so far: 0 if there is no item.
    last_line: u64,
    length: u64,
    open: Item,
    closed: Item,
    has_continued: bool,
}

impl Items {
    /// An input is given up, and not just one item, past this many bytes with no new item.
    const HOPELESS: u64 = 4 * LONGEST_ITEM as u64;

    pub(crate) fn open(input: Input, rules: Rules) -> io::Result<Self> {
        let Input { origin, bytes, .. } = input;
        let layout = match (input.layout, origin.syntax) {
            (_, Syntax::Blc8) | (Layout::Auto, Syntax::Blc) => Layout::Lines,
            (Layout::Auto, Syntax::Tromp) => Layout::Single,
            (layout, _) => layout,
        };
        let lines = Lines::open(bytes, origin.syntax == Syntax::Blc8, rules.longest());
        Ok(Self {
            lines: lines.map_err(|error| origin.unreadable(&error))?,
            group: Group {
                origin: Arc::new(origin),
                rules,
                layout,
                grouper: Grouper::new(layout),
                line: 0,
                last_line: 0,
                length: 0,
                open: Item::default(),
                closed: Item::default(),
                has_continued: false,
            },
            grace: FIRST_GRACE,
            dry_since: None,
        })
    }

    pub(crate) fn origin(&self) -> &Arc<Origin> {
        &self.group.origin
    }

    /// The item that [`advance`](Self::advance) found. Its text may be taken.
    pub(crate) fn item(&mut self) -> &mut Item {
        &mut self.group.closed
    }

    /// Moves to the next item, waiting for input for about `patience` at most.
    pub(crate) fn advance(&mut self, patience: Duration) -> io::Result<Next<()>> {
        // An endless comment must not keep the caller from seeing that it was cancelled.
        let mut blocks = 0..256;
        loop {
            match self.lines.next() {
                Next::Ready(line) => {
                    self.dry_since = None;
                    if self.group.take(line.bytes, line.length) {
                        return Ok(Next::Ready(()));
                    }
                }
                Next::End if self.group.close() => return Ok(Next::Ready(())),
                Next::End => return Ok(Next::End),
                Next::Pending if blocks.next().is_none() => return Ok(Next::Pending),
                Next::Pending => {
                    if self.fill(Duration::ZERO)? {
                        continue;
                    }
                    let grace = self.grace_left();
                    if grace == Some(Duration::ZERO) {
                        self.grace /= 2;
                        self.group.close();
                        return Ok(Next::Ready(()));
                    }
                    let wait = grace.map_or(patience, |grace| grace.min(patience));
                    if !self.fill(wait)? && wait == patience {
                        return Ok(Next::Pending);
                    }
                }
            }
        }
    }

    fn fill(&mut self, patience: Duration) -> io::Result<bool> {
        let group = &self.group;
        let filled = if self.lines.partial().length + group.length > Self::HOPELESS {
            let line = if group.length > Self::HOPELESS / 2 {
                group.open.notes.line
            } else {
                group.line + 1
            };
            Err(io::Error::other(format!(
                "the item at line {line} is longer than the limit of 256 MiB, with no end in sight"
            )))
        } else {
            self.lines.fill(patience)
        };
        filled.map_err(|error| group.origin.unreadable(&error))
    }

    /// How much longer to wait for a continuation, unless the open item must wait for more input.
    fn grace_left(&mut self) -> Option<Duration> {
        let group = &self.group;
        if group.length == 0 {
            return None;
        } else if group.layout == Layout::Lines {
            return Some(Duration::ZERO);
        } else if group.grouper.is_unfinished() || group.is_definition(&group.open.text) {
            return None;
        }
        let grace = match self.lines.partial().bytes.first() {
            Some(&first) if first.is_ascii_graphic() && first != b'-' => Duration::ZERO,
            Some(_) => MID_FLOW_GRACE,
            None if self.lines.is_mid_flow() => MID_FLOW_GRACE,
            None if group.has_continued => self.grace.max(CONTINUED_GRACE),
            None => self.grace,
        };
        Some(grace.saturating_sub(self.dry_since.get_or_insert_with(Instant::now).elapsed()))
    }
}

impl Group {
    /// Takes the next line, and tells whether it closed an item.
    fn take(&mut self, bytes: &[u8], length: u64) -> bool {
        self.line += 1;
        // The plain check is several times faster than the lossy conversion.
        let text =
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
        let role = self.grouper.line(&text);
        let is_cut = length > bytes.len() as u64;
        if role == Line::Blank && (!is_cut || text.contains("--")) {
            return false;
        }
        if self.last_line == 0 && (self.origin.json || starts_json(&text)) {
            Arc::make_mut(&mut self.origin).json = true;
            (self.layout, self.grouper) = (Layout::Lines, Grouper::new(Layout::Lines));
        }
        let closes = role == Line::Starts && self.close();
        if self.length == 0 {
            self.open.text.clear();
            self.open.notes = Notes {
                line: self.line,
                flaw: (role == Line::Indented).then_some(Flaw::Late),
                ..Notes::default()
            };
            self.last_line = self.line;
        } else if !self.has_continued
            && role == Line::Indented
            && layout::stands_alone(&self.open.text)
            && layout::stands_alone(&text)
        {
            self.open.notes.doubtful_line = Some(self.line);
        }
        self.has_continued |= role != Line::Starts;
        let breaks = self.line - std::mem::replace(&mut self.last_line, self.line);
        let is_first = self.length == 0;
        self.length += breaks + length;
        let flaw = self.rules.flaw(self.length);
        if flaw.is_none() || is_first {
            self.open.text.extend((0..breaks).map(|_| '\n'));
            self.open.text.push_str(&text);
        }
        self.open.notes.flaw = flaw.or(self.open.notes.flaw);
        closes
    }

    /// Ends the open item, and tells whether there was one.
    fn close(&mut self) -> bool {
        if std::mem::take(&mut self.length) == 0 {
            return false;
        }
        std::mem::swap(&mut self.open, &mut self.closed);
        self.closed.notes.is_definition = self.is_definition(&self.closed.text);
        let Item { text, notes } = &mut self.closed;
        if notes.flaw.is_some() {
            *text = stump(text, notes.is_definition).into();
        }
        true
    }

    fn is_definition(&self, text: &str) -> bool {
        matches!(self.origin.syntax, Syntax::Lam | Syntax::DeBruijn(_))
            && (self.rules.is_definition)(text)
    }
}

impl Rules {
    fn longest(self) -> usize {
        LONGEST_ITEM.min(self.memory / 8)
    }

    /// What is wrong with an item of `length` bytes.
    pub(super) fn flaw(self, length: u64) -> Option<Flaw> {
        if length > LONGEST_ITEM as u64 {
            Some(Flaw::TooLong)
        } else {
            (length > self.longest() as u64).then_some(Flaw::TooLongForMemory)
        }
    }
}

impl Origin {
    fn unreadable(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!("cannot read {}: {error}", self.name))
    }
}

/// The start of an item that cannot be had. That of a definition fails to be read, which spoils its name.
pub(super) fn stump(text: &str, is_definition: bool) -> &str {
    let separator = text.find(['=', ':']).filter(|_| is_definition);
    &text[..separator.map_or_else(|| text.floor_char_boundary(80), |at| at + 1)]
}

fn starts_json(line: &str) -> bool {
    let inside = line.trim_start().strip_prefix('{');
    inside.is_some_and(|inside| inside.trim_start().starts_with('"'))
}
