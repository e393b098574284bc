//! An input's lines, gathered into items as they arrive.
//!
//! A finished line may yet be continued by an indented one. In a file the next line tells. In a
//! pipe whose writer waits for the answer there is no next line, so the item is closed after a short
//! grace, which shrinks to nothing while waiting proves useless. An indented line that comes later
//! is an error, so a term is never cut short in silence.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::bytes::{Lines, Next};
use super::hint::{Above, Hint};
use super::input::{Guess, Input, Origin};
use super::item::{Flaw, Item, LONGEST_ITEM, Notes, Rules, stump};
use super::json;
use crate::Syntax;
use crate::syntax::layout::{self, Grouper, Layout, Line};

const FIRST_GRACE: Duration = Duration::from_millis(100);
/// The least grace, once some item has had several lines.
const CONTINUED_GRACE: Duration = Duration::from_millis(20);
const MID_FLOW_GRACE: Duration = Duration::from_secs(2);

/// Gathers lines into items.
pub(super) struct Gatherer {
    lines: Lines,
    pub(super) group: Group,
    grace: Duration,
    /// When the input last ran dry with an item that could be answered.
    dry_since: Option<Instant>,
}

/// The item being gathered, and the one before it.
pub(super) struct Group {
    pub(super) origin: Arc<Origin>,
    rules: Rules,
    layout: Layout,
    grouper: Grouper,
    line: u64,
    /// The last line of `open` that is not blank, and its length so far: 0 if there is no item.
    last_line: u64,
    length: u64,
    open: Item,
    pub(super) closed: Item,
    has_continued: bool,
    guess: Guess,
    above: Above,
    /// The line at which the last comment in brackets was left open.
    comment_line: u64,
    /// A line that holds several items, and where the next starts.
    rest: Option<(String, usize)>,
}

impl Gatherer {
    /// An input is given up, and not just one item, past this many bytes with no new item.
    const HOPELESS: u64 = 4 * LONGEST_ITEM as u64;

    pub(super) fn open(input: Input, rules: Rules) -> io::Result<Self> {
        let Input { origin, bytes, .. } = input;
        let layout = match (input.layout, origin.syntax) {
            (_, Syntax::Blc8) | (Layout::Auto, Syntax::Blc) => Layout::Lines,
            (Layout::Auto, Syntax::Tromp) => Layout::Single,
            (layout, _) => layout,
        };
        Ok(Self {
            lines: Lines::open(bytes, origin.syntax == Syntax::Blc8, rules.longest())?,
            group: Group {
                grouper: Grouper::new(layout, input.has_terms.then_some(origin.syntax)),
                origin: Arc::new(origin),
                rules,
                layout,
                line: 0,
                last_line: 0,
                length: 0,
                open: Item::default(),
                closed: Item::default(),
                has_continued: false,
                guess: input.guess,
                above: Above::default(),
                comment_line: 0,
                rest: None,
            },
            grace: FIRST_GRACE,
            dry_since: None,
        })
    }

