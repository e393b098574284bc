//! Benchmark terms with a size parameter, and their normal forms, which are built with no reduction.

#[cfg(test)]
mod tests;

use std::fmt;

use crate::arena::Buffer;
use crate::limits::Meter;
use crate::syntax::Reader;
use crate::term::{Index, Store, TermId};
use crate::{Engine, Error, Limits, Stop, Syntax, Term};

/// A benchmark with a size `N`: one term to normalize, or two to compare.
///
/// Each variant gives the normal form, and how the β steps of normal order grow with `N`. Those from
/// [`Identity`](Self::Identity) on are towers: normal order takes steps for every iteration.
///
/// ```
/// use knorm::generate::Family;
/// use knorm::{Engine, Limits};
///
/// let (mut engine, limits) = (Engine::new(), Limits::default());
/// let terms = Family::Factorial.terms(&mut engine, 5, &limits)?;
/// let answers = Family::Factorial.normal_forms(&mut engine, 5, &limits)?;
/// assert_eq!(engine.normalize(terms[0], &limits)?, answers[0]);
/// assert_eq!(answers[0], engine.parse("120", &limits)?);
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// The Church numeral `N + N`. The steps are constant, and the result is linear.
    Sum,
    /// The Church numeral `N · N`. The steps are linear, and the result is quadratic.
    Product,
    /// The Church numeral `2^N`, in exponentially many steps.
    Power,
    /// The Church numeral `N`, as the `N`th predecessor of `2N`, in quadratically many steps.
    Predecessor,
    /// The Church numeral `N!`, in about as many steps.
    Factorial,
    /// The Church numeral `1 + … + N`, by recursion on Scott numerals, in quadratically many steps.
    Scott,
    /// The full binary tree of depth `N`: exponential as a tree, and linear as a graph.
    Tree,
    /// A full binary tree of depth `N` whose leaves all differ: exponential even as a graph.
    Paths,
    /// The Church numeral `N + N`, from an interpreter of encoded terms, in linearly many steps.
    Interpreter,
    /// The Church numeral `N`, from a term with linearly many small redexes.
    Redexes,
    /// Two ways to the Church numeral `N · (N + 1)`.
    Equal,
    /// Two Church numerals, `N · (N + 1)` and one more, which differ only at the bottom.
    Different,
    /// Two ways to the full binary tree of depth `N`.
    EqualTrees,
    /// Two full binary trees of depth `N`, which differ only in the last leaf.
    DifferentTrees,
    /// The identity, iterated `2^N` times.
    Identity,
    /// The identity, iterated `2^(2^N)` times.
    Tower,
    /// The boolean false, as true negated `3^N` times.
    Parity,
    /// The selector of one of 13, after `N^N` rotations of a tuple.
    Remainder,
    /// The boolean true, negated `N!` times.
    FactorialParity,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[
        Self::Sum,
        Self::Product,
        Self::Power,
        Self::Predecessor,
        Self::Factorial,
        Self::Scott,
        Self::Tree,
        Self::Paths,
        Self::Interpreter,
        Self::Redexes,
        Self::Equal,
        Self::Different,
        Self::EqualTrees,
        Self::DifferentTrees,
        Self::Identity,
        Self::Tower,
        Self::Parity,
        Self::Remainder,
        Self::FactorialParity,
    ];

    /// The name that `knorm gen --family` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Product => "product",
            Self::Power => "power",
            Self::Predecessor => "predecessor",
            Self::Factorial => "factorial",
            Self::Scott => "scott",
            Self::Tree => "tree",
            Self::Paths => "paths",
            Self::Interpreter => "interpreter",
            Self::Redexes => "redexes",
            Self::Equal => "equal",
            Self::Different => "different",
            Self::EqualTrees => "equal-trees",
            Self::DifferentTrees => "different-trees",
            Self::Identity => "identity",
            Self::Tower => "tower",
            Self::Parity => "parity",
            Self::Remainder => "remainder",
            Self::FactorialParity => "factorial-parity",
        }
    }

    /// The family's one or two terms.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] at one of `limits`.
    pub fn terms(
        self,
        engine: &mut Engine,
        size: u32,
        limits: &Limits,
    ) -> Result<Vec<Term>, Error> {
        let build = |it: Member| engine.build(limits, |store, meter| it.term(store, meter));
        self.members(size).into_iter().map(build).collect()
    }

    /// The normal forms of its [`terms`](Self::terms), built directly, so they can check a normalizer.
    ///
    /// # Errors
    ///
    /// [`Error::Stopped`] at one of `limits`.
    pub fn normal_forms(
        self,
        engine: &mut Engine,
        size: u32,
        limits: &Limits,
    ) -> Result<Vec<Term>, Error> {
        let build =
            |it: Member| engine.build(limits, |store, meter| Ok(it.normal_form(store, meter)?));
        self.members(size).into_iter().map(build).collect()
    }

    pub(crate) fn members(self, size: u32) -> Vec<Member> {
        use Answer::{Numeral, Paths, Selector, Tree};
        use Program::{Redexes, Text};
        let n = u64::from(size);
        let oblong = (Text("mul N (succ N)"), Numeral(n * (n + 1)));
        let tree = (Text("tree N"), Tree { last: LEAF });
        let members: &[_] = match self {
            Self::Sum => &[(Text("add N N"), Numeral(2 * n))],
            Self::Product => &[(Text(r"\s z. mul N N s z"), Numeral(n * n))],
            Self::Power => &[(Text(r"\s z. N 2 s z"), Numeral(2_u64.saturating_pow(size)))],
            Self::Predecessor => &[(Text("N pred (add N N)"), Numeral(n))],
            Self::Factorial => {
                let factorial = (1..=n).try_fold(1, u64::checked_mul);
                &[(Text("factorial N"), Numeral(factorial.unwrap_or(u64::MAX)))]
            }
            Self::Scott => &[(Text("church (triangle (N S Z))"), Numeral(n * (n + 1) / 2))],
            Self::Tree => &[tree],
            Self::Paths => &[(Text("paths N"), Paths)],
            Self::Interpreter => &[(
                Text("eval (App (App Add (quote N)) (quote N)) Z"),
                Numeral(2 * n),
            )],
            Self::Redexes => &[(Redexes, Numeral(n))],
            Self::Equal => &[oblong, (Text("add N (mul N N)"), oblong.1)],
            Self::Different => &[
                oblong,
                (Text("add (succ N) (mul N N)"), Numeral(n * (n + 1) + 1)),
            ],
            Self::EqualTrees => &[tree, (Text(r"\l n. forked N l n l"), tree.1)],
            Self::DifferentTrees => &[tree, (Text(r"\l n. forked N l n n"), Tree { last: NODE })],
            Self::Identity => &[(Text(r"N 2 (\x. x)"), Selector { at: 0, of: 1 })],
            Self::Tower => &[(Text(r"N 2 2 (\x. x)"), Selector { at: 0, of: 1 })],
            Self::Parity => &[(Text("N 3 not true"), Selector { at: 1, of: 2 })],
            Self::Remainder => {
                // By Fermat's little theorem, a positive exponent counts modulo 12.
                let exponent = size.checked_sub(1).map_or(0, |less| less % 12 + 1);
                let at = (0..exponent).fold(1, |power, _| power * (size % 13) % 13);
                &[(Text("remainder (N N)"), Selector { at, of: 13 })]
            }
            Self::FactorialParity => {
                let at = (size < 2).into();
                &[(Text("factorial' N not true"), Selector { at, of: 2 })]
            }
        };
        let member = |&(program, answer)| Member {
            size,
            program,
            answer,
        };
        members.iter().map(member).collect()
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One term of a family, at one size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    size: u32,
    program: Program,
    answer: Answer,
}

