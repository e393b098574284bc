//! Metavariables, and pattern unification (Miller, "A Logic Programming Language with
//! Lambda-Abstraction, Function Variables, and Simple Unification").
//!
//! Unification is conversion with a hook that takes over wherever a metavariable is in the way.

use super::scopes::Attempt;
use super::{Answer, Env, Kernel, Meta, Question, Spine, Stage, Unfold, Val};
use crate::arena::{Buffer, Map};
use crate::limits::Meter;
use crate::machine::shared::{Forced, Meaning, Signature};
use crate::term::{self, Atom, Index, Node, Store, TermId};
use crate::{Diagnostic, Error, Stop};

/// What came of [`Kernel::unify`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unified {
    /// The values are now convertible.
    Solved,
    /// No solutions can make them so, since these two parts differ. Nothing has been solved.
    Impossible([Val; 2]),
    /// That depends on these metavariables. What was certain has been solved.
    Blocked(Vec<Meta>),
}

/// The state of one pass over a pair.
#[derive(Default)]
struct Pass {
    blockers: Vec<Meta>,
    has_solved: bool,
}

impl Kernel {
    /// A new metavariable, and its value. [Quoting](Self::quote) that gives its term.
    ///
    /// It stands for a closed value. To let a hole depend on its context, apply it to the variables.
    pub fn meta(&mut self) -> Result<(Meta, Val), Error> {
        self.machine.make_room_at_rest(&self.store)?;
        let number = self.store.new_meta()?;
        let meta = self.machine.meta(number)?;
        Ok((Meta(number), self.root(meta)?))
    }

    /// Makes `solution` the value of `meta`. Values that were stuck on it go on when next looked at.
    ///
    /// Nothing is checked: a solution that mentions its own metavariable may run into a limit.
    pub fn solve(&mut self, meta: Val, solution: Val) -> Result<(), Error> {
        let found = match self.machine.unsolved(self.object(meta)) {
            None => self
                .whnf(meta, Unfold::Nothing)
                .map(|value| self.machine.unsolved(value))?,
            found => found,
        };
        let Some((meta, number)) = found else {
            let fault = Diagnostic::new("this value is no metavariable, or has a solution already");
            return Err(fault.with_help("unify it instead").into());
        };
        Ok(self
            .machine
            .solve(meta, self.object(solution), self.is_guarded(number))?)
    }

    /// Solves metavariables so that two values become convertible, where there is only one way to.
    ///
    /// `?m x y = t` is solved if its arguments are distinct variables, and `t` mentions neither `?m` nor
    /// another variable. If a limit is met, nothing has been solved.
    ///
    /// ```
    /// use knorm::kernel::{Env, Kernel, Level, Unified};
    /// use knorm::{Limits, Unfold};
    ///
    /// let mut kernel = Kernel::new(Limits::default());
    /// let ((_, hole), x) = (kernel.meta()?, kernel.variable(Level::ZERO)?);
    /// let twice = kernel.parse(r"\x. pair x x")?;
    /// let twice = kernel.eval(twice, Env::EMPTY)?;
    /// let (left, right) = (kernel.apply(hole, x)?, kernel.apply(twice, x)?);
    /// assert!(matches!(kernel.unify(hole, right)?, Unified::Impossible(_)));
    /// assert_eq!(kernel.unify(left, right)?, Unified::Solved);
    /// let solution = kernel.quote(hole, Level::ZERO, Unfold::Nothing)?;
    /// assert_eq!(kernel.print(solution)?, r"\a. pair a a");
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn unify(&mut self, left: Val, right: Val) -> Result<Unified, Error> {
        self.unify_with(left, right, &mut |_, _| Ok(Answer::Decline))
    }

