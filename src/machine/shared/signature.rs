//! What symbols mean: which are defined, and which have rules.
//!
//! A symbol gets its meaning when it is made, and only its rules can change afterwards. A signature
//! may extend a frozen one, which it only reads.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::term::{Literal, Name, Term, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// A free variable.
    Free,
    /// A constant that never reduces.
    Rigid,
    /// A constant that may have rules.
    Function,
    /// Of two defined names, that with the greater priority unfolds first.
    Defined { body: TermId, priority: u32 },
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) head: TermId,
    /// How many operands it takes.
    pub(crate) arity: usize,
    pub(crate) body: Body,
    /// Whether it is of a younger scope than its head.
    pub(crate) is_revocable: bool,
}

#[derive(Debug)]
pub(crate) enum Body {
    /// The loose indices of `left` are the pattern variables.
    Rewrite { left: TermId, right: TermId },
    /// It runs once the `strict` operands are literals.
    Primitive { strict: Vec<bool>, code: Primitive },
}

type Code = dyn Fn(&mut Call) -> Result<Option<Outcome>, Stop> + Send + Sync;

/// A function of the embedder's. The kernel stays usable if it panics.
#[derive(Clone)]
pub(crate) struct Primitive(pub(crate) Arc<AssertUnwindSafe<Box<Code>>>);

impl fmt::Debug for Primitive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Primitive")
    }
}

/// One call of a [primitive](crate::kernel::Kernel::primitive).
#[derive(Debug)]
pub struct Call<'a> {
    pub(super) literals: &'a [Literal],
    pub(super) room: usize,
    pub(super) fuel: u64,
}

impl<'a> Call<'a> {
    /// The values of the strict arguments, in order.
    pub fn literals(&self) -> &'a [Literal] {
        self.literals
    }

    /// Asks for `bytes` of memory, before a result that may be much larger than the arguments is made.
    pub fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        self.room = self.room.checked_sub(bytes).ok_or(Stop::Memory)?;
        Ok(())
    }

    /// Pays for so many steps, before work that may take much longer than reading the arguments.
    pub fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(steps).ok_or(Stop::Steps)?;
        Ok(())
    }
}

/// What a call of a primitive reduces to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// This literal.
    Literal(Literal),
    /// The argument at this position, from 0, whether it is strict or not.
    Argument(usize),
    /// This closed term, which must be older than the primitive.
    Term(Term),
}

/// Which features a signature uses at all, so that the others cost nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Features {
    pub(crate) definitions: bool,
    pub(crate) definitions_with_metas: bool,
    priorities: bool,
    pub(crate) functions: bool,
    /// The constructors that a natural number is made of: zero, and the successor.
    pub(crate) naturals: Option<[TermId; 2]>,
}

#[derive(Debug)]
pub(crate) struct Signature {
    frozen: Option<Arc<Signature>>,
    /// The number of the symbol that `meanings` starts at.
    first: usize,
    meanings: Buffer<Meaning>,
    rules: Vec<Arc<Rule>>,
    by_head: FxHashMap<TermId, Vec<Arc<Rule>>>,
    pub(crate) features: Features,
}

impl Signature {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            frozen: None,
            first: 0,
            meanings: Buffer::new(budget),
            rules: Vec::new(),
            by_head: FxHashMap::default(),
            features: Features::default(),
        }
    }

    /// A signature that adds to `frozen`, whose store has so many `symbols`.
    pub(crate) fn extending(frozen: Arc<Self>, symbols: usize, budget: &Budget) -> Self {
        Self {
            first: symbols,
            features: frozen.features,
            frozen: Some(frozen),
            ..Self::new(budget)
        }
    }

    /// What the leaf `term` means, if it is a symbol.
    #[inline]
    pub(crate) fn meaning(&self, term: TermId) -> Meaning {
        let number = term.as_name().and_then(Name::symbol);
        let own = |layer: &Self| {
            let meaning = layer.meanings.get(number?.checked_sub(layer.first)?);
            Some(meaning.copied().unwrap_or(Meaning::Free))
        };
        self.layers().find_map(own).unwrap_or(Meaning::Free)
    }

    /// The priority of a defined name.
    #[inline(always)]
    pub(super) fn priority(&self, name: TermId) -> u32 {
        match self.features.priorities.then(|| self.meaning(name)) {
            Some(Meaning::Defined { priority, .. }) => priority,
            Some(Meaning::Free | Meaning::Rigid | Meaning::Function) | None => 0,
        }
    }

    /// Gives its meaning to the store's newest symbol.
    pub(crate) fn declare(&mut self, name: Name, meaning: Meaning) -> Result<(), Stop> {
        let number = name.symbol().expect("only a symbol is declared");
        self.meanings.resize(number - self.first, Meaning::Free)?;
        self.meanings.push(meaning)?;
        self.features.definitions |= matches!(meaning, Meaning::Defined { .. });
        self.features.priorities |= matches!(meaning, Meaning::Defined { priority: 1.., .. });
        self.features.functions |= meaning == Meaning::Function;
        Ok(())
    }

    pub(crate) fn add_rule(&mut self, rule: Rule) {
        let rule = Arc::new(rule);
        self.by_head
            .entry(rule.head)
            .or_default()
            .push(rule.clone());
        self.rules.push(rule);
    }

    /// The rules of `head`, oldest first.
    pub(super) fn rules(&self, head: TermId) -> Vec<Arc<Rule>> {
        let own: Vec<_> = self
            .layers()
            .filter_map(|it| it.by_head.get(&head))
            .collect();
        own.into_iter().rev().flatten().cloned().collect()
    }

    pub(crate) fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// Keeps only so many symbols, and so many of its own rules.
    pub(super) fn truncate(&mut self, symbols: usize, rules: usize) {
        self.meanings.truncate(symbols - self.first);
        for rule in self.rules.drain(rules..) {
            let others = self
                .by_head
                .get_mut(&rule.head)
                .expect("each rule is listed");
            others.pop();
            if others.is_empty() {
                self.by_head.remove(&rule.head);
            }
        }
    }

    fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |layer| layer.frozen.as_deref())
    }
}
