//! A term that belongs to no engine, and whose memory is freed when it dies.
//!
//! One that an engine made is the text of its [graph](knorm::Format::Graph), which is small, quick
//! to send, and the same for α-equivalent terms and no others. It becomes linked nodes only when it
//! is first taken apart. One that is built from parts is a node that links to them.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use knorm::host::GRAPH_MARK;
use rustc_hash::{FxHashMap, FxHashSet};

/// `==`, the hash and the order go by α-equivalence.
#[derive(Clone)]
pub(crate) struct Node(Arc<Inner>);

/// Invariant: there is a graph, or else the shape and the facts are set.
struct Inner {
    graph: Option<Box<str>>,
    shape: OnceLock<Shape<Node, Box<str>>>,
    facts: OnceLock<Facts>,
}

/// The outermost constructor of a term, with `T` for each part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape<T, Name> {
    Var(u32),
    Free(Name),
    Lam(T),
    App(T, T),
}

#[derive(Clone, Copy)]
struct Facts {
    /// The nodes of the tree, saturating.
    size: u64,
    hash: u64,
}

impl Node {
    /// The term that the engine printed as `graph`.
    pub(crate) fn of_graph(graph: String) -> Self {
        Self(Arc::new(Inner {
            graph: Some(graph.into()),
            shape: OnceLock::new(),
            facts: OnceLock::new(),
        }))
    }

    pub(crate) fn new(shape: Shape<Self, &str>) -> Self {
        let facts = Facts::of(shape.borrowed().map(|part| part.facts(), |name| *name));
        Self(Arc::new(Inner {
            graph: None,
            shape: shape.map(|part| part, Box::from).into(),
            facts: facts.into(),
        }))
    }

    /// Its graph, if that is at hand.
    pub(crate) fn graph(&self) -> Option<&str> {
        self.0.graph.as_deref()
    }

    pub(crate) fn shape(&self) -> Shape<&Self, &str> {
        let shape = self.0.shape.get_or_init(|| {
            let root = self.unpack(Self::new);
            root.shape().map(Self::clone, Box::from)
        });
        shape.borrowed().map(|part| part, |name| &**name)
    }

    /// The nodes of its tree, if they are fewer than `u64::MAX`.
    pub(crate) fn size(&self) -> Option<u64> {
        Some(self.facts().size).filter(|&size| size < u64::MAX)
    }

    pub(crate) fn free_names(&self) -> BTreeSet<&str> {
        let mut names = BTreeSet::new();
        let Ok(()) = self.fold::<(), Infallible>(|shape| {
            if let Shape::Free(name) = shape {
                names.insert(name);
            }
            Ok(())
        });
        names
    }

    /// What `make` makes of the term, from the leaves up. A shared part is made once.
    pub(crate) fn fold<'a, T: Clone, E>(
        &'a self,
        mut make: impl FnMut(Shape<T, &'a str>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut known = FxHashMap::<_, T>::default();
        let (mut todo, mut made) = (vec![(self, false)], Vec::new());
        while let Some((node, has_parts)) = todo.pop() {
            let result = if has_parts {
                let mut pop = || made.pop().expect("its parts came first");
                make(node.shape().map(|_| pop(), |name| name))?
            } else if let Some(result) = known.get(&node.address()) {
                made.push(result.clone());
                continue;
            } else if let Some(graph) = node.graph() {
                fold_graph(graph, &mut make)?
            } else {
                todo.push((node, true));
                todo.extend(node.shape().parts().map(|part| (part, false)));
                continue;
            };
            if node.is_shared() && !todo.is_empty() {
                known.insert(node.address(), result.clone());
            }
            made.push(result);
        }
        Ok(made.pop().expect("the root came last"))
    }

    fn facts(&self) -> Facts {
        *self.0.facts.get_or_init(|| self.unpack(Facts::of))
    }

    fn unpack<T: Clone>(&self, make: impl Fn(Shape<T, &str>) -> T) -> T {
        let graph = self.graph().expect("a built node has its shape and facts");
        let Ok(root) = fold_graph::<T, Infallible>(graph, &mut |shape| Ok(make(shape)));
        root
    }

    fn address(&self) -> *const Inner {
        Arc::as_ptr(&self.0)
    }

    /// Whether a walk may meet it twice.
    fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }
}

