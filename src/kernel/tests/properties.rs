//! Random calls on a kernel, held to the plain rewriter.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::model::{Model, Tree};
use super::*;

/// The first leaves are constructors that take 0, 1 and 2 arguments, and then come the functions.
const CONSTRUCTORS: usize = 3;
const FUNCTIONS: usize = 5;
/// How many variables the context has.
const DEPTH: u32 = 2;

/// What the test knows of a kernel. A scope or a mark keeps a copy to go back to.
#[derive(Clone, Default)]
struct World {
    model: Model,
    leaves: Vec<Term>,
    /// The metavariables with no solution, each with its leaf.
    holes: Vec<(usize, Val)>,
    pool: Vec<(Val, Tree)>,
    /// Rules that have not been added yet. With all the others they are orthogonal, but for the fixed ones.
    late: Vec<(Tree, Tree)>,
}

enum Open {
    Scope(Scope),
    Mark(Mark),
}

struct Session {
    rng: Xoshiro256PlusPlus,
    kernel: Kernel,
    env: Env,
    world: World,
}

impl Session {
    fn new(seed: u64) -> Self {
        let (mut kernel, mut world) = (
            Kernel::tuned(limits(), Tuning::stressed(seed)),
            World::default(),
        );
        for leaf in 0..CONSTRUCTORS + FUNCTIONS {
            let make = if leaf < CONSTRUCTORS {
                Kernel::declare
            } else {
                Kernel::function
            };
            world
                .leaves
                .push(make(&mut kernel, &format!("c{leaf}")).unwrap());
        }
        let mut env = Env::EMPTY;
        for level in 0..DEPTH {
            let variable = kernel.variable(Level::new(level)).unwrap();
            env = kernel.bind(env, variable).unwrap();
        }
        let mut session = Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            kernel,
            env,
            world,
        };
        let (leaf, var) = (Tree::Leaf, Tree::Var);
        let under = |body: Tree| leaf(CONSTRUCTORS + 1).app([body.lam()]);
        for (left, variables) in [
            (leaf(CONSTRUCTORS).app([var(0), var(0)]), 1),
            (under(leaf(1).app([var(1).app([var(0)])])), 1),
            (
                under(leaf(2).app([var(1), var(0).app([var(2).app([var(0)])])])),
                2,
            ),
        ] {
            let right = session.tree(4, variables, false);
            session.world.late.push((left, right));
        }
        for function in CONSTRUCTORS + 2..CONSTRUCTORS + FUNCTIONS {
            let arity = session.below(3) as u32 + u32::from(function > CONSTRUCTORS + 2);
            session.split(leaf(function).app((0..arity).map(var)), arity, 2);
        }
        session
    }

    fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    /// Adds rules for instances of `left` that do not overlap.
    fn split(&mut self, left: Tree, variables: u32, rounds: u32) {
        fn put(tree: &Tree, index: u32, part: &Tree) -> Tree {
            match tree {
                Tree::App(fun, arg) => put(fun, index, part).app([put(arg, index, part)]),
                _ if *tree == Tree::Var(index) => part.clone(),
                _ => tree.clone(),
            }
        }
        if rounds == 0 || variables == 0 || self.below(4) == 0 {
            let right = self.tree(6, variables, false);
            return self.world.late.push((left, right));
        }
        let index = self.below(variables as usize) as u32;
        // The variable makes way, and the last one takes its number.
        for arity in 0..CONSTRUCTORS as u32 {
            let part = Tree::Leaf(arity as usize).app((0..arity).map(|_| Tree::Level(0)));
            let mut left = put(&put(&left, index, &part), variables - 1, &Tree::Var(index));
            let mut count = variables - 1;
            fn number(tree: &Tree, count: &mut u32) -> Tree {
                match tree {
                    Tree::App(fun, arg) => number(fun, count).app([number(arg, count)]),
                    Tree::Level(_) => Tree::Var(std::mem::replace(count, *count + 1)),
                    _ => tree.clone(),
                }
            }
            left = number(&left, &mut count);
            self.split(left, count, rounds - 1);
        }
    }

    fn tree(&mut self, size: usize, binders: u32, is_open: bool) -> Tree {
        let leaves = if is_open {
            self.world.leaves.len()
        } else {
            CONSTRUCTORS + FUNCTIONS
        };
        let head = match self.below(10) {
            0..4 if binders > 0 => Tree::Var(self.below(binders as usize) as u32),
            4 if is_open => Tree::Level(self.below(DEPTH as usize) as u32),
            5 | 6 if size > 0 => self.tree(size - 1, binders + 1, is_open).lam(),
            7 => Tree::Leaf(self.below(CONSTRUCTORS)),
            _ => Tree::Leaf(self.below(leaves)),
        };
        let count = match head {
            Tree::Leaf(arity @ ..CONSTRUCTORS) => arity,
            Tree::Leaf(_) if size > 0 => 1 + self.below(3),
            _ => self.below(size.min(2) + 1),
        };
        let args: Vec<_> = (0..count)
            .map(|_| self.tree(size / 2, binders, is_open))
            .collect();
        head.app(args)
    }

    fn term(&mut self, tree: &Tree, binders: u32) -> Term {
        match *tree {
            Tree::Var(index) => self.kernel.var(Index::new(index)),
            Tree::Level(level) => self.kernel.var(Index::new(binders + DEPTH - 1 - level)),
            Tree::Leaf(leaf) => Ok(self.world.leaves[leaf]),
            Tree::Lam(ref body) => {
                let body = self.term(body, binders + 1);
                self.kernel.lam(body)
            }
            Tree::App(ref fun, ref arg) => {
                let (fun, arg) = (self.term(fun, binders), self.term(arg, binders));
                self.kernel.app(fun, arg)
            }
        }
        .unwrap()
    }

    fn eval(&mut self, tree: &Tree) -> Val {
        let term = self.term(tree, 0);
        self.kernel.eval(term, self.env).unwrap()
    }

    fn pick(&mut self) -> (Val, Tree) {
        let position = self.below(self.world.pool.len());
        self.world.pool[position].clone()
    }

    fn normal(&mut self, tree: &Tree) -> Option<Tree> {
        self.world.model.fuel.set(1_500);
        self.world.model.normal(tree)
    }

    fn add_rule(&mut self) {
        if !self.world.late.is_empty() {
            let position = self.below(self.world.late.len());
            let rule = self.world.late.swap_remove(position);
            let (left, right) = (self.term(&rule.0, 0), self.term(&rule.1, 0));
            self.kernel.rule(left, right).unwrap();
            self.world.model.rules.push(rule);
        }
    }

    /// Changes something that values depend on.
    fn change(&mut self, in_mark: bool) {
        let leaf = self.world.leaves.len();
        match self.below(5) {
            0 | 1 => self.add_rule(),
            2 if !in_mark => {
                let earlier = Tree::Leaf(self.below(leaf));
                let body = match self.below(3) {
                    0 => earlier.app([self.tree(4, 0, false)]),
                    1 => earlier.app([self.tree(4, 1, false)]).lam(),
                    _ => self.tree(6, 1, false).lam(),
                };
                let term = self.term(&body, 0);
                self.world
                    .leaves
                    .push(self.kernel.define(&format!("d{leaf}"), term).unwrap());
                self.world.model.bodies.insert(leaf, body);
            }
            2 | 3 if !in_mark => {
                let (_, meta) = self.kernel.meta().unwrap();
                self.world.leaves.push(
                    self.kernel
                        .quote(meta, Level::ZERO, Unfold::Nothing)
                        .unwrap(),
                );
                self.world.holes.push((leaf, meta));
            }
            _ => {
                if let Some((leaf, meta)) = self.world.holes.pop() {
                    let solution = self.tree(3, 0, false);
                    let value = self.eval(&solution);
                    self.kernel.solve(meta, value).unwrap();
                    self.world.model.bodies.insert(leaf, solution);
                }
            }
        }
    }

    /// Asks a question that the model can answer, and says whether the kernel did.
    fn ask(&mut self) -> Option<bool> {
        let ((left, left_tree), (mut right, mut right_tree)) = (self.pick(), self.pick());
        let steps = [2, 12, 3_000, 3_000, 3_000][self.below(5)];
        self.kernel.set_limits(limits().with_steps(steps));
        let (depth, expected) = (Level::new(DEPTH), self.normal(&left_tree)?);
        let agrees = match self.below(5) {
            0 => self
                .kernel
                .quote(left, depth, Unfold::Definitions)
                .map(|it| it == self.term(&expected, 0)),
            1 => self
                .kernel
                .quote(left, depth, Unfold::Nothing)
                .and_then(|folded| {
                    let again = self.kernel.eval(folded, self.env)?;
                    Ok(self.kernel.quote(again, depth, Unfold::Definitions)?
                        == self.term(&expected, 0))
                }),
            2 => self.kernel.force(left, Unfold::Definitions).map(|form| {
                match (form, expected.spine()) {
                    (Form::Lambda, (head, _)) => matches!(head, Tree::Lam(_)),
                    (Form::Neutral(found, spine), (head, args)) => {
                        spine.len() == args.len()
                            && match (found, head) {
                                (Head::Variable(level), _) => *head == Tree::Level(level.get()),
                                (Head::Constant(term), &Tree::Leaf(leaf)) => {
                                    term == self.world.leaves[leaf]
                                }
                                (Head::Meta(meta), &Tree::Leaf(leaf)) => {
                                    self.kernel.view(self.world.leaves[leaf]) == Node::Meta(meta)
                                }
                                _ => false,
                            }
                    }
                    _ => false,
                }
            }),
            question => {
                if self.below(2) == 0 {
                    (right, right_tree) = (self.eval(&expected), expected.clone());
                }
                let are_equal = expected == self.normal(&right_tree)?;
                let verdict = match question {
                    3 => self.kernel.equal(left, right),
                    _ => self
                        .kernel
                        .compare(left, right, &mut |_, _| Ok(Answer::Decline))
                        .map(|parts| parts.is_none()),
                };
                verdict.map(|verdict| verdict == are_equal)
            }
        };
        assert!(
            matches!(
                agrees,
                Ok(true) | Err(Error::Stopped(Stop::Steps | Stop::Diverges))
            ),
            "{agrees:?} on {left_tree:?}"
        );
        Some(agrees.is_ok())
    }
}

