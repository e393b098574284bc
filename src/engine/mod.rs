//! The public front of the λ-calculus: one store, its machines, and handles that are checked.

mod constants;
mod frozen;
#[cfg(feature = "cli")]
mod items;
mod notes;
mod stamps;
mod terms;
#[cfg(test)]
mod tests;
mod values;

use std::io;

use self::constants::Constants;
pub use self::frozen::Frozen;
use self::stamps::{Stamp, Stamps};
pub use self::terms::{Facts, Term, View};
use self::values::Values;
pub use self::values::{Env, Head, Lambda, Shape, Unfold, Value};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::syntax::{Printer, Reader};
use crate::term::{Mark, Store, TermId};
use crate::{Error, Format, Limits, Reduction, Stop, Syntax};

/// Holds terms, and reduces them. It is `Send`: each thread has an engine of its own.
///
/// Terms stay until the engine is dropped, or the [`scoped`](Self::scoped) call that made them ends.
/// A handle that is stale, or comes from another engine, gives [`Error::Invalid`]. A call that fails
/// leaves nothing behind.
///
/// ```
/// use knorm::{Engine, Format, Limits};
///
/// let (mut engine, limits) = (Engine::new(), Limits::default());
/// let term = engine.parse(r"(\x y. x) y", &limits)?;
/// let normal = engine.normalize(term, &limits)?;
/// assert_eq!(engine.print(normal, Format::Lam, &limits)?, r"\a. y");
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Debug)]
pub struct Engine {
    store: Store,
    stamps: Stamps,
    reader: Reader,
    /// The texts whose definitions the reader holds.
    loaded: Vec<String>,
    printer: Printer,
    reducer: Reducer,
    constants: Constants,
    /// Made by the first call that needs it.
    values: Option<Values>,
    steps: u64,
}

/// How far an engine has grown.
#[derive(Clone, Copy, Debug)]
struct Extent {
    store: Mark,
    definitions: usize,
    loaded: usize,
    constants: constants::Extent,
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine {
    /// An engine with no terms.
    pub fn new() -> Self {
        let store = Store::new(&Budget::new(usize::MAX));
        Self::on(store, Stamps::default(), Constants::default())
    }

    fn on(store: Store, mut stamps: Stamps, constants: Constants) -> Self {
        stamps.restart(store.mark());
        Self {
            reader: Reader::new(store.budget()),
            loaded: Vec::new(),
            printer: Printer::default(),
            reducer: Reducer::new(store.budget()),
            store,
            stamps,
            constants,
            values: None,
            steps: 0,
        }
    }

    /// Reads `text` as one term in the named syntax, [`Syntax::Lam`].
    pub fn parse(&mut self, text: &str, limits: &Limits) -> Result<Term, Error> {
        self.parse_as(text, Syntax::Lam, limits)
    }

    /// Reads `text` as one term. For [`Syntax::Blc8`], unpack the bits to `0` and `1` first.
    pub fn parse_as(&mut self, text: &str, syntax: Syntax, limits: &Limits) -> Result<Term, Error> {
        let term = self.call(limits, |engine, meter| {
            engine.reader.term(&mut engine.store, text, syntax, meter)
        })?;
        Ok(self.stamp(term))
    }

    /// Reads definitions, `name = term`, for later texts to use. If one is at fault, none is kept.
    ///
    /// They are abbreviations, which reading replaces. For names that stay in terms and unfold only
    /// when needed, see [`define`](Self::define).
    pub fn load(&mut self, definitions: &str, limits: &Limits) -> Result<(), Error> {
        self.call(limits, |engine, meter| {
            engine
                .reader
                .define_all(&mut engine.store, definitions, meter)
        })?;
        self.loaded.push(definitions.to_owned());
        Ok(())
    }

    /// The β-normal form of `term`, on the default machine.
    pub fn normalize(&mut self, term: Term, limits: &Limits) -> Result<Term, Error> {
        self.reduce(term, Reduction::default(), limits)
    }

    /// Reduces `term` as `how` says, after unfolding every [defined](Self::define) name in it.
    ///
    /// ```
    /// use knorm::{Engine, Limits, Machine, Reduction};
    ///
    /// let (mut engine, limits) = (Engine::new(), Limits::default());
    /// let term = engine.parse(r"(\x. x x) ((\y. y) z)", &limits)?;
    /// engine.reduce(term, Reduction::default().with_machine(Machine::Kn), &limits)?;
    /// assert_eq!(engine.steps(), 3);
    /// engine.normalize(term, &limits)?;
    /// assert_eq!(engine.steps(), 2);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn reduce(&mut self, term: Term, how: Reduction, limits: &Limits) -> Result<Term, Error> {
        let term = self.check(term)?;
        let result = self.counted(limits, |engine, meter| {
            let term = engine.constants.expand(&mut engine.store, term, meter)?;
            engine.reducer.reduce(&mut engine.store, term, how, meter)
        })?;
        Ok(self.stamp(result))
    }