    /// The same, with a `hook` as for [`compare`](Self::compare). It is asked first.
    pub fn unify_with(
        &mut self,
        left: Val,
        right: Val,
        hook: &mut impl FnMut(&mut Self, Question) -> Result<Answer, Error>,
    ) -> Result<Unified, Error> {
        let mut attempt = Attempt::new(self);
        let unified = attempt.kernel.call(|kernel| {
            loop {
                let mut pass = Pass::default();
                let parts = kernel.compare(left, right, &mut |kernel, question| match hook(
                    kernel, question,
                )? {
                    Answer::Decline if question.stage == Stage::Before && !question.guessing => {
                        kernel.unify_heads(question.pair, &mut pass)
                    }
                    answer => Ok(answer),
                })?;
                pass.blockers.sort_unstable();
                pass.blockers.dedup();
                match parts {
                    Some(parts) => return Ok(Unified::Impossible(parts)),
                    None if pass.blockers.is_empty() => return Ok(Unified::Solved),
                    None if !pass.has_solved => return Ok(Unified::Blocked(pass.blockers)),
                    None => {}
                }
            }
        });
        attempt.is_kept = matches!(unified, Ok(Unified::Solved | Unified::Blocked(_)));
        unified
    }

    /// Whether `term` may mention a metavariable with no solution, now or after an undoing.
    pub(super) fn depends_on_holes(&mut self, term: TermId) -> Result<bool, Error> {
        let (mut mentioned, mut open, frame) = (Vec::new(), Vec::new(), self.frame());
        self.on_terms(|store, meter| Ok(add_metas(store, term, meter, &mut mentioned)?))?;
        for &Meta(number) in &mentioned {
            let meta = self.term(TermId::free(term::Name::new(Atom::Meta(number))?));
            let meta = self.eval(meta, Env::EMPTY)?;
            // A solution that cannot be read may hide anything.
            let Ok(solution) = self.quote(meta, self.depth(), Unfold::Nothing) else {
                open.push(Meta(number));
                break;
            };
            self.on_terms(|store, meter| Ok(add_metas(store, solution.id, meter, &mut open)?))?;
        }
        self.release(frame, &mut [])?;
        Ok(!open.is_empty() || !mentioned.is_empty() && self.machine.solutions() > 0)
    }

    /// The ways to read a value back in search of metavariables, which a name may hide.
    fn unfoldings(&self) -> &'static [Unfold] {
        if self.machine.signature.features.definitions_with_metas {
            &[Unfold::Definitions]
        } else {
            &[Unfold::Nothing, Unfold::Definitions]
        }
    }

    /// Solves or postpones `pair`, if a metavariable may change the head of either side.
    fn unify_heads(&mut self, pair: [Val; 2], pass: &mut Pass) -> Result<Answer, Error> {
        if !pair
            .iter()
            .any(|&side| self.machine.is_flexible(self.object(side)))
        {
            return Ok(Answer::Decline);
        }
        let (mut blockers, mut is_impossible) = (Vec::new(), false);
        // A solution keeps its names folded, unless the other side is only a name for a metavariable.
        for (side, unfold) in [
            (0, Unfold::Nothing),
            (1, Unfold::Nothing),
            (0, Unfold::Definitions),
            (1, Unfold::Definitions),
        ] {
            let value = self.whnf(pair[side], unfold)?;
            if !self.machine.is_flexible(value)
                || unfold == Unfold::Definitions
                    && self.machine.is_flexible(self.object(pair[side]))
            {
                continue;
            }
            let (Forced::Meta(number, meta), spine) = self.take_apart(pair[side], unfold)? else {
                let call = self.quote(pair[side], self.depth(), self.unfoldings()[0])?;
                self.on_terms(|store, meter| Ok(add_metas(store, call.id, meter, &mut blockers)?))?;
                continue;
            };
            let meta = self.root(meta)?;
            match self.solve_pattern(meta, number, spine, pair[1 - side], &mut blockers)? {
                Some(true) => {
                    pass.has_solved = true;
                    return Ok(Answer::Equal);
                }
                Some(false) => is_impossible = true,
                None => blockers.push(Meta(number)),
            }
        }
        if blockers.is_empty() && !is_impossible {
            return Ok(Answer::Decline);
        }
        if !self.equal(pair[0], pair[1])? {
            if is_impossible {
                return Ok(Answer::Different);
            }
            pass.blockers.append(&mut blockers);
        }
        Ok(Answer::Equal)
    }

    /// Solves `meta spine = other`, and says whether there is a solution, unless that is not known yet.
    fn solve_pattern(
        &mut self,
        meta: Val,
        number: u32,
        spine: Spine,
        other: Val,
        blockers: &mut Vec<Meta>,
    ) -> Result<Option<bool>, Error> {
        let (depth, mut bound) = (self.machine.depth, Vec::new());
        for argument in spine.iter() {
            match self.take_apart(argument, Unfold::Definitions)? {
                (Forced::Variable(level), spine) if spine.is_empty() => {
                    bound.push(depth.index_of(level)?)
                }
                (Forced::Meta(number, _), _) => {
                    return Ok(None).inspect(|_| blockers.push(Meta(number)));
                }
                _ => return Ok(None),
            }
        }
        let mut distinct = bound.clone();
        distinct.sort_unstable();
        distinct.dedup();
        if distinct.len() < bound.len() {
            return Ok(None);
        }
        let (mut term, mut metas) = (TermId::var(Index::ZERO), Vec::new());
        for &unfold in self.unfoldings() {
            (term, metas) = (self.quote(other, self.depth(), unfold)?.id, Vec::new());
            let solution = self.on_terms(|store, meter| {
                add_metas(store, term, meter, &mut metas)?;
                Ok(term::abstract_over(store, term, &bound, |_| false, meter)?)
            })?;
            if let Some(solution) = solution.filter(|_| !metas.contains(&Meta(number))) {
                let solution = self.eval(self.term(solution), Env::EMPTY)?;
                return self.solve(meta, solution).map(|()| Some(true));
            }
        }
        let (signature, mut meter) = (&self.machine.signature, Meter::new(&self.limits));
        if metas.is_empty()
            || has_rigid_fault(&self.store, signature, term, number, &distinct, &mut meter)?
        {
            return Ok(Some(false));
        }
        blockers.append(&mut metas);
        Ok(None)
    }
}

