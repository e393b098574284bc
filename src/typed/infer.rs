//! The typing rules of both languages. Each rule states equations, which [`Solver`] then solves.
//!
//! Types are simple: `let` does not generalize.

use super::Language;
use super::text::excerpt;
use super::tree::{Binary, Event, Expr, Node, PerVar, Tree, Unary, pop};
use super::types::{Former, Graph, Shape, Ty, Type};
use super::unify::{Flaw, Problem, Solver};
use crate::arena::{Buffer, handle};
use crate::limits::Meter;
use crate::{Diagnostic, Error, Stop};

/// The principal type of `tree`.
pub(super) fn infer(tree: &Tree, language: Language, meter: &mut Meter) -> Result<Type, Error> {
    let (rules, ty) = Rules::apply(tree, language, meter)?;
    let (graph, [root]) = rules.solve(meter)?.export([ty], meter)?;
    Ok(Type { graph, root })
}

/// Whether `tree` has the type `claimed`, whatever types its variables stand for.
pub(super) fn check(
    tree: &Tree,
    language: Language,
    claimed: &Type,
    meter: &mut Meter,
) -> Result<(), Error> {
    let (mut rules, found) = Rules::apply(tree, language, meter)?;
    let answer = rules.graph().unknown()?;
    let mut recursive = false;
    let claimed = claimed.copy_into(rules.graph(), meter, |graph, shape| match shape {
        Shape::Answer => Ok(answer),
        Shape::Binary(_, _, to) => {
            recursive |= to == answer;
            graph.add(shape)
        }
        _ => graph.add(shape),
    })?;
    rules.require(tree.root(), answer, claimed, Role::Program)?;
    rules.require(tree.root(), found, claimed, Role::Program)?;
    // These two go first, so that the answer type is known before any cycle passes through it.
    rules.problem.equations.rotate_right(2);
    rules.origins.rotate_right(2);
    rules.problem.answer = recursive.then_some(answer);
    rules.solve(meter).map(drop)
}

/// Why an expression must have a certain type.
#[derive(Clone, Copy, Debug)]
enum Role {
    Natural,
    Projected,
    Function,
    Code,
    Argument,
    Arm,
    Result,
    Packed,
    Opened,
    Program,
}

impl Role {
    fn rule(self) -> &'static str {
        match self {
            Self::Natural => "`pred`, `+` and the test of `ifz` take naturals",
            Self::Projected => "`fst` and `snd` take a pair",
            Self::Function => "only a function can be given an argument",
            Self::Code => "only code can be given an argument; `open` a closure to get its code",
            Self::Argument => {
                "an argument must have the parameter's type, which is the same at every call"
            }
            Self::Arm => "both arms of `ifz` must have one type",
            Self::Result => "a function must return what its recursive calls are used as",
            Self::Packed => "a closure's code must take `(closure, (argument, environment))`",
            Self::Opened => "`open` takes a closure",
            Self::Program => "a pass must preserve the program's type",
        }
    }
}

struct Rules<'a> {
    tree: &'a Tree,
    problem: Problem,
    /// For each equation, the expression whose type is its left side.
    origins: Buffer<(Expr, Role)>,
    context: PerVar<Ty>,
    /// The types of the expressions whose parent has not been reached.
    types: Buffer<Ty>,
    /// What `App` applies: functions in the source language, and code in the target.
    applied: (Former, Role),
}

impl<'a> Rules<'a> {
    /// The equations of `tree`, and its type in terms of their unknowns.
    fn apply(tree: &'a Tree, language: Language, meter: &mut Meter) -> Result<(Self, Ty), Stop> {
        let budget = tree.budget();
        let mut rules = Self {
            tree,
            problem: Problem {
                graph: Graph::new(budget)?,
                equations: Buffer::new(budget),
                scope_ends: Buffer::new(budget),
                answer: None,
            },
            origins: Buffer::new(budget),
            context: tree.per_var(Ty::UNIT)?,
            types: Buffer::new(budget),
            applied: match language {
                Language::Source => (Former::Function, Role::Function),
                Language::Target | Language::Hoisted => (Former::Code, Role::Code),
            },
        };
        let mut walk = tree.walk();
        while let Some(event) = walk.next(meter)? {
            match event {
                Event::Bind(expr) => rules.assume(tree[expr])?,
                Event::Exit(expr) => {
                    let ty = rules.conclude(tree[expr])?;
                    rules.types.push(ty)?;
                }
            }
        }
        let ty = pop(&mut rules.types);
        Ok((rules, ty))
    }

    /// Gives types to the variables that `node` binds.
    fn assume(&mut self, node: Node) -> Result<(), Stop> {
        match node {
            Node::Let(x, ..) => self.context[x] = pop(&mut self.types),
            Node::Code(x, _) => self.context[x] = self.graph().unknown()?,
            // f : A -> B, x : A
            Node::Fix(f, x, _) => {
                let (from, to) = (self.graph().unknown()?, self.graph().unknown()?);
                self.context[f] = self.graph().binary(Former::Function, from, to)?;
                self.context[x] = from;
                self.types.push(to)?;
            }
            // closure : A -> B  ⊢  f : (A -> B) * (A * E) => B, e : E, for a fresh E
            Node::Open(closure, f, e, _) => {
                let ty = pop(&mut self.types);
                let (from, to) = self.split(closure, ty, Former::Function, Role::Opened)?;
                let open = handle(self.problem.scope_ends.len())?;
                self.problem.scope_ends.push(Ty::LAST)?;
                let hidden = self.graph().add(Shape::Hidden(open))?;
                self.context[f] = self.code_of(ty, from, to, hidden)?;
                self.context[e] = hidden;
            }
            Node::Var(_)
            | Node::Nat(_)
            | Node::Unit
            | Node::Unary(..)
            | Node::Binary(..)
            | Node::Ifz(..) => {}
        }
        Ok(())
    }