#[derive(Clone, Copy, Debug)]
enum Program {
    /// With `N` and the contents of `definitions.lam` in scope.
    Text(&'static str),
    Redexes,
}

#[derive(Clone, Copy, Debug)]
enum Answer {
    /// Saturating, far beyond what a store can hold.
    Numeral(u64),
    /// With this index as its last leaf.
    Tree {
        last: u32,
    },
    Paths,
    /// The function `of` so many arguments that returns the one `at` this position.
    Selector {
        at: u32,
        of: u32,
    },
}

/// The indices of a tree's variables, under `\leaf node.`
const LEAF: u32 = 1;
const NODE: u32 = 0;

impl Member {
    pub(crate) fn term(self, store: &mut Store, meter: &mut Meter) -> Result<TermId, Error> {
        let mut reader = Reader::new(store.budget());
        match self.program {
            Program::Text(text) => {
                reader.define_all(store, include_str!("definitions.lam"), meter)?;
                reader.define(store, &format!("N = {}", self.size), Syntax::Lam, meter)?;
                reader.term(store, text, Syntax::Lam, meter)
            }
            Program::Redexes => {
                let mut successors = Vec::new();
                for apply in [
                    r"\f x. f x",
                    r"\f x. (\g. g x) f",
                    r"\f x. (\a b. a) (f x) f",
                ] {
                    let apply = reader.term(store, apply, Syntax::Lam, meter)?;
                    successors.push(store.app(apply, var(1))?);
                }
                Ok(numeral(store, self.size.into(), &successors, meter)?)
            }
        }
    }

