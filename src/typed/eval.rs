//! Call-by-value evaluation of all three languages: a CEK machine.
//!
//! It pays one step for each reduction rule of the specification, so the two count alike. Programs
//! are well typed, so it never gets stuck.

use super::Language;
use super::heap::{Value, Word};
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

/// All of the machine but its control and its environments.
struct Machine<'a> {
    tree: &'a Tree,
    language: Language,
    indices: Buffer<u32>,
    stack: Buffer<Frame>,
    /// The frames below this are as the last collection left them.
    unchanged: usize,
}

pub(super) fn evaluate(tree: &Tree, language: Language, meter: &mut Meter) -> Result<Value, Error> {
    let (indices, budget) = (de_bruijn_indices(tree, meter)?, tree.budget().clone());
    let mut envs = Envs::new(&budget);
    #[cfg(test)]
    envs.stress();
    envs.reset(indices.iter().max().map_or(0, |index| index + 1));
    let mut machine = Machine {
        tree,
        language,
        indices,
        stack: Buffer::new(&budget),
        unchanged: 0,
    };
    let mut word = Word::Unit;
    machine.descend(tree.root(), Env::EMPTY, envs.cells(), &mut word)?;
    while !machine.stack.is_empty() {
        if envs.make_room(&mut word, &mut machine.stack, machine.unchanged)? {
            machine.unchanged = machine.stack.len();
        }
        machine.advance(&mut word, envs.room(), meter)?;
    }
    let steps = meter.steps();
    Ok(Value {
        envs,
        word,
        steps,
        budget,
    })
}

impl Machine<'_> {
    /// Goes down to the leftmost value of `expr`. In a `Result` that would be stored in pieces, and stall.
    #[inline(always)]
    fn descend(
        &mut self,
        mut expr: Expr,
        env: Env,
        envs: Cells<Word>,
        word: &mut Word,
    ) -> Result<(), Stop> {
        loop {
            *word = match self.tree[expr] {
                Node::Var(_) => {
                    let word = envs.lookup(self.indices[expr.index()], env);
                    word.expect("a program is closed")
                }
                Node::Nat(n) => Word::Nat(n),
                Node::Unit => Word::Unit,
                // Closed code must not keep its maker's variables alive.
                Node::Code(..) if self.language == Language::Target => {
                    Word::Function(expr, Env::EMPTY)
                }
                Node::Fix(..) | Node::Code(..) => Word::Function(expr, env),
                Node::Unary(_, first)
                | Node::Binary(_, first, _)
                | Node::Ifz(first, ..)
                | Node::Let(_, first, _)
                | Node::Open(first, ..) => {
                    self.stack.push(Frame::First(expr, env))?;
                    expr = first;
                    continue;
                }
            };
            return Ok(());
        }
    }

    /// Gives values to frames, until there is no frame or a rule might lack room. None makes over two cells.
    #[inline(never)]
    fn advance(
        &mut self,
        control: &mut Word,
        mut envs: Room<Word>,
        meter: &mut Meter,
    ) -> Result<(), Error> {
        let (tree, mut word) = (self.tree, *control);
        while envs.left() >= 2
            && let Some(frame) = self.stack.pop()
        {
            meter.tick()?;
            self.unchanged = self.unchanged.min(self.stack.len());
            let (expr, env) = match frame {
                Frame::First(node, env) if let Node::Binary(_, _, second) = tree[node] => {
                    self.stack.push(Frame::Second(node, word))?;
                    (second, env)
                }
                Frame::First(node, env) => {
                    meter.steps_unpolled(1)?;
                    match (tree[node], word) {
                        (Node::Unary(operator, _), _) => {
                            word = unary(operator, word, envs.cells());
                            continue;
                        }
                        // ifz 0 then M1 else M2 → M1, ifz n + 1 then M1 else M2 → M2
                        (Node::Ifz(_, zero, _), Word::Nat(0)) => (zero, env),
                        (Node::Ifz(_, _, other), Word::Nat(_)) => (other, env),
                        // let x = V in M → M[V/x]
                        (Node::Let(_, _, body), _) => (body, envs.bind(word, env)),
                        // open <F, E> as f, e in M → M[F/f, E/e]
                        (Node::Open(.., body), Word::Closure(closure)) => {
                            let (code, environment) = envs.cells().pair(closure);
                            (body, envs.bind_two(code, environment, env))
                        }
                        _ => stuck(),
                    }
                }
                Frame::Second(node, first) => match (tree[node], first, word) {
                    (Node::Binary(Binary::App, ..), Word::Function(function, env), _) => {
                        meter.steps_unpolled(1)?;
                        match tree[function] {
                            // (fix f x. M) V → M[fix f x. M/f, V/x]
                            Node::Fix(.., body) => (body, envs.bind_two(first, word, env)),
                            // (code x. M) V → M[V/x]
                            Node::Code(_, body) => (body, envs.bind(word, env)),
                            _ => unreachable!("only `fix` and `code` make functions"),
                        }
                    }
                    (Node::Binary(Binary::Plus, ..), Word::Nat(m), Word::Nat(n)) => {
                        meter.steps_unpolled(1)?;
                        word =
                            Word::Nat(m.checked_add(n).ok_or_else(|| overflow(tree, node, m, n))?);
                        continue;
                    }
                    (Node::Binary(Binary::Pair, ..), ..) => {
                        word = Word::Pair(envs.bind_two(first, word, Env::EMPTY));
                        continue;
                    }
                    (Node::Binary(Binary::Closure, ..), ..) => {
                        word = Word::Closure(envs.bind_two(first, word, Env::EMPTY));
                        continue;
                    }
                    _ => stuck(),
                },
            };
            self.descend(expr, env, envs.cells(), &mut word)?;
        }
        *control = word;
        Ok(())
    }
}

#[inline(always)]
fn unary(operator: Unary, word: Word, envs: Cells<Word>) -> Word {
    match (operator, word) {
        // pred 0 → 0, pred (n + 1) → n
        (Unary::Pred, Word::Nat(n)) => Word::Nat(n.saturating_sub(1)),
        // fst (V1, V2) → V1, snd (V1, V2) → V2
        (Unary::Fst, Word::Pair(pair)) => envs.pair(pair).0,
        (Unary::Snd, Word::Pair(pair)) => envs.pair(pair).1,
        _ => stuck(),
    }
}

#[cold]
fn stuck() -> ! {
    unreachable!("a well-typed program got stuck")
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