    /// Whether two terms are β-convertible, or βη-convertible if `how` says so.
    ///
    /// The default machine stops at the first difference, and builds no normal form. With another
    /// machine or strategy, both terms are reduced and the results compared.
    ///
    /// ```
    /// use knorm::{Engine, Limits, Reduction};
    ///
    /// let (mut engine, limits) = (Engine::new(), Limits::default());
    /// let (f, wrapped) = (engine.parse("f", &limits)?, engine.parse(r"\x. f x", &limits)?);
    /// assert!(!engine.convertible(f, wrapped, Reduction::default(), &limits)?);
    /// assert!(engine.convertible(f, wrapped, Reduction::default().with_eta(true), &limits)?);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn convertible(
        &mut self,
        left: Term,
        right: Term,
        how: Reduction,
        limits: &Limits,
    ) -> Result<bool, Error> {
        let (left, right) = (self.check(left)?, self.check(right)?);
        self.counted(limits, |engine, meter| {
            let Self {
                store,
                constants,
                reducer,
                ..
            } = engine;
            let left = constants.expand(store, left, meter)?;
            let right = constants.expand(store, right, meter)?;
            let mark = store.mark();
            let verdict = reducer.convertible(store, left, right, how, meter);
            store.rollback(mark);
            verdict
        })
    }

    /// The β steps of the last call that reduced anything, whether or not it had an answer.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The text of `term`, in any format but [`Format::Blc8`].
    pub fn print(&mut self, term: Term, format: Format, limits: &Limits) -> Result<String, Error> {
        let term = self.check(term)?;
        self.call(limits, |engine, meter| {
            engine
                .printer
                .text_in(&mut engine.reader, &engine.store, term, format, meter)
        })
    }

    /// Writes `term` to `out`, with no line end. The inner result is the fate of the writes.
    ///
    /// A term that is over [`Limits::output`] is refused before its first byte.
    pub fn write(
        &mut self,
        term: Term,
        format: Format,
        limits: &Limits,
        mut out: impl io::Write,
    ) -> Result<io::Result<()>, Error> {
        let term = self.check(term)?;
        self.call(limits, |engine, meter| {
            engine.printer.print_in(
                &mut engine.reader,
                &engine.store,
                term,
                format,
                meter,
                &mut out,
            )
        })
    }

    /// Calls `job`, and then forgets the terms and definitions that it made, so that their memory is reused.
    ///
    /// If `job` works with [`Value`]s, then every value of this engine is stale afterwards.
    ///
    /// ```
    /// use knorm::{Engine, Format, Limits};
    ///
    /// let (mut engine, limits) = (Engine::new(), Limits::default());
    /// for (text, size) in [("2 2", "11"), ("3 3", "57")] {
    ///     let answer = engine.scoped(|engine| {
    ///         let term = engine.parse(text, &limits)?;
    ///         let normal = engine.normalize(term, &limits)?;
    ///         engine.print(normal, Format::Size, &limits)
    ///     });
    ///     assert_eq!(answer?, size);
    /// }
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn scoped<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let (extent, owner) = (self.extent(), self.stamps.owner());
        let version = self.values.as_ref().map(Values::version);
        let result = job(self);
        // The job may have put another engine in the place of this one.
        if self.stamps.owner() == owner {
            self.shrink(extent);
            self.stamps.restart(extent.store);
            if self.values.as_ref().map(Values::version) != version {
                self.values = None;
            }
        }
        result
    }

    /// The term that another module of the crate builds in this engine's store.
    pub(crate) fn build(
        &mut self,
        limits: &Limits,
        build: impl FnOnce(&mut Store, &mut Meter) -> Result<TermId, Error>,
    ) -> Result<Term, Error> {
        let term = self.call(limits, |engine, meter| build(&mut engine.store, meter))?;
        Ok(self.stamp(term))
    }

    /// As [`call`](Self::call), for a job whose steps are to be reported.
    fn counted<T>(
        &mut self,
        limits: &Limits,
        job: impl FnOnce(&mut Self, &mut Meter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.steps = 0;
        self.call(limits, |engine, meter| {
            let result = job(engine, meter);
            engine.steps = meter.steps();
            result
        })
    }

    /// Does `job` under `limits`, and undoes it if it fails.
    fn call<T>(
        &mut self,
        limits: &Limits,
        job: impl FnOnce(&mut Self, &mut Meter) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (extent, mut meter) = (self.extent(), Meter::new(limits));
        meter.poll()?;
        if self.store.budget().used() > limits.memory / 2 {
            self.reducer.trim();
        }
        self.store.budget().set_limit(limits.memory);
        let result = job(self, &mut meter);
        self.store.budget().set_limit(usize::MAX);
        if let Err(error) = &result {
            self.shrink(extent);
            if matches!(
                error,
                Error::Stopped(Stop::Memory | Stop::Handles | Stop::Diverges)
            ) {
                self.trim(limits);
            }
        }
        result
    }

    /// Gives back what a failed call has left, if that would stand in the way of the next one.
    fn trim(&mut self, limits: &Limits) {
        if self.store.budget().used() > limits.memory / 8 {
            self.store.trim();
            self.reader.trim();
            self.reducer.trim();
            self.values.iter_mut().for_each(Values::trim);
        }
    }

    fn extent(&self) -> Extent {
        Extent {
            store: self.store.mark(),
            definitions: self.reader.definitions(),
            loaded: self.loaded.len(),
            constants: self.constants.extent(),
        }
    }

    fn shrink(&mut self, extent: Extent) {
        self.reader.forget(extent.definitions);
        self.loaded.truncate(extent.loaded);
        self.constants.shrink(extent.constants);
        self.store.rollback(extent.store);
    }
}
