//! Solving equations between types, in nearly linear time.
//!
//! This is Huet's unification: it merges classes of nodes, and would accept cyclic types. An occurs
//! check at each merge is quadratic, so one audit at the end finds the cycles, and with them the
//! hidden types that left their `open`. Only then is the first equation at fault sought, by bisection.

use super::types::{Graph, Shape, Ty};
use crate::Stop;
use crate::arena::Buffer;
use crate::limits::Meter;

/// The equations of one program, over the nodes of `graph`.
#[derive(Debug)]
pub(super) struct Problem {
    pub(super) graph: Graph,
    pub(super) equations: Buffer<[Ty; 2]>,
    /// For each [`Shape::Hidden`], the first node made after its `open` ended. The nodes from the
    /// hidden type up to that one are those that may mention it.
    pub(super) scope_ends: Buffer<Ty>,
    /// A node through which types may be cyclic: see [`Shape::Answer`].
    pub(super) answer: Option<Ty>,
}

/// Why equations have no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    /// Two different shapes must be equal.
    Clash,
    /// A type must contain itself.
    Infinite,
    /// A hidden type must be known outside its `open`.
    Escape,
}

/// The most general solution of some of a problem's equations.
#[derive(Debug)]
pub(super) struct Solver<'a> {
    problem: &'a Problem,
    /// The union-find forest. The root of a class is an unknown only if all its members are.
    parents: Buffer<Ty>,
}

/// How far the audit has come with a class.
#[derive(Clone, Copy)]
enum Visit {
    New,
    Open,
    /// The nodes that may have this type lie from the first of these up to the second.
    Done(Ty, Ty),
}

