//! Lowering to the pure λ-calculus.
//!
//! Naturals are Scott numerals while the program runs, so `pred` and `ifz` take constant time. A
//! reader built from the program's type then turns the result into the usual Church encoding.

use super::tree::{Binary, Event, Node, Tree, Unary, pop};
use super::types::{Former, Shape, Type};
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::syntax::{Reader, Syntax};
use crate::term::{Depth, Store, TermId};
use crate::{Error, Stop};

/// `plus` takes from its operands in turn, so it stops when the smaller one runs out. A literal is
/// a Church numeral in binary, of which only as much is unfolded as the program looks at.
const ENCODINGS: &str = r"
fix = \f. (\x. f (x x)) (\x. f (x x))
identity = \x. x
pair = \a b s. s a b
fst = \p. p (\a b. a)
snd = \p. p (\a b. b)
zero = \z s. z
succ = \n z s. s n
pred = \n. n zero identity
plus = fix (\plus m n. m n (\p. succ (plus n p)))
ifz = \n a b. n a (\p. b)
even = \n s z. n s (n s z)
odd = \n s z. s (n s (n s z))
read_nat = \n s z. fix (\read n. n z (\p. s (read p))) n
read_pair = \f g p. p (\a b s. s (f a) (g b))
read_function = \f. identity
";

/// A closed term whose normal form encodes the value of `tree`, which has the type `ty`.
pub(super) fn lower(
    tree: &Tree,
    ty: &Type,
    store: &mut Store,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut reader = Reader::new(store.budget());
    reader.define_all(store, ENCODINGS, meter)?;
    let mut term = |name| reader.term(store, name, Syntax::Lam, meter);
    let encodings = Encodings {
        fix: term("fix")?,
        identity: term("identity")?,
        pair: term("pair")?,
        fst: term("fst")?,
        snd: term("snd")?,
        zero: term("zero")?,
        succ: term("succ")?,
        pred: term("pred")?,
        plus: term("plus")?,
        ifz: term("ifz")?,
        bits: [term("even")?, term("odd")?],
        read_nat: term("read_nat")?,
        read_pair: term("read_pair")?,
        read_function: term("read_function")?,
    };
    let read = encodings.reader(ty, store, meter)?;
    let program = encodings.program(tree, store, meter)?;
    Ok(store.app(read, program)?)
}

struct Encodings {
    fix: TermId,
    identity: TermId,
    pair: TermId,
    fst: TermId,
    snd: TermId,
    zero: TermId,
    succ: TermId,
    pred: TermId,
    plus: TermId,
    ifz: TermId,
    bits: [TermId; 2],
    read_nat: TermId,
    read_pair: TermId,
    read_function: TermId,
}

impl Encodings {
    fn program(&self, tree: &Tree, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        let used = tree.used(meter)?;
        let (mut depth, mut levels) = (Depth::ROOT, tree.per_var(None)?);
        let mut terms = Buffer::new(store.budget());
        let mut walk = tree.walk();
        while let Some(event) = walk.next(meter)? {
            let node = match event {
                Event::Bind(expr) => {
                    for var in tree[expr].needed_binders(&used) {
                        levels[var] = Some(depth.enter()?);
                    }
                    continue;
                }
                Event::Exit(expr) => tree[expr],
            };
            // The last child goes under a λ for each variable that the node binds.
            for _ in node.needed_binders(&used) {
                depth.leave();
                let body = pop(&mut terms);
                terms.push(store.lam(body)?)?;
            }
            // Each construct is a head, applied to the terms of so many of its children.
            let (head, operands) = match node {
                Node::Var(var) => {
                    let level = levels[var].expect("a variable is bound before it is used");
                    (TermId::var(depth.index_of(level)?), 0)
                }
                Node::Nat(n) => (self.natural(n, store)?, 0),
                Node::Unit => (self.identity, 0),
                Node::Unary(Unary::Pred, _) => (self.pred, 1),
                Node::Unary(Unary::Fst, _) => (self.fst, 1),
                Node::Unary(Unary::Snd, _) => (self.snd, 1),
                Node::Binary(Binary::Plus, ..) => (self.plus, 2),
                Node::Binary(Binary::Pair | Binary::Closure, ..) => (self.pair, 2),
                Node::Binary(Binary::App, ..) | Node::Open(..) => {
                    let (arg, fun) = (pop(&mut terms), pop(&mut terms));
                    (store.app(fun, arg)?, 0)
                }
                Node::Ifz(..) => (self.ifz, 3),
                Node::Let(..) => (pop(&mut terms), 1),
                Node::Fix(f, ..) if used[f] => (self.fix, 1),
                Node::Fix(..) | Node::Code(..) => (pop(&mut terms), 0),
            };
            let first = terms.len() - operands;
            let term = apply(store, head, &terms[first..])?;
            terms.truncate(first);
            terms.push(term)?;
        }
        Ok(pop(&mut terms))
    }

    fn natural(&self, n: u64, store: &mut Store) -> Result<TermId, Stop> {
        let Some(highest) = n.checked_ilog2() else {
            return Ok(self.zero);
        };
        // The identity is the Church numeral 1, up to η.
        let church = (0..highest).rev().try_fold(self.identity, |half, bit| {
            store.app(self.bits[usize::from(n >> bit & 1 == 1)], half)
        })?;
        apply(store, church, &[self.succ, self.zero])
    }

    /// The function from a value of type `ty` to its encoding.
    fn reader(&self, ty: &Type, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        let mut readers: Buffer<TermId> = Buffer::new(store.budget());
        for node in ty.graph.nodes() {
            meter.tick()?;
            readers.push(match ty.graph[node] {
                Shape::Nat => self.read_nat,
                Shape::Binary(Former::Product, a, b) => {
                    let parts = [readers[a.index()], readers[b.index()]];
                    apply(store, self.read_pair, &parts)?
                }
                // A recursive function has no normal form, so no function is shown.
                Shape::Binary(Former::Function | Former::Code, ..) => self.read_function,
                Shape::Unit
                | Shape::Answer
                | Shape::Unknown
                | Shape::Variable(_)
                | Shape::Hidden(_) => self.identity,
            })?;
        }
        Ok(readers[ty.root.index()])
    }
}

fn apply(store: &mut Store, head: TermId, operands: &[TermId]) -> Result<TermId, Stop> {
    operands
        .iter()
        .try_fold(head, |fun, &arg| store.app(fun, arg))
}
