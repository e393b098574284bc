//! The equations between types that the left side of a rule gives.
//!
//! Unification keeps to what must hold in every instance. It takes apart only heads that are
//! injective, and so, unlike the kernel's `unify`, it never guesses. What it cannot solve is assumed.

use knorm::kernel::{Index, Node, Unfold};
use knorm::{Error, Term};

use super::signature::Signature;
use super::syntax::{Status, narrow};
use super::theory::{Theory, spine};

/// Two terms under the rule's variables and perhaps more, for all values of which they are equal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Equation {
    pub(super) depth: u32,
    pub(super) sides: [Term; 2],
}

#[derive(Debug)]
pub(super) struct Assumptions {
    /// What each variable of the rule stands for, by level: itself, unless it has been solved.
    images: Vec<Term>,
    has_solutions: bool,
    unsolved: Vec<Equation>,
    /// Whether two different rigid heads met.
    pub(super) is_absurd: bool,
}

impl Assumptions {
    pub(super) fn solve(
        theory: &mut Theory,
        signature: &Signature,
        variables: u32,
        equations: Vec<Equation>,
    ) -> Result<Self, Error> {
        let images = (0..variables).rev().map(|index| theory.var(index));
        let mut this = Self {
            images: images.collect::<Result<_, _>>()?,
            has_solutions: false,
            unsolved: Vec::new(),
            is_absurd: false,
        };
        let mut pending = equations;
        while let Some(Equation { depth, mut sides }) = pending.pop() {
            for side in &mut sides {
                *side = this.substitute(theory, depth, *side)?;
            }
            if sides[0] == sides[1] {
                continue;
            }
            let [left, right] = [theory.whnf(sides[0])?, theory.whnf(sides[1])?];
            let sides = [left, right];
            if left == right {
                continue;
            }
            if this.assign(theory, depth, sides)? || this.assign(theory, depth, [right, left])? {
                pending.append(&mut this.unsolved);
                continue;
            }
            let statuses = sides.map(|side| this.status(theory, signature, depth, side));
            match (statuses, parts(theory, depth, sides)?) {
                ([Status::Static | Status::Injective, _], Some(parts)) => pending.extend(parts),
                ([Status::Static, Status::Static], None) => this.is_absurd = true,
                _ => this.unsolved.push(Equation { depth, sides }),
            }
        }
        Ok(this)
    }

    /// `term`, at `depth`, with the solutions in the place of their variables.
    pub(super) fn substitute(
        &self,
        theory: &mut Theory,
        depth: u32,
        term: Term,
    ) -> Result<Term, Error> {
        let bound = depth - self.variables();
        if !self.has_solutions || theory.kernel.facts(term).loose() <= bound {
            return Ok(term);
        }
        let mut images = Vec::new();
        for &image in &self.images {
            images.push(theory.moved(image, self.variables(), depth)?);
        }
        for index in (0..bound).rev() {
            images.push(theory.var(index)?);
        }
        theory.kernel.instantiate(term, &images)
    }

