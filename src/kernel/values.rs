//! Making values, and looking inside them.

use super::{Kernel, Level, Literal, Meta};
use crate::arena::Stamp;
use crate::machine::Run;
use crate::machine::shared::{Forced, Quoted, Ref, Shared};
use crate::term::{Depth, Term};
use crate::{Diagnostic, Error, Stop};

/// A term in an environment, evaluated as far as anyone has needed it.
///
/// Making one takes constant time. It lives until it is [released](Kernel::release), or its scope ends.
/// `==` compares handles: for conversion, see [`Kernel::equal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Val {
    pub(super) slot: u32,
    pub(super) stamp: Stamp,
}

/// The values of a term's loose indices. [`Kernel::bind`] extends one. It lives as a [`Val`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Env {
    pub(crate) cells: Val,
    pub(crate) len: u32,
}

const _: () = assert!(size_of::<Val>() == 8 && size_of::<Term>() == 8);

impl Env {
    /// The environment of a closed term.
    pub const EMPTY: Self = Self {
        cells: Val {
            slot: 0,
            stamp: Stamp::FIXED,
        },
        len: 0,
    };

    /// How many values it holds.
    pub fn len(self) -> u32 {
        self.len
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }
}

impl Default for Env {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// Whether a defined name is replaced by its body. Rules are used either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unfold {
    /// It is.
    Definitions,
    /// It stays, as an opaque constant does. That keeps terms short, for a message.
    Nothing,
}

/// A value in weak head normal form.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// An abstraction. To go under it, [`apply`](Kernel::apply) the value to a variable.
    Lambda,
    /// A head that does not reduce, with its arguments.
    Neutral(Head, Spine),
    /// A number or a string.
    Literal(Literal),
}

/// The head of a neutral value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Head {
    /// A [variable](Kernel::variable).
    Variable(Level),
    /// A constant, a function that no rule matches, a free name, or a literal that has arguments.
    Constant(Term),
    /// A metavariable with no solution.
    Meta(Meta),
}

/// The arguments of a neutral value. They live as any [`Val`] does that is made at the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spine {
    /// The last argument. The others follow it, last first.
    last: Val,
    len: u32,
}

impl Spine {
    /// How many there are.
    #[inline]
    pub fn len(self) -> usize {
        self.len as usize
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// The one at `position`, from 0.
    #[inline]
    pub fn get(self, position: usize) -> Option<Val> {
        self.iter().nth(position)
    }

    /// All of them, from first to last.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Val> + ExactSizeIterator {
        let Val { slot, stamp } = self.last;
        (slot..slot + self.len)
            .rev()
            .map(move |slot| Val { slot, stamp })
    }

    /// All of them, if there are exactly `N`.
    #[inline]
    pub fn array<const N: usize>(self) -> Option<[Val; N]> {
        let at = |position| Val {
            slot: self.last.slot + (N - 1 - position) as u32,
            ..self.last
        };
        (self.len() == N).then(|| std::array::from_fn(at))
    }
}

impl Kernel {
    /// The value of `term`, whose loose index `i` stands for the `i`th newest value of `env`.
    #[inline]
    pub fn eval(&mut self, term: Term, env: Env) -> Result<Val, Error> {
        let term = self.id(term);
        let loose = self.store.facts(term).loose();
        if loose > env.len {
            return Err(unbound(loose - 1, env.len));
        }
        self.machine.make_room_at_rest(&self.store)?;
        let value = self.machine.delay(&self.store, term, self.cells(env))?;
        Ok(self.root(value)?)
    }

    /// `env` with `value` as its new index 0.
    #[inline]
    pub fn bind(&mut self, env: Env, value: Val) -> Result<Env, Error> {
        let len = Depth::new(env.len + 1)?.get();
        self.machine.make_room_at_rest(&self.store)?;
        let cells = self.machine.bind(self.object(value), self.cells(env));
        Ok(Env {
            cells: self.root(cells)?,
            len,
        })
    }

    /// The variable of this `level`. Variables of one level are equal.
    #[inline]
    pub fn variable(&mut self, level: Level) -> Result<Val, Error> {
        self.machine.make_room_at_rest(&self.store)?;
        let variable = self.machine.variable(Depth::new(level.get())?)?;
        Ok(self.root(variable)?)
    }

    /// A depth at which every value can be quoted. So no value mentions the variable of this level.
    pub fn depth(&self) -> Level {
        Level::new(self.machine.depth.get())
    }

    /// The variable of the level [`depth`](Self::depth).
    pub fn fresh(&mut self) -> Result<Val, Error> {
        self.variable(self.depth())
    }

    /// The application of `fun` to `arg`.
    #[inline]
    pub fn apply(&mut self, fun: Val, arg: Val) -> Result<Val, Error> {
        self.machine.make_room_at_rest(&self.store)?;
        let fun = self.machine.past_indirections(self.object(fun));
        let value = self.machine.apply(&self.store, fun, self.object(arg))?;
        Ok(self.root(value)?)
    }

