//! Closure conversion: each function becomes closed code, paired with the variables that it uses.
//!
//! Code takes one argument, `(closure, (argument, environment))`. It gets its own closure back,
//! which is how a function calls itself.

use super::Style;
use super::build::{Builder, field};
use super::names::Hint;
use super::tree::{Binary, Event, Expr, Node, PerVar, Tree, Unary, Var, pop};
use crate::Stop;
use crate::arena::Buffer;
use crate::limits::Meter;

pub(super) fn convert(source: &Tree, style: Style, meter: &mut Meter) -> Result<Tree, Stop> {
    let captures = Captures::of(source, meter)?;
    let mut pass = Conversion {
        used: source.used(meter)?,
        out: Builder::new(source.with_same_variables()?, style, meter),
        places: source.per_var(Place::Original)?,
        outer_places: Buffer::new(source.budget()),
        environments: Buffer::new(source.budget()),
    };
    let mut walk = source.walk();
    while let Some(event) = walk.next(pass.out.meter)? {
        match event {
            Event::Bind(expr) => {
                if let Node::Fix(f, ..) = source[expr] {
                    pass.enter_function(captures.list(f))?;
                }
            }
            Event::Exit(expr) => {
                let result = match source[expr] {
                    Node::Var(var) => pass.places[var].fetch(var, &mut pass.out)?,
                    Node::Fix(f, x, _) => pass.closure(f, x, captures.list(f))?,
                    Node::Binary(Binary::App, ..) => pass.call()?,
                    node @ (Node::Nat(_)
                    | Node::Unit
                    | Node::Unary(..)
                    | Node::Binary(..)
                    | Node::Ifz(..)
                    | Node::Let(..)) => pass.out.copy(node)?,
                    Node::Code(..) | Node::Open(..) => unreachable!("a source program has no code"),
                };
                pass.out.results.push(result)?;
            }
        }
    }
    Ok(pass.out.tree)
}

/// Where the code being written finds a source variable.
#[derive(Clone, Copy)]
enum Place {
    /// Under its own name, since this code binds it.
    Original,
    /// Under this name, which the code gave it on unpacking its environment.
    Unpacked(Var),
    /// At a position in this environment, as the specification has it.
    Field(Var, usize),
}

impl Place {
    fn fetch(self, var: Var, out: &mut Builder) -> Result<Expr, Stop> {
        match self {
            Self::Original => out.var(var),
            Self::Unpacked(local) => out.var(local),
            Self::Field(environment, position) => out.project(environment, field(position)),
        }
    }
}

struct Conversion<'a, 'limits> {
    out: Builder<'a, 'limits>,
    used: PerVar<bool>,
    places: PerVar<Place>,
    /// For each function being converted: where its captures were outside it, and its environment.
    outer_places: Buffer<Place>,
    environments: Buffer<Var>,
}

impl Conversion<'_, '_> {
    fn enter_function(&mut self, captures: &[Var]) -> Result<(), Stop> {
        let tree = &mut self.out.tree;
        let environment = tree.fresh(Hint::ENVIRONMENT)?;
        for (position, &var) in captures.iter().enumerate() {
            self.out.meter.tick()?;
            self.outer_places.push(self.places[var])?;
            self.places[var] = match self.out.style {
                Style::Linear => Place::Unpacked(tree.fresh(tree.hint(var))?),
                Style::Literal => Place::Field(environment, position),
            };
        }
        self.environments.push(environment)
    }

