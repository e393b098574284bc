//! A running program: its input becomes a list as it is needed, and its output is taken apart.
//!
//! The input that has not been read is a metavariable. When the output is stuck on it, a block is
//! read, and solves it with those elements and a new metavariable.
//!
//! A value is recognized by applying it to two variables: a cell hands its head and tail to the
//! first, the end of a list gives the second, and a bit gives one of them.

use std::io;
use std::time::Instant;

use crate::kernel::{Env, Form, Frame, Head, Kernel, Level, Spine, Unfold, Val};
use crate::syntax::lexer::abbreviate;
use crate::{Error, Limits, Stop, Term};

/// What the lists of input and output hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Element {
    Byte,
    Bit,
}

/// Why a program did not reach the end of its output.
pub(super) enum Halt {
    Failed(Error),
    Io(io::Error),
    Malformed(Malformed),
}

/// A part of the output that is not what it should be.
pub(super) struct Malformed {
    part: Part,
    /// The free variable that it is stuck on, if any.
    culprit: Option<String>,
}

/// A part of an element. Bits count from 1.
#[derive(Clone, Copy)]
enum Part {
    /// The list that the element should start.
    List,
    /// The element's own list, after so many bits.
    Bits(u32),
    Bit(u32),
    /// The element's list ends after so many bits, or with none, goes on after eight.
    Length(Option<u32>),
}

/// Gives the next block of input, which is empty at the end, unless the deadline passes first.
pub(super) type Input<'a> = dyn FnMut(Option<Instant>) -> Result<Vec<u8>, Halt> + 'a;

pub(super) struct Process {
    kernel: Kernel,
    element: Element,
    limits: Limits,
    deadline: Option<Instant>,
    probes: [Val; 2],
    bits: [Val; 2],
    /// A cell of the two newest values of its environment.
    cell: Term,
    /// Handles made after this last only until an element is written or a block is read, but for `held`.
    frame: Frame,
    /// The input's metavariable, and then the values still to be looked at, last first.
    held: Vec<Val>,
}

impl Process {
    const LEVELS: [Level; 2] = [Level::new(0), Level::new(1)];

    pub(super) fn start(program: &str, element: Element, limits: &Limits) -> Result<Self, Halt> {
        let mut kernel = Kernel::new(limits.clone());
        kernel.set_streaming(true);
        let probes = [
            kernel.variable(Self::LEVELS[0])?,
            kernel.variable(Self::LEVELS[1])?,
        ];
        let bits = [
            value(&mut kernel, r"\x y. x")?,
            value(&mut kernel, r"\x y. y")?,
        ];
        let open = kernel.parse(r"\head tail z. z head tail")?;
        let body = kernel.body(open);
        let (cell, frame) = (kernel.lam(body)?, kernel.frame());
        let (program, (_, input)) = (value(&mut kernel, program)?, kernel.meta()?);
        let held = vec![input, kernel.apply(program, input)?];
        let deadline = limits
            .time
            .and_then(|time| Instant::now().checked_add(time));
        let limits = limits.clone();
        Ok(Self {
            kernel,
            element,
            limits,
            deadline,
            probes,
            bits,
            cell,
            frame,
            held,
        })
    }

    /// The next byte to write, if the output goes on.
    pub(super) fn next(&mut self, input: &mut Input) -> Result<Option<u8>, Halt> {
        self.kernel.release(self.frame, &mut self.held)?;
        if !self.open_cell(Part::List, input)? {
            return Ok(None);
        } else if self.element == Element::Bit {
            return Ok(Some(b'0' + self.bit(Part::Bit(1), input)?));
        }
        let mut byte = 0;
        for count in 0..8 {
            if !self.open_cell(Part::Bits(count), input)? {
                return Err(Malformed::at(Part::Length(Some(count))));
            }
            byte = byte << 1 | self.bit(Part::Bit(count + 1), input)?;
        }
        match self.open_cell(Part::Bits(8), input)? {
            true => Err(Malformed::at(Part::Length(None))),
            false => Ok(Some(byte)),
        }
    }

    /// Replaces the last held value by its tail and its head, unless it is the end of a list.
    fn open_cell(&mut self, part: Part, input: &mut Input) -> Result<bool, Halt> {
        let (probe, spine) = self.probe(part, input)?;
        match (probe, spine.array()) {
            (0, Some([head, tail, last])) if self.is_second_probe(last)? => {
                self.held.extend([tail, head]);
                Ok(true)
            }
            (1, _) if spine.is_empty() => Ok(false),
            _ => Err(Malformed::at(part)),
        }
    }

    /// Takes the last held value as a bit.
    fn bit(&mut self, part: Part, input: &mut Input) -> Result<u8, Halt> {
        match self.probe(part, input)? {
            (bit, spine) if spine.is_empty() => Ok(bit),
            _ => Err(Malformed::at(part)),
        }
    }