#[test]
fn any_sequence_of_calls_agrees_with_a_plain_rewriter() {
    let seeds = std::env::var("KNORM_SEEDS").map_or(400, |seeds| seeds.parse().unwrap());
    let mut outcomes = [0; 2];
    for seed in 0..seeds {
        let session = std::thread::Builder::new()
            .name(format!("seed {seed}"))
            .stack_size(64 << 20);
        let found = session.spawn(move || run(seed)).unwrap().join().unwrap();
        outcomes = [0, 1].map(|at| outcomes[at] + found[at]);
    }
    let [stopped, answered] = outcomes;
    assert!(
        answered > 15 * seeds && stopped > seeds / 2 && stopped < answered / 4,
        "{outcomes:?}"
    );
}

/// How many questions were stopped, and how many answered.
fn run(seed: u64) -> [u64; 2] {
    let (mut session, mut open, mut outcomes) = (Session::new(seed), Vec::new(), [0; 2]);
    (0..session.below(24)).for_each(|_| session.add_rule());
    for _ in 0..100 {
        let in_mark = matches!(open.last(), Some((Open::Mark(_), _)));
        match session.below(20) {
            choice if choice < 3 || session.world.pool.is_empty() => {
                let tree = session.tree(9, 0, true);
                let value = session.eval(&tree);
                session.world.pool.push((value, tree));
            }
            3 => {
                let ((fun, fun_tree), (arg, arg_tree)) = (session.pick(), session.pick());
                let value = session.kernel.apply(fun, arg).unwrap();
                session.world.pool.push((value, fun_tree.app([arg_tree])));
            }
            4..8 => session.change(in_mark),
            8 if session.below(2) == 0 => {
                open.push((Open::Mark(session.kernel.mark()), session.world.clone()))
            }
            8 => open.push((Open::Scope(session.kernel.open()), session.world.clone())),
            9 => match open.pop() {
                Some((Open::Scope(scope), before)) => {
                    session.kernel.close(scope);
                    session.world = before;
                }
                Some((Open::Mark(mark), _)) if session.below(3) == 0 => session.kernel.commit(mark),
                Some((Open::Mark(mark), before)) => {
                    session.kernel.undo(mark);
                    (session.world.holes, session.world.model.bodies) =
                        (before.holes, before.model.bodies);
                }
                None => {}
            },
            _ => session
                .ask()
                .into_iter()
                .for_each(|answered| outcomes[usize::from(answered)] += 1),
        }
    }
    outcomes
}
