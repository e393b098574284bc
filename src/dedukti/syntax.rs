//! A module as the parser leaves it: one array of nodes, and the entries that point into it.
//!
//! Equal subterms are one node, and a variable's node holds the domain of its binder. So a node
//! stands for a term together with the part of the context that the term mentions, and has one
//! type wherever it occurs. Children are older than their parents.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// A node of one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Id(u32);

impl Id {
    pub(super) fn new(position: usize) -> Self {
        Self(narrow(position))
    }

    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

/// Something for some nodes. Those from the `first` on are in an array, and the older ones hashed.
#[derive(Debug)]
pub(super) struct Table<T> {
    first: usize,
    younger: Vec<Option<T>>,
    older: FxHashMap<Id, T>,
}

impl<T: Copy> Table<T> {
    pub(super) fn new(first: usize) -> Self {
        Self {
            first,
            younger: Vec::new(),
            older: FxHashMap::default(),
        }
    }

    #[inline]
    pub(super) fn get(&self, id: Id) -> Option<T> {
        match id.get().checked_sub(self.first) {
            Some(position) => *self.younger.get(position)?,
            None => self.older.get(&id).copied(),
        }
    }

    #[inline]
    pub(super) fn insert(&mut self, id: Id, value: T) {
        let Some(position) = id.get().checked_sub(self.first) else {
            self.older.insert(id, value);
            return;
        };
        if position >= self.younger.len() {
            self.younger.resize(2 * position + 1, None);
        }
        self.younger[position] = Some(value);
    }
}

impl<T: Copy> Default for Table<T> {
    fn default() -> Self {
        Self::new(0)
    }
}

/// The longest text. It has fewer than 2³² bytes, nodes, binders and entries.
pub(super) const LONGEST: usize = 1 << 31;

/// A count of the bytes, nodes, binders or entries of one module.
pub(super) fn narrow(count: usize) -> u32 {
    u32::try_from(count).expect("a module is no longer than `LONGEST`")
}

/// A place in the text at which a token starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Offset(u32);

impl Offset {
    pub(super) fn new(byte: usize) -> Self {
        Self(narrow(byte))
    }

    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    Type,
    /// A name that no binder binds.
    Symbol(Offset),
    /// A de Bruijn index, and the domain of its binder.
    Var(u32, Id),
    App(Id, Id),
    Pi(Binder),
    Lam(Binder),
    /// The domain of one binder that has none written. It is never shared.
    Unstated,
}

const _: () = assert!(size_of::<Node>() == 16);

#[derive(Clone, Copy, Debug)]
pub(super) struct Binder {
    /// The variable's name, or the arrow of `A -> B`, where the node first occurs.
    pub(super) name: Offset,
    pub(super) domain: Id,
    pub(super) body: Id,
}

/// What may be done with a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    /// A plain declaration or a `thm`: it never reduces.
    Static,
    /// `def` with no body: it may get rules.
    Definable,
    /// It may get rules, and its author promises that they keep it injective.
    Injective,
    /// `def` with a body, to which it unfolds.
    Defined,
}

/// It has a type, a body or both.
#[derive(Clone, Copy, Debug)]
pub(super) struct Declaration {
    pub(super) status: Status,
    pub(super) is_private: bool,
    pub(super) ty: Option<Id>,
    pub(super) body: Option<Id>,
}

/// Both sides lie under a binder for each `_` of the left, and then one for each variable.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) wildcards: usize,
    /// Each name, and any type, which lies under the variables before it.
    pub(super) variables: Box<[(Offset, Option<Id>)]>,
    pub(super) left: Id,
    pub(super) right: Id,
    /// Whether a full stop follows.
    pub(super) ends_group: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Claim {
    Convertible(Id, Id),
    HasType(Id, Id),
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Declaration(Declaration),
    Rule(Rule),
    Eval(Id),
    Infer(Id),
    Print(Offset),
    /// `#CHECK`, `#ASSERT` and their negations.
    Test {
        claim: Claim,
        is_negated: bool,
        is_assertion: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) start: Offset,
    /// The name that it declares, the head of its rule, or its command.
    pub(super) title: Offset,
    /// How many nodes the module has up to its end.
    pub(super) nodes: usize,
    pub(super) item: Item,
}

#[derive(Debug, Default)]
pub(super) struct Syntax {
    pub(super) nodes: Vec<Node>,
    pub(super) entries: Vec<Entry>,
    /// The first mention of each other module.
    pub(super) imports: Vec<Range<usize>>,
    /// The text of each node, if the parser was told to share none. Otherwise it is empty.
    pub(super) spans: Vec<Range<usize>>,
}