    /// Applies the last held value to the probes, and gives the one that comes to the head.
    fn probe(&mut self, part: Part, input: &mut Input) -> Result<(u8, Spine), Halt> {
        let top = self.held.len() - 1;
        for probe in self.probes {
            self.held[top] = self.kernel.apply(self.held[top], probe)?;
        }
        let form = loop {
            match self.force(self.held[top])? {
                Form::Neutral(Head::Meta(_), _) => self.feed(&input(self.deadline)?)?,
                form => break form,
            }
        };
        self.held.pop();
        match form {
            Form::Neutral(Head::Variable(level), spine) => {
                Ok(((level == Self::LEVELS[1]).into(), spine))
            }
            Form::Neutral(Head::Constant(name), _) => {
                let culprit = self.kernel.name(name).map(|name| abbreviate(name).into());
                Err(Halt::Malformed(Malformed { part, culprit }))
            }
            _ => Err(Malformed::at(part)),
        }
    }

    fn is_second_probe(&mut self, value: Val) -> Result<bool, Halt> {
        Ok(
            matches!(self.force(value)?, Form::Neutral(Head::Variable(level), spine)
            if level == Self::LEVELS[1] && spine.is_empty()),
        )
    }

    /// The kernel's limits are those of one call, so each call gets what the run has left.
    fn force(&mut self, value: Val) -> Result<Form, Error> {
        if self.limits.steps < u64::MAX || self.deadline.is_some() {
            let mut left = self.limits.clone();
            left.steps -= self.kernel.steps();
            left.time = self
                .deadline
                .map(|it| it.saturating_duration_since(Instant::now()));
            self.kernel.set_limits(left);
        }
        self.kernel.force(value, Unfold::Definitions)
    }

    /// Lets the input go on with `block`, or end if that is empty.
    fn feed(&mut self, block: &[u8]) -> Result<(), Error> {
        let ((_, unread), end) = (self.kernel.meta()?, self.bits[1]);
        let mut list = if block.is_empty() { end } else { unread };
        let mut bytes = [None; 256];
        for &byte in block.iter().rev() {
            let bits = self.bits;
            let bit = |position: u8| bits[usize::from(byte >> position & 1)];
            let head = match (self.element, bytes[usize::from(byte)]) {
                (Element::Bit, _) => bit(0),
                (Element::Byte, Some(known)) => known,
                (Element::Byte, None) => (0..8).try_fold(end, |low, at| self.cons(bit(at), low))?,
            };
            bytes[usize::from(byte)] = Some(head);
            list = self.cons(head, list)?;
        }
        self.kernel.solve(self.held[0], list)?;
        self.held[0] = unread;
        self.kernel.release(self.frame, &mut self.held)
    }

    fn cons(&mut self, head: Val, tail: Val) -> Result<Val, Error> {
        let env = self.kernel.bind(Env::EMPTY, head)?;
        let env = self.kernel.bind(env, tail)?;
        self.kernel.eval(self.cell, env)
    }
}

fn value(kernel: &mut Kernel, text: &str) -> Result<Val, Error> {
    let term = kernel.parse(text)?;
    kernel.eval(term, Env::EMPTY)
}

impl Element {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Byte => "byte",
            Self::Bit => "bit",
        }
    }
}

impl Malformed {
    fn at(part: Part) -> Halt {
        Halt::Malformed(Self {
            part,
            culprit: None,
        })
    }

    /// What is wrong after so many elements were `written`, and what to change.
    pub(super) fn describe(&self, element: Element, written: u64) -> String {
        const LIST: &str = r"is neither a cell `\z. z head tail` nor the end `\x y. y`";
        const BIT: &str = r"is neither `\x y. x` nor `\x y. y`";

        let this = format!("{} {} of the output", element.name(), written + 1);
        let fault = match self.part {
            Part::List => format!("what should hold {this} {LIST}"),
            Part::Bits(0) => format!("{this} {LIST}"),
            Part::Bits(count) => format!("what follows bit {count} of {this} {LIST}"),
            Part::Bit(_) if element == Element::Bit => format!("{this} {BIT}"),
            Part::Bit(number) => format!("bit {number} of {this} {BIT}"),
            Part::Length(Some(count)) => format!("{this} has {count} of its 8 bits"),
            Part::Length(None) => format!("{this} has more than 8 bits"),
        };
        let help = match (&self.culprit, element, self.part) {
            (Some(name), ..) => format!("it needs the free variable `{name}`, so define that"),
            (_, Element::Byte, Part::Bits(0) | Part::Length(Some(0))) => {
                "if the program writes bits, pass `--bits`".into()
            }
            (_, Element::Bit, Part::Bit(_)) => {
                "if the program writes bytes, leave out `--bits`".into()
            }
            _ => "`knorm run --help` describes the lists".into(),
        };
        format!("{fault}; {help}")
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Failed(stop.into())
    }
}

impl From<io::Error> for Halt {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
