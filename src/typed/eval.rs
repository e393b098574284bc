//! Call-by-value evaluation of all three languages: a CEK machine.
//!
//! It pays one step for each reduction rule of the specification, so the two count alike. Programs
//! are well typed, so it never gets stuck.

use super::Language;
use super::heap::{Value, Word, pair, parts};
use super::tree::{Binary, Event, Expr, Node, Tree, Unary};
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::machine::env::{Cells, Env, Envs, Holder, Room};
use crate::{Diagnostic, Error, Stop};

/// What waits for the value being computed.
#[derive(Clone, Copy, Debug)]
enum Frame {
    /// This node, whose first child it is the value of, in this environment.
    First(Expr, Env),
    /// This binary node, whose first operand had this value.
    Second(Expr, Word),
}

const _: () = assert!(size_of::<Frame>() == 24);

impl Holder for Frame {
    #[inline(always)]
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        match self {
            Self::First(_, env) => env.map_env(visit),
            Self::Second(_, word) => word.map_env(visit),
        }
    }
}

pub(super) fn evaluate(tree: &Tree, language: Language, meter: &mut Meter) -> Result<Value, Error> {
    let (indices, budget) = (de_bruijn_indices(tree, meter)?, tree.budget());
    let (mut heap, mut stack) = (Envs::new(budget), Buffer::new(budget));
    #[cfg(test)]
    heap.stress();
    heap.reset(indices.iter().max().map_or(0, |index| index + 1));
    // Down to the leftmost value.
    let descend = |mut expr: Expr, env, envs: Cells<Word>, stack: &mut Buffer<Frame>| loop {
        match tree[expr] {
            Node::Var(_) => {
                let word = envs.lookup(indices[expr.index()], env);
                break Ok::<_, Stop>(word.expect("a program is closed"));
            }
            Node::Nat(n) => break Ok(Word::Nat(n)),
            Node::Unit => break Ok(Word::Unit),
            // Closed code must not keep its maker's variables alive.
            Node::Code(..) if language == Language::Target => {
                break Ok(Word::Function(expr, Env::EMPTY));
            }
            Node::Fix(..) | Node::Code(..) => break Ok(Word::Function(expr, env)),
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
    let mut word = descend(tree.root(), Env::EMPTY, heap.cells(), &mut stack)?;
    // The frames below this are as the last collection left them.
    let mut unchanged = 0;
    while !stack.is_empty() {
        if heap.make_room(&mut word, &mut stack, unchanged)? {
            unchanged = stack.len();
        }
        let mut envs = heap.room();
        // No rule makes more than two cells.
        'frames: while envs.left() >= 2
            && let Some(frame) = stack.pop()
        {
            meter.tick()?;
            unchanged = unchanged.min(stack.len());
            let parts = |envs: &Room<Word>, it| parts(envs.cells(), it).expect("a pair has two");
            // Up to the next expression to evaluate.
            let (expr, env) = 'next: {
                word = match frame {
                    Frame::First(node, env) => {
                        if let Node::Binary(_, _, second) = tree[node] {
                            stack.push(Frame::Second(node, word))?;
                            break 'next (second, env);
                        }
                        meter.steps_unpolled(1)?;
                        match (tree[node], word) {
                            // pred 0 → 0, pred (n + 1) → n
                            (Node::Unary(Unary::Pred, _), Word::Nat(n)) => {
                                Word::Nat(n.saturating_sub(1))
                            }
                            // fst (V1, V2) → V1, snd (V1, V2) → V2
                            (Node::Unary(Unary::Fst, _), Word::Pair(pair)) => parts(&envs, pair).0,
                            (Node::Unary(Unary::Snd, _), Word::Pair(pair)) => parts(&envs, pair).1,
                            // ifz 0 then M1 else M2 → M1, ifz n + 1 then M1 else M2 → M2
                            (Node::Ifz(_, zero, _), Word::Nat(0)) => break 'next (zero, env),
                            (Node::Ifz(_, _, other), Word::Nat(_)) => break 'next (other, env),
                            // let x = V in M → M[V/x]
                            (Node::Let(_, _, body), _) => break 'next (body, envs.bind(word, env)),
                            // open <F, E> as f, e in M → M[F/f, E/e]
                            (Node::Open(.., body), Word::Closure(closure)) => {
                                let (code, environment) = parts(&envs, closure);
                                let env = envs.bind(code, env);
                                break 'next (body, envs.bind(environment, env));
                            }
                            _ => unreachable!("a well-typed program got stuck"),
                        }
                    }
                    Frame::Second(node, first) => match (tree[node], first, word) {
                        (Node::Binary(Binary::Pair, ..), ..) => {
                            Word::Pair(pair(&mut envs, first, word))
                        }
                        (Node::Binary(Binary::Closure, ..), ..) => {
                            Word::Closure(pair(&mut envs, first, word))
                        }
                        (Node::Binary(Binary::Plus, ..), Word::Nat(m), Word::Nat(n)) => {
                            meter.steps_unpolled(1)?;
                            Word::Nat(m.checked_add(n).ok_or_else(|| overflow(tree, node, m, n))?)
                        }
                        (Node::Binary(Binary::App, ..), Word::Function(function, env), _) => {
                            meter.steps_unpolled(1)?;
                            let (body, env) = match tree[function] {
                                // (fix f x. M) V → M[fix f x. M/f, V/x]
                                Node::Fix(.., body) => (body, envs.bind(first, env)),
                                // (code x. M) V → M[V/x]
                                Node::Code(_, body) => (body, env),
                                _ => unreachable!("only `fix` and `code` make functions"),
                            };
                            break 'next (body, envs.bind(word, env));
                        }
                        _ => unreachable!("a well-typed program got stuck"),
                    },
                };
                continue 'frames;
            };
            word = descend(expr, env, envs.cells(), &mut stack)?;
        }
    }
    Ok(Value {
        envs: heap,
        word,
        steps: meter.steps(),
        budget: budget.clone(),
    })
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
