//! The engine that a call works in.
//!
//! Making one and reading its definitions costs far more than a small term does. So each thread
//! keeps its last few, and a call leaves nothing in them.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use knorm::host::GRAPH_MARK;
use knorm::{Engine, Error, Format, Limits, Stop, Syntax, Term};
use num_bigint::BigUint;
use pyo3::prelude::*;

use crate::interrupt::{self, Allowance};
use crate::node::{Node, Shape};
use crate::reading::Reading;
use crate::report::{Failure, Note};
use crate::term::Given;

/// How many engines a thread keeps.
const KEPT: usize = 4;

/// An engine that has worked for longer may hold much scratch space, and is quick to make by comparison.
const BRIEF: Duration = Duration::from_millis(2);

thread_local! {
    /// The one that was used last comes last.
    #[expect(clippy::vec_box, reason = "an engine is large, and moves in and out at every call")]
    static IDLE: RefCell<Vec<Box<Loaded>>> = const { RefCell::new(Vec::new()) };
}

struct Loaded {
    engine: Engine,
    reading: Reading,
    /// All of them, in `lam`.
    text: String,
    notes: Vec<Note>,
    /// The limit within which its scratch space has grown.
    memory: usize,
    cost: Duration,
}

/// An engine with these definitions, which is on loan from the thread's if that has one.
pub(crate) struct Session<'a> {
    reading: &'a Reading,
    loaded: Option<Box<Loaded>>,
    /// The notes of the last call, of which the first `inherited` are about the definitions.
    notes: Vec<Note>,
    inherited: usize,
}

impl<'a> Session<'a> {
    /// Runs `job` as [`interrupt::run`] does, and warns of likely misreadings.
    pub(crate) fn run<T: Send>(
        py: Python,
        reading: &'a Reading,
        limits: Limits,
        job: impl Fn(&mut Call) -> Result<T, Failure> + Sync,
    ) -> PyResult<Result<T, Failure>> {
        let mut session = Self::open(reading, &limits);
        let result = interrupt::run(py, limits, |allowance| session.call(allowance, &job))?;
        session.warn(py).map(|_| result)
    }

    /// Warns of the last call's likely misreadings, and gives the `note` for its answer.
    pub(crate) fn warn(&self, py: Python) -> PyResult<Option<String>> {
        self.notes.iter().try_for_each(|note| note.warn(py))?;
        Ok(Note::join(&self.notes[self.inherited..]))
    }

    /// Runs `job` on a term that exists already, which no limit on memory keeps from being used.
    pub(crate) fn inspect<T: Send>(
        py: Python,
        node: &Node,
        reading: &'a Reading,
        max_output: u64,
        job: impl Fn(&mut Call) -> Result<T, Failure> + Sync,
    ) -> PyResult<Result<T, Failure>> {
        let limits = roomy().with_output(max_output);
        // Getting the GIL back from a busy thread takes longer than all the work on a small term.
        if node.size().is_some_and(|size| size <= 4096) {
            let mut session = Self::open(reading, &limits);
            return Ok(session.call(&mut Allowance::new(limits), job));
        }
        Self::run(py, reading, limits, job)
    }

    pub(crate) fn open(reading: &'a Reading, limits: &Limits) -> Self {
        let loaded = IDLE.with_borrow_mut(|idle| {
            let fits = |it: &Loaded| it.memory == limits.memory && it.reading == *reading;
            Some(idle.remove(idle.iter().rposition(|it| fits(it))?))
        });
        Self {
            reading,
            loaded,
            notes: Vec::new(),
            inherited: 0,
        }
    }

    pub(crate) fn call<T>(
        &mut self,
        allowance: &mut Allowance,
        job: impl Fn(&mut Call) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        loop {
            let is_fresh = self.loaded.is_none();
            let mut loaded = self
                .loaded
                .take()
                .map_or_else(|| self.load(allowance), Ok)?;
            self.notes.clone_from(&loaded.notes);
            self.inherited = self.notes.len();
            let start = Instant::now();
            let result = loaded.engine.scoped(|engine| {
                job(&mut Call {
                    engine,
                    allowance,
                    notes: &mut self.notes,
                    definitions: &loaded.text,
                    applies_definitions: self.reading.apply_to_terms(),
                })
            });
            let is_short = (result.as_ref()).is_err_and(|it| it.stop() == Some(Stop::Memory));
            if !is_short && start.elapsed() < BRIEF.max(loaded.cost) {
                self.loaded = Some(loaded);
            }
            // Earlier calls' scratch space may have taken the room.
            if is_fresh || !is_short {
                return result;
            }
        }
    }

