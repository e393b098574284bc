//! The front for whole terms: reading, reducing on any machine, and printing. It is a layer on a
//! [`Kernel`], which holds the terms and the values.

mod constants;
#[cfg(feature = "cli")]
mod items;
mod notes;
mod terms;
#[cfg(test)]
mod tests;
mod values;

use std::io;
use std::sync::Arc;

use self::constants::Expansions;
pub use self::terms::View;
use self::values::Values;
pub use self::values::{Env, Head, Lambda, Shape, Value};
use crate::kernel::{Frozen, Kernel, Scope, with_atoms_spelled};
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::syntax::{Printer, Reader};
use crate::term::{Store, TermId};
use crate::{Error, Format, Limits, Reduction, Stop, Syntax, Term};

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
    kernel: Kernel,
    reader: Reader,
    /// The texts whose definitions are a frozen store's. The reader takes them in when it is first used.
    inherited: Arc<[String]>,
    /// How many definitions those gave it.
    inherited_definitions: Option<usize>,
    /// The texts of the reader's other definitions.
    loaded: Vec<String>,
    printer: Printer,
    /// Made by the first call that needs it.
    reducer: Option<Box<Reducer>>,
    expansions: Expansions,
    values: Values,
    steps: u64,
}

/// How far an engine has grown, beside its kernel.
#[derive(Clone, Copy, Debug)]
struct Extent {
    definitions: usize,
    loaded: usize,
    expansions: usize,
}

/// Ends a call of [`Engine::scoped`] when it is dropped.
struct Closer<'a> {
    engine: &'a mut Engine,
    scope: Scope,
    extent: Extent,
    uses: u64,
}

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        // The job may have put another engine in the place of this one.
        if self.engine.kernel.is_open_scope(self.scope) {
            self.engine.shrink(self.extent);
            self.engine.drop_values_used_since(self.uses);
            self.engine.kernel.close(self.scope);
        }
    }
}

/// Between calls, an engine's memory has no limit.
fn unlimited() -> Limits {
    Limits::default().with_memory(usize::MAX)
}

