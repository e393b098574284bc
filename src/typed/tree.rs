//! The syntax tree that the source and target languages share, and the one traversal of it.
//!
//! Invariants: children are older than their parent, the root is the youngest node, and each
//! variable has one binder. So no pass can capture, and a fact about a variable is a table entry.

use std::ops::{Index, IndexMut};

use super::names::Hint;
use crate::arena::{Budget, Buffer, handle};
use crate::limits::Meter;
use crate::{Diagnostic, Stop};

/// A node of some [`Tree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Expr(u32);

/// A variable of some [`Tree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Var(u32);

/// The outermost construct of an expression. Variables are bound in the last child only.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Node {
    Var(Var),
    Nat(u64),
    Unit,
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    Ifz(Expr, Expr, Expr),
    Let(Var, Expr, Expr),
    /// `fix f x. body`, in the source language only.
    Fix(Var, Var, Expr),
    /// `code x. body`, in the target language only.
    Code(Var, Expr),
    /// `open closure as code, environment in body`, in the target language only.
    Open(Expr, Var, Var, Expr),
}

const _: () = assert!(size_of::<Node>() == 24);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unary {
    Pred,
    Fst,
    Snd,
}

/// The constructs that evaluate two operands, from left to right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Plus,
    Pair,
    App,
    /// `<code, environment>`, in the target language only.
    Closure,
}

impl Expr {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Node {
    /// The variables that this node binds, outermost first.
    pub(super) fn binders(self) -> impl DoubleEndedIterator<Item = Var> {
        let binders = match self {
            Self::Let(x, ..) | Self::Code(x, _) => [Some(x), None],
            Self::Fix(x, y, _) | Self::Open(_, x, y, _) => [Some(x), Some(y)],
            Self::Var(_)
            | Self::Nat(_)
            | Self::Unit
            | Self::Unary(..)
            | Self::Binary(..)
            | Self::Ifz(..) => [None, None],
        };
        binders.into_iter().flatten()
    }

    /// The same, without the name of a function that never calls itself: `fun x` binds only `x`.
    pub(super) fn needed_binders(self, used: &PerVar<bool>) -> impl Iterator<Item = Var> {
        let is_fun = matches!(self, Self::Fix(f, ..) if !used[f]);
        self.binders().skip(usize::from(is_fun))
    }

    /// This node's children, from right to left, as they come off a stack.
    pub(super) fn children_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let children = match self {
            Self::Var(_) | Self::Nat(_) | Self::Unit => [None, None, None],
            Self::Unary(_, a) | Self::Fix(_, _, a) | Self::Code(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) | Self::Let(_, a, b) | Self::Open(a, _, _, b) => {
                [Some(b), Some(a), None]
            }
            Self::Ifz(a, b, c) => [Some(c), Some(b), Some(a)],
        };
        children.into_iter().flatten()
    }
}

/// One program.
#[derive(Debug)]
pub(super) struct Tree {
    nodes: Buffer<Node>,
    hints: Buffer<Hint>,
    /// The bytes that each node was read from. A tree that a pass made has none.
    spans: Buffer<(u32, u32)>,
}

