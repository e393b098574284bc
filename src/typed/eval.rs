//! Call-by-value evaluation of all three languages: a CEK machine.
//!
//! It pays one step for each reduction rule of the specification, so the two count alike. Programs
//! are well typed, so it never gets stuck.

use super::Language;
use super::heap::{Address, Heap, Value, Word};
use super::tree::{Binary, Event, Expr, Node, Tree, Unary};
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::{Diagnostic, Error, Stop};

/// What waits for the value being computed.
#[derive(Clone, Copy, Debug)]
enum Frame {
    /// This node, whose first child it is the value of, in this environment.
    First(Expr, Address),
    /// This binary node, whose first operand had this value.
    Second(Expr, Word),
}

const _: () = assert!(size_of::<Frame>() == 24);

pub(super) fn evaluate(tree: &Tree, language: Language, meter: &mut Meter) -> Result<Value, Error> {
    let indices = de_bruijn_indices(tree, meter)?;
    let (mut heap, mut stack) = (Heap::new(tree.budget())?, Buffer::new(tree.budget()));
    let (mut expr, mut env) = (tree.root(), Address::EMPTY);
    loop {
        if heap.is_full() {
            collect(&mut heap, &mut stack, &mut env, meter)?;
        }
        // Down to the leftmost value.
        let mut word = loop {
            match tree[expr] {
                Node::Var(_) => break heap.look_up(indices[expr.index()], env),
                Node::Nat(n) => break Word::Nat(n),
                Node::Unit => break Word::Unit,
                // Closed code must not keep its maker's variables alive.
                Node::Code(..) if language == Language::Target => {
                    break Word::Function(expr, Address::EMPTY);
                }
                Node::Fix(..) | Node::Code(..) => break Word::Function(expr, env),
                Node::Unary(_, first)
                | Node::Binary(_, first, _)
                | Node::Ifz(first, ..)
                | Node::Let(_, first, _)
                | Node::Open(first, ..) => {
                    stack.push(Frame::First(expr, env))?;
                    expr = first;
                }
            }
        };
        // Up to the next expression to evaluate.
        (expr, env) = loop {
            meter.tick()?;
            word = match stack.pop() {
                None => return Ok(Value::new(heap, word, meter)?),
                Some(Frame::First(node, env)) => {
                    if let Node::Binary(_, _, second) = tree[node] {
                        stack.push(Frame::Second(node, word))?;
                        break (second, env);
                    }
                    meter.steps_unpolled(1)?;
                    match (tree[node], word) {
                        // pred 0 → 0, pred (n + 1) → n
                        (Node::Unary(Unary::Pred, _), Word::Nat(n)) => {
                            Word::Nat(n.saturating_sub(1))
                        }
                        // fst (V1, V2) → V1, snd (V1, V2) → V2
                        (Node::Unary(Unary::Fst, _), Word::Pair(pair)) => heap.parts(pair).0,
                        (Node::Unary(Unary::Snd, _), Word::Pair(pair)) => heap.parts(pair).1,
                        // ifz 0 then M1 else M2 → M1, ifz n + 1 then M1 else M2 → M2
                        (Node::Ifz(_, zero, _), Word::Nat(0)) => break (zero, env),
                        (Node::Ifz(_, _, other), Word::Nat(_)) => break (other, env),
                        // let x = V in M → M[V/x]
                        (Node::Let(_, _, body), _) => break (body, heap.bind(word, env)?),
                        // open <F, E> as f, e in M → M[F/f, E/e]
                        (Node::Open(.., body), Word::Closure(closure)) => {
                            let (code, environment) = heap.parts(closure);
                            let env = heap.bind(code, env)?;
                            break (body, heap.bind(environment, env)?);
                        }
                        _ => unreachable!("a well-typed program got stuck"),
                    }
                }
                Some(Frame::Second(node, first)) => match (tree[node], first, word) {
                    (Node::Binary(Binary::Pair, ..), ..) => Word::Pair(heap.pair(first, word)?),
                    (Node::Binary(Binary::Closure, ..), ..) => {
                        Word::Closure(heap.pair(first, word)?)
                    }
                    (Node::Binary(Binary::Plus, ..), Word::Nat(m), Word::Nat(n)) => {
                        meter.steps_unpolled(1)?;
                        Word::Nat(m.checked_add(n).ok_or_else(|| overflow(tree, node, m, n))?)
                    }
                    (Node::Binary(Binary::App, ..), Word::Function(function, env), _) => {
                        meter.steps_unpolled(1)?;
                        let (body, env) = match tree[function] {
                            // (fix f x. M) V → M[fix f x. M/f, V/x]
                            Node::Fix(.., body) => (body, heap.bind(first, env)?),
                            // (code x. M) V → M[V/x]
                            Node::Code(_, body) => (body, env),
                            _ => unreachable!("only `fix` and `code` make functions"),
                        };
                        break (body, heap.bind(word, env)?);
                    }
                    _ => unreachable!("a well-typed program got stuck"),
                },
            };
        };
    }
}

#[cold]
fn collect(
    heap: &mut Heap,
    stack: &mut [Frame],
    env: &mut Address,
    meter: &mut Meter,
) -> Result<(), Stop> {
    let depth = stack.len();
    let roots = |visit: &mut dyn FnMut(&mut Address)| {
        let held = stack.iter_mut().filter_map(|frame| match frame {
            Frame::First(_, env) => Some(env),
            Frame::Second(_, word) => word.address_mut(),
        });
        held.chain([&mut *env]).for_each(visit);
    };
    heap.collect(roots, depth, meter)
}

#[cold]
fn overflow(tree: &Tree, sum: Expr, m: u64, n: u64) -> Diagnostic {
    let fault = Diagnostic::new(format!("overflow: {m} + {n} does not fit in 64 bits"));
    let help = format!("keep every natural at or below {}", u64::MAX);
    tree.blame(sum, fault.with_help(help))
}

/// For each node that is a variable, how many binders lie between it and its own.
fn de_bruijn_indices(tree: &Tree, meter: &mut Meter) -> Result<Buffer<u32>, Stop> {
    let mut indices = Buffer::new(tree.budget());
    indices.resize(tree.nodes().len(), 0)?;
    let (mut depth, mut depths) = (0, tree.per_var(0)?);
    let mut walk = tree.walk();
    while let Some(event) = walk.next(meter)? {
        match event {
            Event::Bind(expr) => tree[expr].binders().for_each(|var| {
                depth += 1;
                depths[var] = depth;
            }),
            Event::Exit(expr) => match tree[expr] {
                Node::Var(var) => indices[expr.index()] = depth - depths[var],
                node => node.binders().for_each(|_| depth -= 1),
            },
        }
    }
    Ok(indices)
}