    fn load(&self, allowance: &mut Allowance) -> Result<Box<Loaded>, Failure> {
        let (start, mut engine, mut notes) = (Instant::now(), Engine::new(), Vec::new());
        let text = self.reading.load(&mut Call {
            engine: &mut engine,
            allowance,
            notes: &mut notes,
            definitions: "",
            applies_definitions: true,
        })?;
        Ok(Box::new(Loaded {
            engine,
            reading: self.reading.clone(),
            text,
            notes,
            memory: allowance.left().memory,
            cost: start.elapsed(),
        }))
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        IDLE.with_borrow_mut(|idle| {
            idle.extend(self.loaded.take());
            if idle.len() > KEPT {
                idle.remove(0);
            }
        });
    }
}

/// The limits for looking at what exists already.
pub(crate) fn roomy() -> Limits {
    Limits::default().with_memory(usize::MAX)
}

/// One call in an engine.
pub(crate) struct Call<'a> {
    pub(crate) engine: &'a mut Engine,
    pub(crate) allowance: &'a mut Allowance,
    /// What the engine has loaded, in `lam`.
    pub(crate) definitions: &'a str,
    applies_definitions: bool,
    notes: &'a mut Vec<Note>,
}

impl Call<'_> {
    /// The term that is `given` as the argument called `name`.
    pub(crate) fn read(
        &mut self,
        name: &str,
        given: &Given,
        syntax: Syntax,
    ) -> Result<Term, Failure> {
        match given {
            Given::Term(node) => Ok(self.import(node, self.applies_definitions)?),
            Given::Text(text) => {
                let term = self.engine.parse_as(text, syntax, self.allowance.left());
                self.judge(name, text, term)
            }
        }
    }

    /// Places the fault or keeps the notes of the `reading` that the engine has just done.
    pub(crate) fn judge<T>(
        &mut self,
        name: &str,
        text: &str,
        reading: Result<T, Error>,
    ) -> Result<T, Failure> {
        let read = reading.map_err(|error| Failure::reading(name, text, error))?;
        // A graph has one reading.
        if !text.starts_with(GRAPH_MARK) {
            let notes = self.engine.notes().map(|it| Note::new(name, text, it));
            self.notes.extend(notes);
        }
        Ok(read)
    }

    /// `node` in the engine. If it `unfolds`, the definitions take the places of their free names.
    pub(crate) fn import(&mut self, node: &Node, unfolds: bool) -> Result<Term, Error> {
        let mut count = 0_u16;
        node.fold(|shape| {
            count = count.wrapping_add(1);
            if count == 0 {
                self.allowance.poll()?;
            }
            match shape {
                Shape::Var(index) => self.engine.var(index),
                Shape::Lam(body) => self.engine.lam(body),
                Shape::App(fun, arg) => self.engine.app(fun, arg),
                Shape::Free(name) => match self.engine.free(name) {
                    Ok(_) if unfolds => self.engine.parse(name, self.allowance.left()),
                    Ok(free) => Ok(free),
                    // Other notations have names that `lam` cannot spell, and so cannot define.
                    Err(_) => (self.engine).parse(&format!("{GRAPH_MARK}${name}"), &roomy()),
                },
            }
        })
    }

    pub(crate) fn export(&mut self, term: Term) -> Result<Node, Error> {
        self.print(term, Format::Graph).map(Node::of_graph)
    }

    pub(crate) fn print(&mut self, term: Term, format: Format) -> Result<String, Error> {
        self.engine.print(term, format, self.allowance.left())
    }

    pub(crate) fn size(&mut self, term: Term) -> Result<BigUint, Error> {
        Ok(match self.engine.facts(term)?.size() {
            Some(small) => small.into(),
            None => (self.print(term, Format::Size)?.parse()).expect("a size is digits"),
        })
    }
}
