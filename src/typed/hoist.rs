//! Code hoisting: all code moves to a row of `let`s at the top, and stays closed.
//!
//! Code may not mention even a top-level name. So code that had other code inside it takes a tuple
//! of *links* first, `code l. code p. …`, and finds the other code there.
//!
//! The specification passes every function that was nested at any depth, and links again at each
//! level, which is quadratic in the depth. The linear style passes only the functions directly
//! inside, already linked.

use super::Style;
use super::build::Builder;
use super::names::Hint;
use super::tree::{Binary, Event, Expr, Node, Tree, Var, pop};
use crate::Stop;
use crate::arena::Buffer;
use crate::limits::Meter;

pub(super) fn hoist(target: &Tree, style: Style, meter: &mut Meter) -> Result<Tree, Stop> {
    let budget = target.budget();
    let mut pass = Hoisting {
        out: Builder::new(target.with_same_variables()?, style, meter),
        needed: Buffer::new(budget),
        starts: Buffer::new(budget),
        top_level: Buffer::new(budget),
    };
    let mut walk = target.walk();
    while let Some(event) = walk.next(pass.out.meter)? {
        match event {
            Event::Bind(expr) => {
                if let Node::Code(..) = target[expr] {
                    pass.starts.push(pass.needed.len())?;
                }
            }
            Event::Exit(expr) => {
                let result = match (target[expr], style) {
                    (Node::Code(p, _), Style::Linear) => pass.lift_linked(p)?,
                    (Node::Code(p, _), Style::Literal) => pass.lift_with_descendants(p)?,
                    (node, _) => pass.out.copy(node)?,
                };
                pass.out.results.push(result)?;
            }
        }
    }
    let mut program = pop(&mut pass.out.results);
    for &(name, code) in pass.top_level.iter().chain(&*pass.needed).rev() {
        program = pass.out.add(Node::Let(name, code, program))?;
    }
    Ok(pass.out.tree)
}

struct Hoisting<'a, 'limits> {
    out: Builder<'a, 'limits>,
    /// The variables that stand for code in what has been written, each with what it must be bound to.
    needed: Buffer<(Var, Expr)>,
    /// For each function being read, where its share of `needed` starts.
    starts: Buffer<usize>,
    /// The functions that already have their top-level name.
    top_level: Buffer<(Var, Expr)>,
}

impl Hoisting<'_, '_> {
    /// `f (g1, (…, (gn, ())))`, where `f` and every `gi` are left for the function around to supply.
    fn lift_with_descendants(&mut self, p: Var) -> Result<Expr, Stop> {
        let start = pop(&mut self.starts);
        let code = self.code_with_links(p, start)?;
        let Self { out, needed, .. } = self;
        for (name, _) in &mut needed[start..] {
            *name = out.tree.fresh(Hint::FUNCTION)?;
        }
        let links = out.tuple(needed[start..].iter(), |out, &(name, _)| out.var(name))?;
        let name = out.tree.fresh(Hint::FUNCTION)?;
        needed.push((name, code))?;
        needed[start..].rotate_right(1);
        let function = out.var(name)?;
        out.add(Node::Binary(Binary::App, function, links))
    }

    /// A variable for the function around to supply, or at the top the linked function itself.
    fn lift_linked(&mut self, p: Var) -> Result<Expr, Stop> {
        let start = pop(&mut self.starts);
        let name = self.out.tree.fresh(Hint::FUNCTION)?;
        let mut linked = self.out.var(name)?;
        let code = if start == self.needed.len() {
            let body = pop(&mut self.out.results);
            self.out.add(Node::Code(p, body))?
        } else {
            let inner = self.needed[start..].iter();
            let links = self.out.tuple(inner, |_, &(_, linked)| Ok(linked))?;
            linked = self.out.add(Node::Binary(Binary::App, linked, links))?;
            self.code_with_links(p, start)?
        };
        self.top_level.push((name, code))?;
        self.needed.truncate(start);
        if self.starts.is_empty() {
            return Ok(linked);
        }
        let local = self.out.tree.fresh(Hint::LINK)?;
        self.needed.push((local, linked))?;
        self.out.var(local)
    }

    /// `code l. code p. let g1 = fst l in … body`, for the `gi` that are needed from `start` on.
    fn code_with_links(&mut self, p: Var, start: usize) -> Result<Expr, Stop> {
        let out = &mut self.out;
        let (l, body) = (out.tree.fresh(Hint::LINKS)?, pop(&mut out.results));
        let body = out.unpack(l, self.needed[start..].iter().map(|&(name, _)| name), body)?;
        let code = out.add(Node::Code(p, body))?;
        out.add(Node::Code(l, code))
    }
}