impl<'a> Solver<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let parents = Buffer::new(problem.graph.budget());
        Self { problem, parents }
    }

    /// Solves all equations, or those before the first that cannot hold, which it returns.
    pub(super) fn solve(&mut self, meter: &mut Meter) -> Result<Option<(usize, Flaw)>, Stop> {
        let Some((mut bad, mut flaw)) = self.attempt(self.problem.equations.len(), meter)? else {
            return Ok(None);
        };
        // The first `good` equations have a solution, and the first `bad` have none.
        let mut good = 0;
        while good + 1 < bad {
            let probe = match flaw {
                Flaw::Clash => bad - 1,
                Flaw::Infinite | Flaw::Escape => good.midpoint(bad),
            };
            match self.attempt(probe, meter)? {
                None => good = probe,
                Some(failure) => (bad, flaw) = failure,
            }
        }
        self.attempt(good, meter)?;
        Ok(Some((good, flaw)))
    }

    /// Solves the first `count` equations afresh, or says how many suffice to fail, and why.
    fn attempt(&mut self, count: usize, meter: &mut Meter) -> Result<Option<(usize, Flaw)>, Stop> {
        let Problem {
            graph, equations, ..
        } = self.problem;
        self.parents.clear();
        graph.nodes().try_for_each(|ty| self.parents.push(ty))?;
        let mut todo = Buffer::new(graph.budget());
        for (index, &equation) in equations[..count].iter().enumerate() {
            todo.push(equation)?;
            while let Some([a, b]) = todo.pop() {
                meter.tick()?;
                let (a, b) = (self.find(a), self.find(b));
                match (graph[a], graph[b]) {
                    _ if a == b => {}
                    (_, Shape::Unknown) => self.parents[b.index()] = a,
                    (Shape::Unknown, _) => self.parents[a.index()] = b,
                    (Shape::Binary(f, a1, a2), Shape::Binary(g, b1, b2)) if f == g => {
                        self.parents[a.max(b).index()] = a.min(b);
                        todo.extend_from_slice(&[[a2, b2], [a1, b1]])?;
                    }
                    _ => return Ok(Some((index + 1, Flaw::Clash))),
                }
            }
        }
        Ok(self.audit(meter)?.map(|flaw| (count, flaw)))
    }

    /// Looks for a cycle, and for a node that lies outside the scope of a hidden type in it.
    fn audit(&mut self, meter: &mut Meter) -> Result<Option<Flaw>, Stop> {
        const ANYWHERE: Visit = Visit::Done(Ty::NAT, Ty::LAST);
        let Problem {
            graph, scope_ends, ..
        } = self.problem;
        let (mut visits, mut path) = (Buffer::new(graph.budget()), Buffer::new(graph.budget()));
        visits.resize(graph.nodes().len(), Visit::New)?;
        if let Some(answer) = self.answer() {
            visits[answer.index()] = ANYWHERE;
        }
        for node in graph.nodes() {
            let class = self.find(node);
            path.push(class)?;
            while let Some(&ty) = path.last() {
                meter.tick()?;
                visits[ty.index()] = match (visits[ty.index()], graph[ty]) {
                    (Visit::Done(..), _) => {
                        path.pop();
                        continue;
                    }
                    (_, Shape::Hidden(open)) => Visit::Done(ty, scope_ends[open as usize]),
                    (_, Shape::Binary(_, a, b)) => {
                        let (a, b) = (self.find(a), self.find(b));
                        visits[ty.index()] = Visit::Open;
                        match (visits[a.index()], visits[b.index()]) {
                            (Visit::Open, _) | (_, Visit::Open) => return Ok(Some(Flaw::Infinite)),
                            (Visit::New, _) => path.push(a).map(|()| Visit::Open)?,
                            (_, Visit::New) => path.push(b).map(|()| Visit::Open)?,
                            (Visit::Done(a1, a2), Visit::Done(b1, b2)) => {
                                Visit::Done(a1.max(b1), a2.min(b2))
                            }
                        }
                    }
                    _ => ANYWHERE,
                };
            }
            if matches!(visits[class.index()], Visit::Done(from, to) if !(from..to).contains(&node))
            {
                return Ok(Some(Flaw::Escape));
            }
        }
        Ok(None)
    }

    /// The solved `types` in a graph of their own, with variables numbered from left to right.
    pub(super) fn export<const N: usize>(
        &mut self,
        types: [Ty; N],
        meter: &mut Meter,
    ) -> Result<(Graph, [Ty; N]), Stop> {
        let graph = &self.problem.graph;
        let mut out = Graph::new(graph.budget())?;
        let (mut copies, mut path) = (Buffer::new(graph.budget()), Buffer::new(graph.budget()));
        copies.resize(graph.nodes().len(), None)?;
        if let Some(answer) = self.answer() {
            copies[answer.index()] = Some(Ty::ANSWER);
        }
        let types = types.map(|ty| self.find(ty));
        types.iter().rev().try_for_each(|&ty| path.push(ty))?;
        let (mut variables, mut hidden) = (0.., 0..);
        while let Some(&ty) = path.last() {
            meter.tick()?;
            if copies[ty.index()].is_some() {
                path.pop();
                continue;
            }
            let shape = match graph[ty] {
                Shape::Unknown | Shape::Variable(_) => variables.next().map(Shape::Variable),
                Shape::Hidden(_) => hidden.next().map(Shape::Hidden),
                Shape::Binary(former, a, b) => {
                    let (a, b) = (self.find(a), self.find(b));
                    match (copies[a.index()], copies[b.index()]) {
                        (None, _) => path.push(a).map(|()| None)?,
                        (_, None) => path.push(b).map(|()| None)?,
                        (Some(a), Some(b)) => Some(Shape::Binary(former, a, b)),
                    }
                }
                leaf @ (Shape::Nat | Shape::Unit | Shape::Answer) => Some(leaf),
            };
            copies[ty.index()] = shape.map(|shape| out.add(shape)).transpose()?;
        }
        let copy = |ty: Ty| copies[ty.index()].expect("each of the types was on the path");
        Ok((out, types.map(copy)))
    }

    fn answer(&mut self) -> Option<Ty> {
        self.problem.answer.map(|answer| self.find(answer))
    }

    /// The root of the class of `ty`. Halves the path to it.
    fn find(&mut self, mut ty: Ty) -> Ty {
        while self.parents[ty.index()] != ty {
            let grandparent = self.parents[self.parents[ty.index()].index()];
            self.parents[ty.index()] = grandparent;
            ty = grandparent;
        }
        ty
    }
}
