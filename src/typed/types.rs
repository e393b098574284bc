//! Types, as graphs: a program of `n` lines can have a type whose text is `2ⁿ` long.

use std::ops::Index;

use super::text::Piece::{self, Number, Text};
use super::text::{self, Layout, parenthesize};
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::{Limits, Stop};

/// The type of a [`Program`](super::Program).
///
/// ```
/// use knorm::Limits;
/// use knorm::typed::{Language, Program};
///
/// let limits = Limits::default();
/// let swap = Program::parse("fun p. (snd p, pred (fst p))", Language::Source, &limits)?;
/// assert_eq!(swap.ty().to_text(&limits)?, "nat * 'a -> 'a * nat");
/// assert_eq!(swap.ty().ground(&limits)?.to_text(&limits)?, "nat * nat -> nat * nat");
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Debug)]
pub struct Type {
    pub(super) graph: Graph,
    pub(super) root: Ty,
}

impl Type {
    /// The type as text, such as `nat * unit -> 'a`.
    pub fn to_text(&self, limits: &Limits) -> Result<String, Stop> {
        let budget = self.graph.budget();
        let meter = &mut super::start(budget, limits);
        text::render(&self.graph, self.root.index(), budget, meter)
    }

    /// The instance in which every type variable is `nat`: the specification's first answer.
    pub fn ground(&self, limits: &Limits) -> Result<Self, Stop> {
        let meter = &mut super::start(self.graph.budget(), limits);
        self.rewrite(meter, |graph, shape| match shape {
            Shape::Variable(_) => Ok(Ty::NAT),
            _ => graph.add(shape),
        })
    }

    /// The type after CPS, in which `A -> B` is `(B -> answer) * A -> answer`.
    pub(super) fn after_cps(&self, meter: &mut Meter) -> Result<Self, Stop> {
        self.rewrite(meter, |graph, shape| match shape {
            Shape::Binary(Former::Function, from, to) => {
                let continuation = graph.binary(Former::Function, to, Ty::ANSWER)?;
                let arguments = graph.binary(Former::Product, continuation, from)?;
                graph.binary(Former::Function, arguments, Ty::ANSWER)
            }
            _ => graph.add(shape),
        })
    }

    fn rewrite(
        &self,
        meter: &mut Meter,
        rule: impl FnMut(&mut Graph, Shape) -> Result<Ty, Stop>,
    ) -> Result<Self, Stop> {
        let mut graph = Graph::new(self.graph.budget())?;
        let root = self.copy_into(&mut graph, meter, rule)?;
        Ok(Self { graph, root })
    }

    /// Builds this type in `graph`, from the leaves up, with `rule` for [`Graph::add`].
    pub(super) fn copy_into(
        &self,
        graph: &mut Graph,
        meter: &mut Meter,
        mut rule: impl FnMut(&mut Graph, Shape) -> Result<Ty, Stop>,
    ) -> Result<Ty, Stop> {
        let mut copies: Buffer<Ty> = Buffer::new(graph.budget());
        for &shape in self.graph.shapes.iter() {
            meter.tick()?;
            let shape = match shape {
                Shape::Binary(former, a, b) => {
                    Shape::Binary(former, copies[a.index()], copies[b.index()])
                }
                leaf => leaf,
            };
            copies.push(rule(graph, shape)?)?;
        }
        Ok(copies[self.root.index()])
    }
}

/// A node of some [`Graph`]. Nodes are ordered by age.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ty(u32);

impl Ty {
    pub(super) const NAT: Self = Self(0);
    pub(super) const UNIT: Self = Self(1);
    pub(super) const ANSWER: Self = Self(2);
    /// Younger than every node.
    pub(super) const LAST: Self = Self(u32::MAX);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Nat,
    Unit,
    /// What continuations return. The last one is the identity, so this is the type of the whole
    /// program, and shows only if that type has a function in it, which makes it recursive.
    Answer,
    /// Any type, which unification may choose.
    Unknown,
    /// A variable of a program's type, which equals only itself.
    Variable(u32),
    /// The type of an environment, inside one `open`. It equals only itself.
    Hidden(u32),
    Binary(Former, Ty, Ty),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Former {
    Product,
    /// A function of the source language, or a closure of the target.
    Function,
    Code,
}

/// Types that share their parts. A node's children are older than it is.
#[derive(Debug)]
pub(super) struct Graph {
    shapes: Buffer<Shape>,
}

impl Graph {
    pub(super) fn new(budget: &Budget) -> Result<Self, Stop> {
        let mut shapes = Buffer::new(budget);
        shapes.extend_from_slice(&[Shape::Nat, Shape::Unit, Shape::Answer])?;
        Ok(Self { shapes })
    }

    pub(super) fn budget(&self) -> &Budget {
        self.shapes.budget()
    }

    /// Every node, oldest first.
    pub(super) fn nodes(&self) -> impl ExactSizeIterator<Item = Ty> + use<> {
        (0..handle(self.shapes.len()).unwrap_or(u32::MAX)).map(Ty)
    }

    /// A node of this shape. There is only one each for `nat`, `unit` and `answer`.
    pub(super) fn add(&mut self, shape: Shape) -> Result<Ty, Stop> {
        match shape {
            Shape::Nat => Ok(Ty::NAT),
            Shape::Unit => Ok(Ty::UNIT),
            Shape::Answer => Ok(Ty::ANSWER),
            Shape::Unknown | Shape::Variable(_) | Shape::Hidden(_) | Shape::Binary(..) => {
                let ty = Ty(handle(self.shapes.len())?);
                self.shapes.push(shape)?;
                Ok(ty)
            }
        }
    }

    pub(super) fn binary(&mut self, former: Former, a: Ty, b: Ty) -> Result<Ty, Stop> {
        self.add(Shape::Binary(former, a, b))
    }

    pub(super) fn unknown(&mut self) -> Result<Ty, Stop> {
        self.add(Shape::Unknown)
    }
}

impl Index<Ty> for Graph {
    type Output = Shape;

    fn index(&self, ty: Ty) -> &Shape {
        &self.shapes[ty.index()]
    }
}

impl Layout for Graph {
    fn lay_out<'a>(&'a self, part: usize, out: &mut Vec<Piece<'a>>) {
        const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";
        let is_binary = |ty| matches!(self[ty], Shape::Binary(..));
        let is_arrow = |ty| matches!(self[ty], Shape::Binary(Former::Function | Former::Code, ..));
        match self.shapes[part] {
            Shape::Nat => out.push(Text("nat")),
            Shape::Unit => out.push(Text("unit")),
            Shape::Answer => out.push(Text("answer")),
            Shape::Unknown => out.push(Text("_")),
            Shape::Variable(number) => {
                let letter = number as usize % 26;
                out.extend([Text("'"), Text(&LETTERS[letter..=letter])]);
                out.extend((number >= 26).then_some(Number(u64::from(number / 26))));
            }
            Shape::Hidden(number) => out.extend([Text("env"), Number(u64::from(number) + 1)]),
            Shape::Binary(Former::Product, a, b) => {
                parenthesize(a.index(), is_binary(a), out);
                out.push(Text(" * "));
                parenthesize(b.index(), is_binary(b), out);
            }
            Shape::Binary(former, from, to) => {
                parenthesize(from.index(), is_arrow(from), out);
                out.push(Text(if former == Former::Code {
                    " => "
                } else {
                    " -> "
                }));
                out.push(Piece::Part(to.index()));
            }
        }
    }
}