    pub(crate) fn normal_form(self, store: &mut Store, meter: &mut Meter) -> Result<TermId, Stop> {
        match self.answer {
            Answer::Numeral(number) => numeral(store, number, &[var(1)], meter),
            Answer::Tree { last } => {
                let (mut plain, mut forked) = (var(LEAF), var(last));
                for _ in 0..self.size {
                    meter.tick()?;
                    let left = store.app(var(NODE), plain)?;
                    (plain, forked) = (store.app(left, plain)?, store.app(left, forked)?);
                }
                abstracted(store, 2, forked)
            }
            Answer::Paths => paths(store, self.size, meter),
            Answer::Selector { at, of } => abstracted(store, of, var(of - 1 - at)),
        }
    }
}

/// `\s z. s (… (s z))`, with each of `successors` in turn for `s`.
fn numeral(
    store: &mut Store,
    number: u64,
    successors: &[TermId],
    meter: &mut Meter,
) -> Result<TermId, Stop> {
    let number = usize::try_from(number).unwrap_or(usize::MAX);
    store.has_room_for(number)?;
    let mut body = var(0);
    for &successor in successors.iter().cycle().take(number) {
        meter.tick()?;
        body = store.app(successor, body)?;
    }
    abstracted(store, 2, body)
}

/// `\left right node root.` and a full tree, each of whose leaves spells the way to it.
fn paths(store: &mut Store, depth: u32, meter: &mut Meter) -> Result<TermId, Stop> {
    let [left, right, node, root] = [3, 2, 1, 0].map(var);
    let leaves = 2_usize.saturating_pow(depth);
    store.has_room_for(leaves)?;
    // Laid out as a heap: the children of `at` are `2 at` and `2 at + 1`.
    let mut heap = Buffer::new(store.budget());
    heap.resize(2 * leaves, root)?;
    for at in 2..2 * leaves {
        meter.tick()?;
        heap[at] = store.app([left, right][at % 2], heap[at / 2])?;
    }
    for at in (1..leaves).rev() {
        meter.tick()?;
        let first = store.app(node, heap[2 * at])?;
        heap[at] = store.app(first, heap[2 * at + 1])?;
    }
    abstracted(store, 4, heap[1])
}

fn abstracted(store: &mut Store, binders: u32, body: TermId) -> Result<TermId, Stop> {
    (0..binders).try_fold(body, |body, _| store.lam(body))
}

fn var(index: u32) -> TermId {
    TermId::var(Index::new(index).expect("the index is small"))
}