    /// Whether two terms at `depth` are equal by conversion, the assumptions and congruence.
    pub(super) fn convertible(
        &self,
        theory: &mut Theory,
        depth: u32,
        mut sides: [Term; 2],
    ) -> Result<bool, Error> {
        for side in &mut sides {
            *side = self.substitute(theory, depth, *side)?;
        }
        let mut pending = vec![Equation { depth, sides }];
        while let Some(Equation { depth, sides }) = pending.pop() {
            if theory.convertible(sides[0], sides[1])? || self.has(theory, depth, sides)? {
                continue;
            } else if self.unsolved.is_empty() {
                return Ok(false);
            }
            let sides = [theory.whnf(sides[0])?, theory.whnf(sides[1])?];
            match parts(theory, depth, sides)? {
                Some(parts) => pending.extend(parts),
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    fn variables(&self) -> u32 {
        narrow(self.images.len())
    }

    /// Whether `sides` are those of an unsolved equation.
    fn has(&self, theory: &mut Theory, depth: u32, sides: [Term; 2]) -> Result<bool, Error> {
        for assumed in &self.unsolved {
            // One that mentions none of its own bound variables holds outside their binders too.
            let (mut terms, mut from) = (assumed.sides, assumed.depth);
            if let [Some(left), Some(right)] = [
                restricted(theory, terms[0], from, self.variables(), &[])?,
                restricted(theory, terms[1], from, self.variables(), &[])?,
            ] {
                (terms, from) = ([left, right], self.variables());
            }
            if from > depth {
                continue;
            }
            let left = theory.moved(terms[0], from, depth)?;
            let right = theory.moved(terms[1], from, depth)?;
            for [left, right] in [[left, right], [right, left]] {
                if theory.convertible(left, sides[0])? && theory.convertible(right, sides[1])? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// What the head of a reduced term allows. A variable of the rule may turn out to be anything.
    fn status(&self, theory: &Theory, signature: &Signature, depth: u32, term: Term) -> Status {
        let (head, _) = spine(theory.kernel, term);
        match theory.kernel.view(head) {
            Node::Var(index) if index.get() >= depth - self.variables() => Status::Definable,
            _ => signature
                .symbol(head)
                .map_or(Status::Static, |it| it.status),
        }
    }

    /// Solves `X x₁ … xₙ = value` by `X := λx₁ … xₙ. value`, if the equation has that form.
    fn assign(
        &mut self,
        theory: &mut Theory,
        depth: u32,
        [flexible, value]: [Term; 2],
    ) -> Result<bool, Error> {
        let binders = depth - self.variables();
        let index_of = |term| match theory.kernel.view(term) {
            Node::Var(index) => Some(index.get()),
            _ => None,
        };
        let (head, arguments) = spine(theory.kernel, flexible);
        let Some(solved) = index_of(head).and_then(|index| index.checked_sub(binders)) else {
            return Ok(false);
        };
        let mut bound = Vec::new();
        for argument in arguments {
            match index_of(argument) {
                Some(index) if index < binders && !bound.contains(&index) => bound.push(index),
                Some(_) | None => return Ok(false),
            }
        }
        let Some(body) = abstracted(theory, value, depth, self.variables(), &bound)? else {
            return Ok(false);
        };
        let mut solution = (bound.iter()).try_fold(body, |body, _| theory.kernel.lam(body))?;
        if theory.kernel.mentions(solution, Index::new(solved))? {
            solution = theory.normalize(solution, Unfold::Definitions)?;
            if theory.kernel.mentions(solution, Index::new(solved))? {
                return Ok(false);
            }
        }
        let only = (0..self.variables())
            .rev()
            .map(|index| match index == solved {
                true => Ok(solution),
                false => theory.var(index),
            });
        let only = only.collect::<Result<Vec<_>, _>>()?;
        for image in &mut self.images {
            *image = theory.kernel.instantiate(*image, &only)?;
        }
        self.has_solutions = true;
        Ok(true)
    }
}

/// The equations between the parts of two reduced terms, if they have one head or one is a λ.
fn parts(
    theory: &mut Theory,
    depth: u32,
    mut sides: [Term; 2],
) -> Result<Option<Vec<Equation>>, Error> {
    let is_lam = sides.map(|side| matches!(theory.kernel.view(side), Node::Lam(_)));
    if is_lam == [true; 2] || is_lam.contains(&true) && theory.options.eta {
        for side in &mut sides {
            *side = match theory.kernel.view(*side) {
                Node::Lam(body) => body,
                _ => {
                    let (fun, variable) = (theory.kernel.shift(*side, 1)?, theory.var(0)?);
                    theory.kernel.app(fun, variable)?
                }
            };
        }
        let depth = depth + 1;
        return Ok(Some(vec![Equation { depth, sides }]));
    }
    let [(left, lefts), (right, rights)] = sides.map(|side| spine(theory.kernel, side));
    let is_alike = left == right && lefts.len() == rights.len();
    let pairs = lefts.into_iter().zip(rights).rev();
    let equations = pairs.map(|(left, right)| Equation {
        depth,
        sides: [left, right],
    });
    Ok(is_alike.then(|| equations.collect()))
}

/// As [`restricted`], but it reduces `term` if that may get rid of a variable.
pub(super) fn abstracted(
    theory: &mut Theory,
    term: Term,
    depth: u32,
    outer: u32,
    bound: &[u32],
) -> Result<Option<Term>, Error> {
    if let Some(term) = restricted(theory, term, depth, outer, bound)? {
        return Ok(Some(term));
    }
    let normal = theory.normalize(term, Unfold::Definitions)?;
    restricted(theory, normal, depth, outer, bound)
}

/// `term`, which lies at `depth`, under just the `outer` variables and then the indices `bound`.
/// There is none if it mentions another variable.
fn restricted(
    theory: &mut Theory,
    term: Term,
    depth: u32,
    outer: u32,
    bound: &[u32],
) -> Result<Option<Term>, Error> {
    if depth == outer {
        return Ok(Some(term));
    }
    let (kept, mut images) = (narrow(bound.len()), Vec::new());
    for index in (0..theory.kernel.facts(term).loose()).rev() {
        let image = match index.checked_sub(depth - outer) {
            Some(beyond) => Some(beyond + kept),
            None => bound.iter().rev().position(|&it| it == index).map(narrow),
        };
        images.push(match image {
            Some(image) => theory.var(image)?,
            None if theory.kernel.mentions(term, Index::new(index))? => return Ok(None),
            None => theory.builtins.hole,
        });
    }
    theory.kernel.instantiate(term, &images).map(Some)
}
