//! The one-pass transformation to continuation-passing style.
//!
//! The specification's `cps M K` takes a continuation `K` of the metalanguage, so that it makes no
//! administrative redex. Here those continuations are data, [`Meta`], and the output that waits for
//! a hole to be filled is a stack of [`Context`]s. An *atom* is a variable, a natural or `()`.

use super::Style;
use super::build::Builder;
use super::names::Hint;
use super::tree::{Binary, Expr, Node, PerVar, Tree, Unary, Var};
use crate::Stop;
use crate::arena::{Buffer, handle};
use crate::limits::Meter;

pub(super) fn transform(source: &Tree, style: Style, meter: &mut Meter) -> Result<Tree, Stop> {
    let budget = source.budget();
    let mut pass = Cps {
        source,
        out: Builder::new(Tree::new(budget), style, meter),
        atoms: source.per_var(Node::Unit)?,
        metas: Buffer::new(budget),
        contexts: Buffer::new(budget),
    };
    let mut state = State::Translate(source.root(), K::Identity);
    loop {
        pass.out.meter.tick()?;
        state = match state {
            State::Translate(expr, k) => pass.translate(expr, k)?,
            State::Apply(k, atom) => pass.apply(k, atom)?,
            State::Fill(result) => match pass.contexts.pop() {
                Some(context) => pass.fill(context, result)?,
                None => return Ok(pass.out.tree),
            },
        };
    }
}

#[derive(Clone, Copy)]
enum State {
    /// `cps M K`
    Translate(Expr, K),
    /// `K atom`
    Apply(K, Node),
    /// This output is complete, and goes into the innermost context.
    Fill(Expr),
}

/// What to do with the atom that names a value.
#[derive(Clone, Copy)]
enum K {
    /// `x ↦ x`, at the end of the program.
    Identity,
    /// `x ↦ k x`, for a continuation of the output.
    Jump(Var),
    /// Anything longer. It stays valid, since the literal style applies it once for each arm.
    Meta(u32),
}

/// A continuation with work left to do, after which comes another.
#[derive(Clone, Copy)]
enum Meta {
    Unary(Unary),
    /// The value is a left operand, and this is the right one.
    Left(Binary, Expr),
    /// The value is a right operand, and this atom is the left one.
    Right(Binary, Node),
    Branch(Expr, Expr),
    Let(Var, Expr),
}

/// Output with a hole, `_`.
#[derive(Clone, Copy)]
enum Context {
    /// `let var = value in _`
    Let(Var, Expr),
    /// `fix f p. let k = fst p in let x = snd p in _`, which is then handed to `then`.
    Function { f: Var, k: Var, x: Var, then: K },
    /// `let k = fun v. _ in let p = (k, arg) in fun p`
    Call { v: Var, fun: Expr, arg: Expr },
    /// `let j = fun v. _ in ifz test then … else …`, whose arms jump to `j`.
    Join { v: Var, test: Expr, arms: [Expr; 2] },
    /// `ifz test then _ else …`, where the other arm is still source.
    Then { test: Expr, other: Expr, then: K },
    /// `ifz test then zero else _`
    Else { test: Expr, zero: Expr },
}

struct Cps<'a, 'limits> {
    source: &'a Tree,
    out: Builder<'a, 'limits>,
    /// What each source variable stands for, in the copy of its scope that is being written.
    atoms: PerVar<Node>,
    metas: Buffer<(Meta, K)>,
    contexts: Buffer<Context>,
}

impl Cps<'_, '_> {
    fn translate(&mut self, expr: Expr, then: K) -> Result<State, Stop> {
        let (first, rest) = match self.source[expr] {
            Node::Var(var) => return Ok(State::Apply(then, self.atoms[var])),
            atom @ (Node::Nat(_) | Node::Unit) => return Ok(State::Apply(then, atom)),
            Node::Fix(f, x, body) => {
                let (f, x) = (self.rename(f)?, self.rename(x)?);
                let k = self.out.tree.fresh(Hint::CONTINUATION)?;
                self.contexts.push(Context::Function { f, k, x, then })?;
                return Ok(State::Translate(body, K::Jump(k)));
            }
            Node::Unary(op, operand) => (operand, Meta::Unary(op)),
            Node::Binary(op, left, right) => (left, Meta::Left(op, right)),
            Node::Ifz(test, zero, other) => (test, Meta::Branch(zero, other)),
            Node::Let(var, value, body) => (value, Meta::Let(var, body)),
            Node::Code(..) | Node::Open(..) => unreachable!("a source program has no code"),
        };
        Ok(State::Translate(first, self.meta(rest, then)?))
    }