    /// The type of `node`, from those of its children.
    fn conclude(&mut self, node: Node) -> Result<Ty, Stop> {
        match node {
            Node::Var(var) => Ok(self.context[var]),
            Node::Nat(_) => Ok(Ty::NAT),
            Node::Unit => Ok(Ty::UNIT),
            Node::Unary(op, operand) => {
                let ty = pop(&mut self.types);
                if op == Unary::Pred {
                    return self.require(operand, ty, Ty::NAT, Role::Natural);
                }
                let (first, second) = self.split(operand, ty, Former::Product, Role::Projected)?;
                Ok(if op == Unary::Fst { first } else { second })
            }
            Node::Binary(op, left, right) => {
                let (b, a) = (pop(&mut self.types), pop(&mut self.types));
                match op {
                    Binary::Plus => {
                        self.require(left, a, Ty::NAT, Role::Natural)?;
                        self.require(right, b, Ty::NAT, Role::Natural)
                    }
                    Binary::Pair => self.graph().binary(Former::Product, a, b),
                    Binary::App => {
                        let (former, role) = self.applied;
                        let (from, to) = self.split(left, a, former, role)?;
                        self.require(right, b, from, Role::Argument)?;
                        Ok(to)
                    }
                    // code : (A -> B) * (A * E) => B, environment : E  ⊢  A -> B
                    Binary::Closure => {
                        let (from, to) = (self.graph().unknown()?, self.graph().unknown()?);
                        let closure = self.graph().binary(Former::Function, from, to)?;
                        let code = self.code_of(closure, from, to, b)?;
                        self.require(left, a, code, Role::Packed)?;
                        Ok(closure)
                    }
                }
            }
            Node::Ifz(test, _, other) => {
                let [second, first, tested] = [(); 3].map(|()| pop(&mut self.types));
                self.require(test, tested, Ty::NAT, Role::Natural)?;
                self.require(other, second, first, Role::Arm)
            }
            Node::Let(..) => Ok(pop(&mut self.types)),
            Node::Fix(f, _, body) => {
                let (found, to) = (pop(&mut self.types), pop(&mut self.types));
                self.require(body, found, to, Role::Result)?;
                Ok(self.context[f])
            }
            Node::Code(x, _) => {
                let (from, to) = (self.context[x], pop(&mut self.types));
                self.graph().binary(Former::Code, from, to)
            }
            // The result is the first node outside the scope of E, so it cannot mention E.
            Node::Open(_, _, e, body) => {
                let (found, result) = (pop(&mut self.types), self.graph().unknown()?);
                if let Shape::Hidden(open) = self.problem.graph[self.context[e]] {
                    self.problem.scope_ends[open as usize] = result;
                }
                self.require(body, found, result, Role::Result)
            }
        }
    }

    /// `closure * (from * environment) => to`
    fn code_of(&mut self, closure: Ty, from: Ty, to: Ty, environment: Ty) -> Result<Ty, Stop> {
        let graph = self.graph();
        let rest = graph.binary(Former::Product, from, environment)?;
        let arguments = graph.binary(Former::Product, closure, rest)?;
        graph.binary(Former::Code, arguments, to)
    }

    /// The two parts of the type `found` of `expr`, which must be made by `former`.
    fn split(
        &mut self,
        expr: Expr,
        found: Ty,
        former: Former,
        role: Role,
    ) -> Result<(Ty, Ty), Stop> {
        if let Shape::Binary(known, a, b) = self.problem.graph[found]
            && known == former
        {
            return Ok((a, b));
        }
        let (a, b) = (self.graph().unknown()?, self.graph().unknown()?);
        let expected = self.graph().binary(former, a, b)?;
        self.require(expr, found, expected, role)?;
        Ok((a, b))
    }

    /// States that the type `found` of `expr` is `expected`, and returns that.
    fn require(&mut self, expr: Expr, found: Ty, expected: Ty, role: Role) -> Result<Ty, Stop> {
        self.problem.equations.push([found, expected])?;
        self.origins.push((expr, role))?;
        Ok(expected)
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.problem.graph
    }

    /// The solution, or the first equation that has none, with both sides as they were before it.
    fn solve(&self, meter: &mut Meter) -> Result<Solver<'_>, Error> {
        let mut solver = Solver::new(&self.problem);
        let Some((index, flaw)) = solver.solve(meter)? else {
            return Ok(solver);
        };
        let (graph, sides) = solver.export(self.problem.equations[index], meter)?;
        let [found, expected] = sides.map(|ty| excerpt(&graph, ty.index(), graph.budget(), meter));
        let (expr, role) = self.origins[index];
        let (what, help) = match flaw {
            Flaw::Clash => ("mismatched types", role.rule()),
            Flaw::Infinite => (
                "infinite type",
                "a type cannot contain itself; for recursion, use `fix f x. …`",
            ),
            Flaw::Escape => (
                "a closure's environment escapes its `open`",
                "its type is hidden: pass it to the closure's code, and let nothing else keep it",
            ),
        };
        let message = format!("{what}: expected `{}`, found `{}`", expected?, found?);
        let fault = Diagnostic::new(message).with_help(help);
        Err(Error::IllTyped(self.tree.blame(expr, fault)))
    }
}