fn add_metas(
    store: &Store,
    term: TermId,
    meter: &mut Meter,
    metas: &mut Vec<Meta>,
) -> Result<(), Stop> {
    store.walk(term, meter, |term, _| {
        if let Some(Atom::Meta(number)) = term.as_name().map(term::Name::atom) {
            metas.push(Meta(number));
        }
        Ok(store.facts(term).has_names())
    })
}

/// Whether the normal form `root` has a fault that no solution can take away: a loose index that is not
/// among the sorted `bound`, or the metavariable `number` under a constructor, with nothing else but λs above it.
fn has_rigid_fault(
    store: &Store,
    signature: &Signature,
    root: TermId,
    number: u32,
    bound: &[Index],
    meter: &mut Meter,
) -> Result<bool, Stop> {
    // A term, the binders around it, and whether only constructors are above it.
    let (mut parts, mut seen) = (Buffer::new(store.budget()), Map::new(store.budget()));
    // Under λs alone it may have a solution: `?m x = λy. ?m y x` has those that ignore both.
    let (mut body, mut binders) = (root, 0);
    while let Node::Lam(inner) = store.node(body) {
        meter.tick()?;
        (body, binders) = (inner, binders + 1);
    }
    parts.push((body, binders, true))?;
    while let Some(part @ (mut head, binders, is_built)) = parts.pop() {
        if seen.insert(part, ())?.is_some() {
            continue;
        }
        while let Node::App(fun, _) = store.node(head) {
            meter.tick()?;
            head = fun;
        }
        let is_built = match store.node(head) {
            Node::Lam(body) => {
                parts.push((body, binders + 1, is_built))?;
                continue;
            }
            Node::Var(index)
                if index
                    .outside(binders)
                    .is_some_and(|it| bound.binary_search(&it).is_err()) =>
            {
                return Ok(true);
            }
            Node::Var(_) | Node::App(..) => false,
            Node::Free(name) => match name.atom() {
                Atom::Meta(other) if other == number && is_built && part.0 != body => {
                    return Ok(true);
                }
                Atom::Meta(_) => continue,
                Atom::Symbol(_) if signature.meaning(head) == Meaning::Function => continue,
                Atom::Symbol(_) | Atom::Small(_) | Atom::Natural(_) | Atom::Text(_) => is_built,
            },
        };
        let mut term = part.0;
        while let Node::App(fun, arg) = store.node(term) {
            parts.push((arg, binders, is_built))?;
            term = fun;
        }
    }
    Ok(false)
}