    fn apply(&mut self, k: K, atom: Node) -> Result<State, Stop> {
        let (meta, then) = match k {
            K::Identity => return Ok(State::Fill(self.out.add(atom)?)),
            K::Jump(k) => {
                let (k, value) = (self.out.var(k)?, self.out.add(atom)?);
                let jump = self.out.add(Node::Binary(Binary::App, k, value))?;
                return Ok(State::Fill(jump));
            }
            K::Meta(index) => self.metas[index as usize],
        };
        let linear = self.out.style == Style::Linear;
        match meta {
            // x ↦ cps (R x) K
            Meta::Let(var, body) => {
                self.atoms[var] = atom;
                Ok(State::Translate(body, then))
            }
            // x ↦ let v = op x in K v
            Meta::Unary(op) => {
                let operand = self.out.add(atom)?;
                self.name(Node::Unary(op, operand), then)
            }
            // x1 ↦ cps M2 (x2 ↦ …)
            Meta::Left(op, right) => {
                let then = self.meta(Meta::Right(op, atom), then)?;
                Ok(State::Translate(right, then))
            }
            // x2 ↦ let k = fun v. K v in let p = (k, x2) in x1 p
            Meta::Right(Binary::App, fun) => {
                let (fun, arg) = (self.out.add(fun)?, self.out.add(atom)?);
                match then {
                    // Passing `k` itself for `fun v. k v` keeps a loop in constant space.
                    K::Jump(k) if linear => Ok(State::Fill(self.call(fun, k, arg)?)),
                    _ => self.resume(then, |v| Context::Call { v, fun, arg }),
                }
            }
            // x2 ↦ let v = op x1 x2 in K v
            Meta::Right(op, left) => {
                let (left, right) = (self.out.add(left)?, self.out.add(atom)?);
                self.name(Node::Binary(op, left, right), then)
            }
            // x ↦ ifz x then (cps M2 K) else (cps M3 K), with a long K bound once.
            Meta::Branch(zero, other) => {
                let (test, arms) = (self.out.add(atom)?, [zero, other]);
                match then {
                    K::Meta(_) if linear => self.resume(then, |v| Context::Join { v, test, arms }),
                    _ => self.branch(test, arms, then),
                }
            }
        }
    }

    fn fill(&mut self, context: Context, hole: Expr) -> Result<State, Stop> {
        let filled = match context {
            Context::Let(var, value) => Node::Let(var, value, hole),
            Context::Function { f, k, x, then } => {
                let p = self.out.tree.fresh(Hint::ARGUMENTS)?;
                let body = self.out.let_part(x, p, [Unary::Snd], hole)?;
                let body = self.out.let_part(k, p, [Unary::Fst], body)?;
                return self.name(Node::Fix(f, p, body), then);
            }
            Context::Call { v, fun, arg } => {
                let k = self.let_continuation(Hint::CONTINUATION, v, hole)?;
                return Ok(State::Fill(self.call(fun, k, arg)?));
            }
            Context::Join { v, test, arms } => {
                let j = self.let_continuation(Hint::JOIN, v, hole)?;
                return self.branch(test, arms, K::Jump(j));
            }
            Context::Then { test, other, then } => {
                self.contexts.push(Context::Else { test, zero: hole })?;
                return Ok(State::Translate(other, then));
            }
            Context::Else { test, zero } => Node::Ifz(test, zero, hole),
        };
        Ok(State::Fill(self.out.add(filled)?))
    }

    fn meta(&mut self, meta: Meta, then: K) -> Result<K, Stop> {
        let index = handle(self.metas.len())?;
        self.metas.push((meta, then))?;
        Ok(K::Meta(index))
    }

    /// Gives the source's `var` a counterpart in the output.
    fn rename(&mut self, var: Var) -> Result<Var, Stop> {
        let renamed = self.out.tree.fresh(self.source.hint(var))?;
        self.atoms[var] = Node::Var(renamed);
        Ok(renamed)
    }

    /// Goes on with `then v` in the hole of a context that binds a fresh `v`.
    fn resume(&mut self, then: K, context: impl FnOnce(Var) -> Context) -> Result<State, Stop> {
        let hint = if let K::Meta(index) = then
            && let (Meta::Let(var, _), _) = self.metas[index as usize]
        {
            self.source.hint(var)
        } else {
            Hint::VALUE
        };
        let v = self.out.tree.fresh(hint)?;
        self.contexts.push(context(v))?;
        Ok(State::Apply(then, Node::Var(v)))
    }

    /// `let v = value in K v`
    fn name(&mut self, value: Node, then: K) -> Result<State, Stop> {
        let value = self.out.add(value)?;
        self.resume(then, |v| Context::Let(v, value))
    }

    /// Puts `let k = fun v. body in` before the output that comes next, and returns `k`.
    fn let_continuation(&mut self, hint: Hint, v: Var, body: Expr) -> Result<Var, Stop> {
        let (k, itself) = (self.out.tree.fresh(hint)?, self.out.tree.fresh(hint)?);
        let function = self.out.add(Node::Fix(itself, v, body))?;
        self.contexts.push(Context::Let(k, function))?;
        Ok(k)
    }

    /// `let p = (k, arg) in fun p`
    fn call(&mut self, fun: Expr, k: Var, arg: Expr) -> Result<Expr, Stop> {
        let out = &mut self.out;
        let (p, k) = (out.tree.fresh(Hint::ARGUMENTS)?, out.var(k)?);
        let (pair, arguments) = (out.add(Node::Binary(Binary::Pair, k, arg))?, out.var(p)?);
        let call = out.add(Node::Binary(Binary::App, fun, arguments))?;
        out.add(Node::Let(p, pair, call))
    }

    fn branch(&mut self, test: Expr, [zero, other]: [Expr; 2], then: K) -> Result<State, Stop> {
        self.contexts.push(Context::Then { test, other, then })?;
        Ok(State::Translate(zero, then))
    }
}
