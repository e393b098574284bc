//! Simple types, inferred from the root down, so that a term can be typed while it is being drawn.

use crate::Stop;
use crate::arena::{Budget, Buffer, handle};
use crate::term::{Node, Store, TermId};

/// A type of some [`Inference`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Type(u32);

#[derive(Clone, Copy, Debug)]
enum Shape {
    Unknown,
    Same(Type),
    Arrow(Type, Type),
}

/// The types of one term. There are no base types, so only a cycle makes unification fail.
#[derive(Debug)]
pub(super) struct Inference {
    shapes: Buffer<Shape>,
    /// The types of the variables in scope, outermost first.
    pub(super) scope: Buffer<Type>,
    equations: Buffer<(Type, Type)>,
    unvisited: Buffer<Type>,
    /// The unknowns that the running unification has solved.
    solved: Buffer<Type>,
}

impl Inference {
    /// Starts with `free` variables in scope, of unknown types.
    pub(super) fn new(budget: &Budget, free: u32) -> Result<Self, Stop> {
        let mut inference = Self {
            shapes: Buffer::new(budget),
            scope: Buffer::new(budget),
            equations: Buffer::new(budget),
            unvisited: Buffer::new(budget),
            solved: Buffer::new(budget),
        };
        for _ in 0..free {
            let unknown = inference.unknown()?;
            inference.scope.push(unknown)?;
        }
        Ok(inference)
    }

    pub(super) fn unknown(&mut self) -> Result<Type, Stop> {
        self.add(Shape::Unknown)
    }

    /// For a λ of type `goal`: brings its variable into scope, and returns the type of its body.
    pub(super) fn lam(&mut self, goal: Type) -> Result<Type, Stop> {
        let (goal, shape) = self.resolve(goal);
        let (from, to) = match shape {
            Some(arrow) => arrow,
            None => (self.unknown()?, self.unknown()?),
        };
        self.shapes[goal.0 as usize] = Shape::Arrow(from, to);
        self.scope.push(from)?;
        Ok(to)
    }

    /// For an application of type `goal`: the types of its operator and its operand.
    pub(super) fn app(&mut self, goal: Type) -> Result<(Type, Type), Stop> {
        let operand = self.unknown()?;
        Ok((self.add(Shape::Arrow(operand, goal))?, operand))
    }

    /// Gives variable `index` the type `goal`, if `fuel` steps show that it can have it.
    /// Otherwise nothing changes.
    pub(super) fn var(&mut self, index: u32, goal: Type, mut fuel: u64) -> Result<bool, Stop> {
        let own = self.scope[self.scope.len() - 1 - index as usize];
        self.solved.clear();
        let unified = self.unify(own, goal, &mut fuel)?;
        if !unified {
            for unknown in self.solved.iter() {
                self.shapes[unknown.0 as usize] = Shape::Unknown;
            }
        }
        Ok(unified)
    }

    fn unify(&mut self, left: Type, right: Type, fuel: &mut u64) -> Result<bool, Stop> {
        self.equations.clear();
        self.equations.push((left, right))?;
        while let Some((left, right)) = self.equations.pop() {
            if *fuel == 0 {
                return Ok(false);
            }
            *fuel -= 1;
            let (unknown, solution) = match (self.resolve(left), self.resolve(right)) {
                ((left, _), (right, _)) if left == right => continue,
                ((_, Some(left)), (_, Some(right))) => {
                    let parts = [(left.0, right.0), (left.1, right.1)];
                    self.equations.extend_from_slice(&parts)?;
                    continue;
                }
                // The younger of two unknowns points to the older, which keeps the chains short.
                ((left, None), (right, None)) if left.0 < right.0 => (right, left),
                ((unknown, None), (other, _)) | ((other, _), (unknown, None)) => (unknown, other),
            };
            if !self.is_absent(unknown, solution, fuel)? {
                return Ok(false);
            }
            self.solved.push(unknown)?;
            self.shapes[unknown.0 as usize] = Shape::Same(solution);
        }
        Ok(true)
    }

    /// The occurs check.
    fn is_absent(&mut self, unknown: Type, within: Type, fuel: &mut u64) -> Result<bool, Stop> {
        self.unvisited.clear();
        self.unvisited.push(within)?;
        while let Some(part) = self.unvisited.pop() {
            let (part, arrow) = self.resolve(part);
            if part == unknown || *fuel == 0 {
                return Ok(false);
            }
            *fuel -= 1;
            if let Some((from, to)) = arrow {
                self.unvisited.extend_from_slice(&[from, to])?;
            }
        }
        Ok(true)
    }

    /// What `ty` is the same as, and its parts if that is an arrow.
    fn resolve(&self, mut ty: Type) -> (Type, Option<(Type, Type)>) {
        loop {
            match self.shapes[ty.0 as usize] {
                Shape::Same(other) => ty = other,
                Shape::Unknown => return (ty, None),
                Shape::Arrow(from, to) => return (ty, Some((from, to))),
            }
        }
    }

    fn add(&mut self, shape: Shape) -> Result<Type, Stop> {
        let ty = Type(handle(self.shapes.len())?);
        self.shapes.push(shape)?;
        Ok(ty)
    }
}

/// Whether `term` has a simple type. It is walked as a tree, so it should be small.
pub(crate) fn is_typable(store: &Store, term: TermId) -> Result<bool, Stop> {
    let mut types = Inference::new(store.budget(), store.facts(term).loose())?;
    let mut unchecked = Buffer::new(store.budget());
    unchecked.push((term, types.unknown()?, types.scope.len()))?;
    while let Some((term, goal, scope)) = unchecked.pop() {
        types.scope.truncate(scope);
        match store.node(term) {
            Node::Free(_) => unreachable!("generated terms have no names"),
            Node::Var(index) => {
                if !types.var(index.get(), goal, u64::MAX)? {
                    return Ok(false);
                }
            }
            Node::Lam(body) => unchecked.push((body, types.lam(goal)?, scope + 1))?,
            Node::App(fun, arg) => {
                let (operator, operand) = types.app(goal)?;
                unchecked.extend_from_slice(&[(arg, operand, scope), (fun, operator, scope)])?;
            }
        }
    }
    Ok(true)
}