impl Frozen {
    /// A new engine in which the frozen terms and definitions are valid. This takes constant time.
    pub fn engine(&self) -> Result<Engine, Error> {
        Ok(Engine::on(self.kernel(unlimited()), self.loaded.clone()))
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Engine {
    /// An engine with no terms.
    pub fn new() -> Self {
        Self::on(Kernel::new(unlimited()), Arc::default())
    }

    fn on(mut kernel: Kernel, inherited: Arc<[String]>) -> Self {
        Self {
            reader: Reader::new(kernel.store.budget()),
            inherited,
            inherited_definitions: None,
            loaded: Vec::new(),
            printer: Printer::default(),
            reducer: None,
            expansions: Expansions::default(),
            values: Values::new(&mut kernel),
            kernel,
            steps: 0,
        }
    }

    /// Makes the terms and definitions read-only, so that threads can share them. Values are dropped.
    pub fn freeze(self) -> Frozen {
        let mut frozen = self.kernel.freeze();
        frozen.loaded = self.inherited.iter().cloned().chain(self.loaded).collect();
        frozen
    }

    /// The kernel under this engine, with these `limits`. The engine's terms and constants are valid in it.
    pub fn into_kernel(mut self, limits: Limits) -> Kernel {
        self.kernel.machine.roots.drop_held();
        self.kernel.set_limits(limits);
        self.kernel
    }

    /// Reads `text` as one term in the named syntax, [`Syntax::Lam`].
    pub fn parse(&mut self, text: &str, limits: &Limits) -> Result<Term, Error> {
        self.parse_as(text, Syntax::Lam, limits)
    }

    /// Reads `text` as one term. For [`Syntax::Blc8`], unpack the bits to `0` and `1` first.
    pub fn parse_as(&mut self, text: &str, syntax: Syntax, limits: &Limits) -> Result<Term, Error> {
        let term = self.call(limits, |engine, meter| {
            engine
                .reader
                .term(&mut engine.kernel.store, text, syntax, meter)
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
                .define_all(&mut engine.kernel.store, definitions, meter)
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
            let Some(term) = engine.expand(term, meter)? else {
                return Ok(None);
            };
            let (store, reducer) = engine.reducer();
            reducer.reduce(store, term, how, meter).map(Some)
        })?;
        match result {
            Some(result) => Ok(self.stamp(result)),
            None => self.reduce_by_rules(term, how, limits),
        }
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
        let verdict = self.counted(limits, |engine, meter| {
            let (Some(left), Some(right)) =
                (engine.expand(left, meter)?, engine.expand(right, meter)?)
            else {
                return Ok(None);
            };
            let (store, reducer) = engine.reducer();
            let mark = store.mark();
            let verdict = reducer.convertible(store, left, right, how, meter);
            store.rollback(mark);
            verdict.map(Some)
        })?;
        verdict.map_or_else(|| self.convertible_by_rules([left, right], how, limits), Ok)
    }

    /// The β steps of the last call that reduced anything, whether or not it had an answer.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The text of `term`, in any format but [`Format::Blc8`].
    pub fn print(&mut self, term: Term, format: Format, limits: &Limits) -> Result<String, Error> {
        let term = self.check(term)?;
        self.call(limits, |engine, meter| {
            let Self {
                kernel,
                printer,
                reader,
                ..
            } = engine;
            with_atoms_spelled(&mut kernel.store, term, meter, |store, term, meter| {
                printer.text_in(reader, store, term, format, meter)
            })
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
            let Self {
                kernel,
                printer,
                reader,
                ..
            } = engine;
            with_atoms_spelled(&mut kernel.store, term, meter, |store, term, meter| {
                printer.print_in(reader, store, term, format, meter, &mut out)
            })
        })
    }

    /// Calls `job`, and then forgets the terms and definitions that it made, so that their memory is reused.
    ///
    /// If `job` works with [`Value`]s, then every value of this engine is stale afterwards.
    /// The scopes of a [`Kernel`] keep older values.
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
        let (extent, uses, scope) = (self.extent(), self.values.uses, self.kernel.open());
        let closer = Closer {
            engine: self,
            scope,
            extent,
            uses,
        };
        job(closer.engine)
    }

    /// The term that another module of the crate builds in this engine's store.
    pub(crate) fn build(
        &mut self,
        limits: &Limits,
        build: impl FnOnce(&mut Store, &mut Meter) -> Result<TermId, Error>,
    ) -> Result<Term, Error> {
        let term = self.call(limits, |engine, meter| {
            build(&mut engine.kernel.store, meter)
        })?;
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
        let mut meter = Meter::new(limits);
        meter.poll()?;
        if self.inherited_definitions.is_none() {
            self.read_inherited()?;
        }
        let (extent, mark) = (self.extent(), self.kernel.store.mark());
        if self.kernel.memory() > limits.memory / 2 {
            self.reducer = None;
        }
        self.kernel.store.budget().set_limit(limits.memory);
        let result = job(self, &mut meter);
        self.kernel.store.budget().set_limit(usize::MAX);
        if let Err(error) = &result {
            self.shrink(extent);
            self.kernel.store.rollback(mark);
            let is_full = matches!(
                error,
                Error::Stopped(Stop::Memory | Stop::Handles | Stop::Diverges)
            );
            // What a failed call has left could stand in the way of the next one.
            if is_full && self.kernel.memory() > limits.memory / 8 {
                self.reader.trim();
                self.reducer = None;
                self.kernel.trim();
            }
        }
        result
    }

    /// Reads the definitions of the frozen store again. All their terms are in it.
    fn read_inherited(&mut self) -> Result<(), Error> {
        let limits = unlimited();
        for text in &*self.inherited {
            self.reader
                .define_all(&mut self.kernel.store, text, &mut Meter::new(&limits))?;
        }
        self.inherited_definitions = Some(self.reader.definitions());
        Ok(())
    }

    fn reducer(&mut self) -> (&mut Store, &mut Reducer) {
        let store = &mut self.kernel.store;
        let reducer = self
            .reducer
            .get_or_insert_with(|| Box::new(Reducer::new(store.budget())));
        (store, reducer)
    }

    fn extent(&self) -> Extent {
        Extent {
            definitions: self.reader.definitions() - self.inherited_definitions.unwrap_or(0),
            loaded: self.loaded.len(),
            expansions: self.expansions.len(),
        }
    }

    fn shrink(&mut self, extent: Extent) {
        self.reader
            .forget(self.inherited_definitions.unwrap_or(0) + extent.definitions);
        self.loaded.truncate(extent.loaded);
        self.expansions.truncate(extent.expansions);
    }
}