/// As [`Node::fold`]. The text is the printer's own, so it is not checked.
fn fold_graph<'a, T: Clone, E>(
    graph: &'a str,
    make: &mut impl FnMut(Shape<T, &'a str>) -> Result<T, E>,
) -> Result<T, E> {
    const SOUND: &str = "a graph is as the engine printed it";
    let (mut stack, mut repeatable) = (Vec::with_capacity(32), Vec::<T>::with_capacity(64));
    let (bytes, mut at) = (graph.as_bytes(), GRAPH_MARK.len());
    // A number from 1, counted from 0.
    let number = |at: &mut usize| {
        let mut number = 0;
        while let Some(digit @ b'0'..=b'9') = bytes.get(*at) {
            (number, *at) = (10 * number + u32::from(digit - b'0'), *at + 1);
        }
        number - 1
    };
    while let Some(operator) = bytes.get(at) {
        at += 1;
        let shape = match operator {
            b' ' => Shape::Var(number(&mut at)),
            b'@' => {
                let (arg, fun) = stack.pop().zip(stack.pop()).expect(SOUND);
                Shape::App(fun, arg)
            }
            b'\\' => Shape::Lam(stack.pop().expect(SOUND)),
            b'^' => {
                stack.push(repeatable[number(&mut at) as usize].clone());
                continue;
            }
            _ => {
                let name = graph[at..]
                    .split([' ', '@', '\\', '^', '$'])
                    .next()
                    .expect(SOUND);
                at += name.len();
                Shape::Free(name)
            }
        };
        let is_repeatable = matches!(shape, Shape::Lam(_) | Shape::App(..));
        let term = make(shape)?;
        if is_repeatable {
            repeatable.push(term.clone());
        }
        stack.push(term);
    }
    Ok(stack.pop().expect(SOUND))
}

impl<T, Name> Shape<T, Name> {
    fn borrowed(&self) -> Shape<&T, &Name> {
        match self {
            Self::Var(index) => Shape::Var(*index),
            Self::Free(name) => Shape::Free(name),
            Self::Lam(body) => Shape::Lam(body),
            Self::App(fun, arg) => Shape::App(fun, arg),
        }
    }

    /// The same shape, with each `part` changed, from left to right.
    fn map<U, M>(self, mut part: impl FnMut(T) -> U, name: impl FnOnce(Name) -> M) -> Shape<U, M> {
        match self {
            Self::Var(index) => Shape::Var(index),
            Self::Free(free) => Shape::Free(name(free)),
            Self::Lam(body) => Shape::Lam(part(body)),
            Self::App(fun, arg) => Shape::App(part(fun), part(arg)),
        }
    }

    fn parts(self) -> impl DoubleEndedIterator<Item = T> {
        let parts = match self {
            Self::Var(_) | Self::Free(_) => [None, None],
            Self::Lam(body) => [Some(body), None],
            Self::App(fun, arg) => [Some(fun), Some(arg)],
        };
        parts.into_iter().flatten()
    }
}

impl Facts {
    /// The hash is the same in every process, so a seeded program that walks a set repeats itself.
    fn of(shape: Shape<Self, &str>) -> Self {
        let (left, right) = match shape {
            Shape::Var(index) => (index.into(), 0),
            Shape::Free(name) => {
                let mut hasher = DefaultHasher::new();
                name.hash(&mut hasher);
                (hasher.finish(), 1)
            }
            Shape::Lam(body) => (body.hash, 2),
            Shape::App(fun, arg) => (fun.hash, arg.hash),
        };
        let sizes = shape.parts().map(|part| part.size);
        Self {
            size: sizes.fold(1, u64::saturating_add),
            hash: scramble(scramble(left) ^ right),
        }
    }
}

/// One step of the generator SplitMix64. It is a bijection, so a long chain loses nothing.
fn scramble(bits: u64) -> u64 {
    let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.facts().hash.hash(state);
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        match self.graph().zip(other.graph()) {
            Some((ours, theirs)) => std::ptr::eq(ours, theirs) || ours == theirs,
            None => self.facts().hash == other.facts().hash && self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Node {}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// By size, then by the outermost constructor, then by the parts from left to right.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        // The first difference ends the walk, so a pair that comes up again was equal.
        let (mut todo, mut seen) = (vec![(self, other)], FxHashSet::default());
        while let Some((left, right)) = todo.pop() {
            let pair = (left.address(), right.address());
            let may_recur = left.is_shared() || right.is_shared();
            if pair.0 == pair.1 || may_recur && !todo.is_empty() && !seen.insert(pair) {
                continue;
            }
            let head = |node| Self::shape(node).map(drop, |name| name);
            let by_size = left.facts().size.cmp(&right.facts().size);
            match by_size.then_with(|| head(left).cmp(&head(right))) {
                Ordering::Equal => {
                    todo.extend((left.shape().parts().rev()).zip(right.shape().parts().rev()));
                }
                different => return different,
            }
        }
        Ordering::Equal
    }
}

/// Frees the parts in a loop, since a term may be deeper than any stack.
impl Drop for Inner {
    fn drop(&mut self) {
        let (mut next, mut dying) = (self.shape.take(), Vec::new());
        while let Some(shape) = next.or_else(|| dying.pop()) {
            let mut parts = shape
                .parts()
                .filter_map(|it| Arc::into_inner(it.0)?.shape.take());
            next = parts.next();
            dying.extend(parts);
        }
    }
}
