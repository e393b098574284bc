//! The output side of a pass: a growing tree, and the phrases that passes have in common.
//!
//! A tuple is a list of pairs, `(a, (b, ()))`. Environments and the links of hoisted code are tuples.

use super::Style;
use super::tree::{Binary, Expr, Node, Tree, Unary, Var, pop};
use crate::Stop;
use crate::arena::Buffer;
use crate::limits::Meter;

pub(super) struct Builder<'a, 'limits> {
    pub(super) tree: Tree,
    pub(super) meter: &'a mut Meter<'limits>,
    pub(super) style: Style,
    /// The translations whose parent has not been translated yet.
    pub(super) results: Buffer<Expr>,
}

impl<'a, 'limits> Builder<'a, 'limits> {
    pub(super) fn new(tree: Tree, style: Style, meter: &'a mut Meter<'limits>) -> Self {
        Self {
            results: Buffer::new(tree.budget()),
            tree,
            meter,
            style,
        }
    }

    pub(super) fn add(&mut self, node: Node) -> Result<Expr, Stop> {
        self.meter.tick()?;
        self.tree.add(node)
    }

    /// The congruence rule: `node`, over the translations of its children.
    pub(super) fn copy(&mut self, mut node: Node) -> Result<Expr, Stop> {
        for child in node.children_mut() {
            *child = pop(&mut self.results);
        }
        self.add(node)
    }

    pub(super) fn var(&mut self, var: Var) -> Result<Expr, Stop> {
        self.add(Node::Var(var))
    }

    /// `var` under the projections of `path`, innermost first.
    pub(super) fn project(
        &mut self,
        var: Var,
        path: impl IntoIterator<Item = Unary>,
    ) -> Result<Expr, Stop> {
        let whole = self.var(var)?;
        path.into_iter()
            .try_fold(whole, |pair, op| self.add(Node::Unary(op, pair)))
    }

    /// `let var = … whole in body`, with the projections of `path` for the dots.
    pub(super) fn let_part(
        &mut self,
        var: Var,
        whole: Var,
        path: impl IntoIterator<Item = Unary>,
        body: Expr,
    ) -> Result<Expr, Stop> {
        let part = self.project(whole, path)?;
        self.add(Node::Let(var, part, body))
    }

    /// The tuple of what `field` makes of each of `items`.
    pub(super) fn tuple<T>(
        &mut self,
        items: impl DoubleEndedIterator<Item = T>,
        mut field: impl FnMut(&mut Self, T) -> Result<Expr, Stop>,
    ) -> Result<Expr, Stop> {
        let end = self.add(Node::Unit)?;
        items.rev().try_fold(end, |rest, item| {
            let first = field(self, item)?;
            self.add(Node::Binary(Binary::Pair, first, rest))
        })
    }

    /// `body`, with `vars` bound to the fields of `tuple`.
    ///
    /// The specification walks to each field from the start, which is quadratic. The linear style
    /// names each tail.
    pub(super) fn unpack(
        &mut self,
        tuple: Var,
        vars: impl DoubleEndedIterator<Item = Var> + ExactSizeIterator,
        mut body: Expr,
    ) -> Result<Expr, Stop> {
        let hint = self.tree.hint(tuple);
        let mut next_tail = None;
        for (position, var) in vars.enumerate().rev() {
            if self.style == Style::Literal {
                body = self.let_part(var, tuple, field(position), body)?;
                continue;
            }
            let tail = match position {
                0 => tuple,
                _ => self.tree.fresh(hint)?,
            };
            if let Some(next) = next_tail.replace(tail) {
                body = self.let_part(next, tail, [Unary::Snd], body)?;
            }
            body = self.let_part(var, tail, [Unary::Fst], body)?;
        }
        Ok(body)
    }
}

/// The projections that lead to a tuple's field at `position`.
pub(super) fn field(position: usize) -> impl Iterator<Item = Unary> {
    std::iter::repeat_n(Unary::Snd, position).chain([Unary::Fst])
}