    /// Evaluates `value` until it is an abstraction, a literal, or a head with arguments.
    #[inline]
    pub fn force(&mut self, value: Val, unfold: Unfold) -> Result<Form, Error> {
        let (forced, spine) = self.take_apart(value, unfold)?;
        let head = match forced {
            Forced::Lambda => return Ok(Form::Lambda),
            Forced::Literal(literal) if spine.is_empty() => return Ok(Form::Literal(literal)),
            Forced::Literal(literal) => Head::Constant(self.literal(&literal)?),
            Forced::Variable(level) => Head::Variable(Level::new(level.bits())),
            Forced::Symbol(symbol) => Head::Constant(self.term(symbol)),
            Forced::Meta(number, _) => Head::Meta(Meta(number)),
        };
        Ok(Form::Neutral(head, spine))
    }

    /// The normal form of `value`, as a term at `depth`, with the solutions of metavariables put in.
    ///
    /// A variable whose level is not below `depth` is an error.
    pub fn quote(&mut self, value: Val, depth: Level, unfold: Unfold) -> Result<Term, Error> {
        let (outer, unfold) = (Depth::new(depth.get())?, unfold == Unfold::Definitions);
        self.read_back(value, depth, |machine, run, at| {
            machine.quote(run, at, outer, unfold)
        })
    }

    /// As [`quote`](Self::quote), but definitions and rules are used only to find the head of `value`.
    ///
    /// So a checker whose types are terms can take one apart without computing its parts.
    pub fn quote_head(&mut self, value: Val, depth: Level) -> Result<Term, Error> {
        let outer = Depth::new(depth.get())?;
        self.read_back(value, depth, |machine, run, at| {
            let head = machine.force_noted(run, at, true)?;
            machine.without_rules(|machine| machine.quote(run, head, outer, false))
        })
    }

    fn read_back(
        &mut self,
        value: Val,
        depth: Level,
        read: impl FnOnce(&mut Shared, &mut Run, Ref) -> Result<Quoted, Stop>,
    ) -> Result<Term, Error> {
        let term = self.compute(|kernel| {
            let at = kernel.object(value);
            let quoted = kernel.run(|machine, run| read(machine, run, at))?;
            quoted.map_err(|level| {
                let (level, depth) = (level.bits(), depth.get());
                Diagnostic::new(format!(
                    "the variable of level {level} is not in scope at depth {depth}"
                ))
                .with_help("quote the value under all the binders that it mentions")
                .into()
            })
        })?;
        Ok(self.term(term))
    }

    #[inline(always)]
    pub(crate) fn take_apart(
        &mut self,
        value: Val,
        unfold: Unfold,
    ) -> Result<(Forced, Spine), Error> {
        let value = self.whnf(value, unfold)?;
        let last = Val {
            slot: self.machine.roots.height(),
            stamp: self.stamp,
        };
        let forced = self.machine.take_apart(value, self.stamp)?;
        let len = self.machine.roots.height() - last.slot;
        Ok((forced, Spine { last, len }))
    }

    #[inline(always)]
    pub(crate) fn whnf(&mut self, value: Val, unfold: Unfold) -> Result<Ref, Error> {
        let unfold = unfold == Unfold::Definitions;
        match self.machine.known_value(self.object(value), unfold) {
            Some(known) => Ok(known),
            None => self.evaluate(value, unfold),
        }
    }

    fn evaluate(&mut self, value: Val, unfold: bool) -> Result<Ref, Error> {
        self.compute(|kernel| {
            let at = kernel.object(value);
            Ok(kernel.run(|machine, run| machine.force(run, at, unfold))?)
        })
    }

    /// A handle for the object at `at`.
    #[inline(always)]
    pub(crate) fn root(&mut self, at: Ref) -> Result<Val, Stop> {
        let slot = self.machine.roots.push(at, self.stamp)?;
        Ok(Val {
            slot,
            stamp: self.stamp,
        })
    }

    /// Where `value` is, until the next collection.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn object(&self, value: Val) -> Ref {
        let root = self
            .machine
            .roots
            .get(value.slot)
            .filter(|root| root.1 == value.stamp);
        root.expect("this value belongs to another kernel, or has been released")
            .0
    }

    #[inline(always)]
    #[track_caller]
    fn cells(&self, env: Env) -> Ref {
        if env.is_empty() {
            Ref::NULL
        } else {
            self.object(env.cells)
        }
    }
}

#[cold]
fn unbound(index: u32, len: u32) -> Error {
    Diagnostic::new(format!(
        "the term mentions index {index}, and the environment holds {len} values"
    ))
    .with_help("bind a value for each loose index")
    .into()
}