    /// `<code p. let f = fst p in let x = fst (snd p) in let e = snd (snd p) in body, captures>`
    fn closure(&mut self, f: Var, x: Var, captures: &[Var]) -> Result<Expr, Stop> {
        use Unary::{Fst, Snd};
        let Self { out, places, .. } = self;
        let literal = out.style == Style::Literal;
        let (p, e) = (
            out.tree.fresh(Hint::ARGUMENTS)?,
            pop(&mut self.environments),
        );
        let mut body = pop(&mut out.results);
        if !literal {
            let locals = captures.iter().map(|&var| match places[var] {
                Place::Unpacked(local) => local,
                Place::Original | Place::Field(..) => unreachable!("a capture is unpacked"),
            });
            body = out.unpack(e, locals, body)?;
        }
        for (var, path, needed) in [
            (e, &[Snd, Snd][..], !captures.is_empty()),
            (x, &[Snd, Fst], self.used[x]),
            (f, &[Fst], self.used[f]),
        ] {
            if needed || literal {
                body = out.let_part(var, p, path.iter().copied(), body)?;
            }
        }
        let code = out.add(Node::Code(p, body))?;
        for &var in captures.iter().rev() {
            places[var] = pop(&mut self.outer_places);
        }
        let environment = out.tuple(captures.iter(), |out, &var| places[var].fetch(var, out))?;
        out.add(Node::Binary(Binary::Closure, code, environment))
    }

    /// `let c = fun in open c as f, e in f (c, (arg, e))`
    fn call(&mut self) -> Result<Expr, Stop> {
        let out = &mut self.out;
        let (arg, fun) = (pop(&mut out.results), pop(&mut out.results));
        let c = out.tree.fresh(Hint::CLOSURE)?;
        let f = out.tree.fresh(Hint::FUNCTION)?;
        let e = out.tree.fresh(Hint::ENVIRONMENT)?;
        let (code, itself, environment) = (out.var(f)?, out.var(c)?, out.var(e)?);
        let rest = out.add(Node::Binary(Binary::Pair, arg, environment))?;
        let arguments = out.add(Node::Binary(Binary::Pair, itself, rest))?;
        let call = out.add(Node::Binary(Binary::App, code, arguments))?;
        let closure = out.var(c)?;
        let open = out.add(Node::Open(closure, f, e, call))?;
        out.add(Node::Let(c, fun, open))
    }
}

/// The free variables of every function, ordered by last occurrence as the specification has them.
struct Captures {
    vars: Buffer<Var>,
    /// Where each function's lie in `vars`, under the variable by which the function calls itself.
    ranges: PerVar<(usize, usize)>,
}

impl Captures {
    /// A function's list stands for its body in the function around it. So the work is that of
    /// reading the program and writing the lists.
    fn of(source: &Tree, meter: &mut Meter) -> Result<Self, Stop> {
        let budget = source.budget();
        let (mut vars, mut ranges) = (Buffer::new(budget), source.per_var((0, 0))?);
        // The occurrences in the functions being read, and where each function's start.
        let (mut occurrences, mut starts) = (Buffer::new(budget), Buffer::new(budget));
        // How many functions surround each binder, and the function that last listed its variable.
        let (mut depths, mut listed_by) = (source.per_var(0)?, source.per_var(None)?);
        let mut walk = source.walk();
        while let Some(event) = walk.next(meter)? {
            let (Event::Bind(expr) | Event::Exit(expr)) = event;
            match (event, source[expr]) {
                (Event::Bind(_), node) => {
                    if let Node::Fix(..) = node {
                        starts.push(occurrences.len())?;
                    }
                    node.binders().for_each(|var| depths[var] = starts.len());
                }
                (Event::Exit(_), Node::Var(var)) => occurrences.push(var)?,
                (Event::Exit(_), Node::Fix(f, ..)) => {
                    let (start, first) = (pop(&mut starts), vars.len());
                    for &var in occurrences[start..].iter().rev() {
                        meter.tick()?;
                        if depths[var] <= starts.len() && listed_by[var].replace(f) != Some(f) {
                            vars.push(var)?;
                        }
                    }
                    vars[first..].reverse();
                    ranges[f] = (first, vars.len());
                    occurrences.truncate(start);
                    occurrences.extend_from_slice(&vars[first..])?;
                }
                (Event::Exit(_), _) => {}
            }
        }
        Ok(Self { vars, ranges })
    }

    fn list(&self, function: Var) -> &[Var] {
        let (start, end) = self.ranges[function];
        &self.vars[start..end]
    }
}