impl Tree {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            nodes: Buffer::new(budget),
            hints: Buffer::new(budget),
            spans: Buffer::new(budget),
        }
    }

    /// A tree with no nodes yet, in which the variables of this one are valid too.
    pub(super) fn with_same_variables(&self) -> Result<Self, Stop> {
        let mut tree = Self::new(self.budget());
        tree.hints.extend_from_slice(&self.hints)?;
        Ok(tree)
    }

    pub(super) fn budget(&self) -> &Budget {
        self.nodes.budget()
    }

    /// The nodes, in the order of [`Expr::index`].
    pub(super) fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub(super) fn root(&self) -> Expr {
        Expr(handle(self.nodes.len() - 1).expect("each node has a handle"))
    }

    pub(super) fn add(&mut self, node: Node) -> Result<Expr, Stop> {
        let expr = Expr(handle(self.nodes.len())?);
        self.nodes.push(node)?;
        Ok(expr)
    }

    pub(super) fn fresh(&mut self, hint: Hint) -> Result<Var, Stop> {
        let var = Var(handle(self.hints.len())?);
        self.hints.push(hint)?;
        Ok(var)
    }

    pub(super) fn hint(&self, var: Var) -> Hint {
        self.hints[var.0 as usize]
    }

    /// Records that the youngest node was read from the bytes `start..end`.
    pub(super) fn locate(&mut self, start: usize, end: usize) -> Result<(), Stop> {
        self.spans.truncate(self.nodes.len() - 1);
        self.spans.push((handle(start)?, handle(end)?))
    }

    /// Where `expr` starts in the text that it was read from.
    pub(super) fn start(&self, expr: Expr) -> usize {
        self.spans[expr.index()].0 as usize
    }

    /// `fault`, pointing at `expr` if that was read from a text.
    pub(super) fn blame(&self, expr: Expr, fault: Diagnostic) -> Diagnostic {
        match self.spans.get(expr.index()) {
            Some(&(start, end)) => fault.at(start as usize..end as usize),
            None => fault,
        }
    }

    /// A table that holds `value` for every variable.
    pub(super) fn per_var<T: Copy>(&self, value: T) -> Result<PerVar<T>, Stop> {
        let mut table = Buffer::new(self.budget());
        table.resize(self.hints.len(), value)?;
        Ok(PerVar(table))
    }

    /// Whether each variable occurs.
    pub(super) fn used(&self, meter: &mut Meter) -> Result<PerVar<bool>, Stop> {
        let mut used = self.per_var(false)?;
        for &node in self.nodes() {
            meter.tick()?;
            if let Node::Var(var) = node {
                used[var] = true;
            }
        }
        Ok(used)
    }

    pub(super) fn walk(&self) -> Walk<'_> {
        Walk {
            tree: self,
            descend: Some(self.root()),
            todo: Buffer::new(self.budget()),
        }
    }
}

impl Index<Expr> for Tree {
    type Output = Node;

    #[inline]
    fn index(&self, expr: Expr) -> &Node {
        &self.nodes[expr.index()]
    }
}

/// A fact about each variable of a tree.
#[derive(Debug)]
pub(super) struct PerVar<T: Copy>(Buffer<T>);

impl<T: Copy> Index<Var> for PerVar<T> {
    type Output = T;

    fn index(&self, var: Var) -> &T {
        &self.0[var.0 as usize]
    }
}

impl<T: Copy> IndexMut<Var> for PerVar<T> {
    fn index_mut(&mut self, var: Var) -> &mut T {
        &mut self.0[var.0 as usize]
    }
}

/// A point in a traversal from left to right.
#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    /// The variables of this node come into scope: only its last child is still to be visited.
    Bind(Expr),
    /// All children of this node have been visited, and its variables go out of scope.
    Exit(Expr),
}

/// A traversal. A pass pushes one result at each [`Event::Exit`], having [`pop`]ped the children's.
#[derive(Debug)]
pub(super) struct Walk<'a> {
    tree: &'a Tree,
    descend: Option<Expr>,
    todo: Buffer<Task>,
}

#[derive(Clone, Copy, Debug)]
enum Task {
    Visit(Expr),
    Report(Event),
}

impl Walk<'_> {
    pub(super) fn next(&mut self, meter: &mut Meter) -> Result<Option<Event>, Stop> {
        loop {
            meter.tick()?;
            let task = self.descend.take().map(Task::Visit);
            let expr = match task.or_else(|| self.todo.pop()) {
                None => return Ok(None),
                Some(Task::Report(event)) => return Ok(Some(event)),
                Some(Task::Visit(expr)) => expr,
            };
            let mut node = self.tree[expr];
            let mut binds = node.binders().next().is_some();
            self.todo.push(Task::Report(Event::Exit(expr)))?;
            for &mut child in node.children_mut() {
                self.todo.push(Task::Visit(child))?;
                if std::mem::take(&mut binds) {
                    self.todo.push(Task::Report(Event::Bind(expr)))?;
                }
            }
        }
    }
}

/// Takes back the last thing that a traversal left on `stack`.
pub(super) fn pop<T: Copy>(stack: &mut Buffer<T>) -> T {
    stack.pop().expect("a traversal pops only what it pushed")
}