    pub(super) fn advance(&mut self, patience: Duration) -> io::Result<Next<()>> {
        // An endless comment must not keep the caller from seeing that it was cancelled.
        let mut blocks = 0..256;
        loop {
            if self.group.rest.is_some() && self.group.take_rest() {
                return Ok(Next::Ready(()));
            } else if self.group.rest.is_some() {
                continue;
            }
            match self.lines.next() {
                Next::Ready(line) => {
                    self.dry_since = None;
                    if self.group.take(line.bytes, line.length) {
                        return Ok(Next::Ready(()));
                    }
                }
                Next::End if self.group.finish() => return Ok(Next::Ready(())),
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
        if self.lines.partial().length + group.length > Self::HOPELESS {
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
        }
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
            _ if group.origin.syntax == Syntax::Sexpr => Duration::ZERO,
            Some(&first) if first.is_ascii_graphic() && !b"-#/{".contains(&first) => Duration::ZERO,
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
        if self.last_line == 0 {
            self.look_at_first(&text);
        }
        let (closes, rest) = self.stretch(&text, 0, length - bytes.len() as u64);
        if self.origin.json && self.last_line == self.line {
            self.open.notes.flaw = self.open.notes.flaw.or(json::flaw(&text));
        }
        self.rest = rest.map(|at| (text.into(), at));
        closes
    }

    /// Takes the next item of a line that holds several, and tells whether it closed an item.
    #[cold]
    fn take_rest(&mut self) -> bool {
        let (text, from) = self.rest.take().expect("it was looked for");
        let (closes, rest) = self.stretch(&text, from, 0);
        self.rest = rest.map(|at| (text, at));
        closes
    }

    /// Sees whether the input is JSON Lines, by a line that comes before any item.
    #[cold]
    fn look_at_first(&mut self, line: &str) {
        let is_item = self.grouper.clone().line(line, 0).role != Line::Blank;
        if is_item && (self.origin.json || json::starts_object(line)) {
            Arc::make_mut(&mut self.origin).json = true;
            (self.layout, self.guess) = (Layout::Lines, Guess::None);
            self.grouper = Grouper::new(Layout::Lines, None);
        }
    }

    /// Takes a line `from` a byte on, of which the last `cut` bytes are missing. Tells whether it
    /// closed an item, and where in the line another starts.
    fn stretch(&mut self, line: &str, from: usize, cut: u64) -> (bool, Option<usize>) {
        let stretch = self.grouper.line(line, from);
        let (role, range) = (stretch.role, stretch.range.clone());
        if range.end < line.len() {
            self.comment_line = self.line;
        }
        if role == Line::Blank && (cut == 0 || line.contains("--")) {
            return (false, None);
        }
        let text = &line[range];
        let closes = role == Line::Starts && self.close();
        if self.length == 0 {
            self.open.text.clear();
            self.open.notes = Notes {
                line: self.line,
                flaw: (role == Line::Indented).then_some(Flaw::Late),
                hint: match std::mem::replace(&mut self.guess, Guess::None) {
                    Guess::None => None,
                    Guess::Default => Hint::of_first_line(text, false),
                    Guess::Against(Hint::Table) => Hint::of_first_line(text, true),
                    Guess::Against(hint) => Some(hint),
                },
                is_definition: false,
            };
            self.last_line = self.line;
        } else if !self.has_continued
            && role == Line::Indented
            && layout::stands_alone(&self.open.text)
            && layout::stands_alone(text)
        {
            self.open
                .notes
                .hint
                .get_or_insert(Hint::Indented(self.line));
        }
        self.has_continued |= role != Line::Starts;
        let breaks = self.line - std::mem::replace(&mut self.last_line, self.line);
        let is_first = self.length == 0;
        // A line that was cut fails as a whole, whatever items it holds.
        let kept = if cut > 0 { line } else { text };
        self.length += breaks + kept.len() as u64 + cut;
        let flaw = self.rules.flaw(self.length);
        if flaw.is_none() || is_first {
            self.open.text.extend((0..breaks).map(|_| '\n'));
            stretch.append(line, &mut self.open.text);
        }
        self.open.notes.flaw = flaw.or(self.open.notes.flaw);
        (closes, stretch.rest().filter(|_| cut == 0))
    }

    /// At the end of the input, closes the last item or else a comment, and tells whether there was one.
    fn finish(&mut self) -> bool {
        if self.close() {
            return true;
        }
        let is_in_comment = self.grouper.is_in_comment();
        self.grouper.end_item();
        self.closed = Item::default();
        self.closed.notes.line = self.comment_line;
        self.closed.notes.flaw = Some(Flaw::OpenComment);
        is_in_comment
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
        } else if !notes.is_definition {
            self.above.term(text, notes.line);
        } else if let Some(name) = layout::heading(text, self.origin.syntax) {
            let hint = self.above.definition(name.text(), self.origin.syntax);
            notes.hint = notes.hint.or(hint);
        }
        true
    }

    fn is_definition(&self, text: &str) -> bool {
        let syntax = self.origin.syntax;
        !matches!(syntax, Syntax::Tromp | Syntax::Blc | Syntax::Blc8)
            && (self.rules.is_definition)(text, syntax)
    }
}
