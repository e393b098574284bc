//! The λΠ-calculus as kernel terms, and its conversion.
//!
//! `Type`, `Kind` and `Pi` are constants, `x : A -> B` is `Pi A (λx. B)`, and a λ has no domain.
//! Conversion needs no types, so what is known of two terms holds in every context. A rule that
//! comes later undoes nothing, as only conversions that hold are remembered.

use std::time::Instant;

use knorm::kernel::{Env, Index, Kernel, Level, Node, Unfold, Val};
use knorm::{Error, Stop, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Options;

/// The constants that no module declares.
#[derive(Clone, Copy, Debug)]
pub(super) struct Builtins {
    pub(super) ty: Term,
    pub(super) kind: Term,
    pub(super) pi: Term,
    /// Stands where there is no term: for a name that is not in scope, or a missing domain.
    pub(super) hole: Term,
}

impl Builtins {
    pub(super) fn declare(kernel: &mut Kernel) -> Result<Self, Error> {
        Ok(Self {
            ty: kernel.declare("Type")?,
            kind: kernel.declare("Kind")?,
            pi: kernel.declare("Pi")?,
            hole: kernel.declare("?")?,
        })
    }

    /// `Pi domain family`
    #[inline]
    pub(super) fn product(
        self,
        kernel: &mut Kernel,
        domain: Term,
        family: Term,
    ) -> Result<Term, Error> {
        let partial = kernel.app(self.pi, domain)?;
        kernel.app(partial, family)
    }

    /// The domain and the codomain of `term`, if it is a product as it stands.
    #[inline]
    pub(super) fn as_product(self, kernel: &Kernel, term: Term) -> Option<(Term, Term)> {
        if let Node::App(partial, family) = kernel.view(term)
            && let Node::Lam(codomain) = kernel.view(family)
            && let Node::App(head, domain) = kernel.view(partial)
            && head == self.pi
        {
            return Some((domain, codomain));
        }
        None
    }
}

/// The head of `term`, and its arguments from first to last.
pub(super) fn spine(kernel: &Kernel, mut term: Term) -> (Term, Vec<Term>) {
    let mut arguments = Vec::new();
    while let Node::App(fun, arg) = kernel.view(term) {
        arguments.push(arg);
        term = fun;
    }
    arguments.reverse();
    (term, arguments)
}

/// What reduction has shown so far.
#[derive(Debug, Default)]
pub(super) struct Known {
    convertible: FxHashSet<(Term, Term)>,
    products: FxHashMap<Term, (Term, Term)>,
}

/// A kernel, at work on one entry.
pub(super) struct Theory<'a> {
    pub(super) kernel: &'a mut Kernel,
    pub(super) builtins: Builtins,
    known: &'a mut Known,
    /// A variable for each loose index met so far.
    variables: Env,
    pub(super) options: &'a Options,
    /// The kernel's steps, and the time, at which the entry has had its share.
    last_step: u64,
    deadline: Option<Instant>,
}

impl<'a> Theory<'a> {
    pub(super) fn new(
        kernel: &'a mut Kernel,
        builtins: Builtins,
        known: &'a mut Known,
        options: &'a Options,
    ) -> Self {
        let limits = &options.limits;
        Self {
            last_step: kernel.steps().saturating_add(limits.steps),
            deadline: limits.time.and_then(|it| Instant::now().checked_add(it)),
            kernel,
            builtins,
            known,
            variables: Env::EMPTY,
            options,
        }
    }

    /// Stops an entry that has met a limit. The kernel bounds each call, and this bounds their sum.
    pub(super) fn poll(&self) -> Result<(), Error> {
        if self.options.is_cancelled() {
            Err(Stop::Cancelled.into())
        } else if self.kernel.steps() > self.last_step {
            Err(Stop::Steps.into())
        } else if self.deadline.is_some_and(|it| Instant::now() > it) {
            Err(Stop::Time.into())
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(super) fn convertible(&mut self, left: Term, right: Term) -> Result<bool, Error> {
        if left == right || self.known.convertible.contains(&(left, right)) {
            return Ok(true);
        }
        let holds = self.evaluated([left, right], |kernel, [left, right], _| {
            kernel.equal(left, right)
        })?;
        if holds {
            self.known.convertible.insert((left, right));
        }
        Ok(holds)
    }

    /// The domain and the codomain of the product that `ty` reduces to.
    pub(super) fn reduce_to_product(&mut self, ty: Term) -> Result<Option<(Term, Term)>, Error> {
        if let Some(&known) = self.known.products.get(&ty) {
            return Ok(Some(known));
        }
        let reduced = self.whnf(ty)?;
        let product = self.builtins.as_product(self.kernel, reduced);
        self.known.products.extend(product.map(|it| (ty, it)));
        Ok(product)
    }

    /// `term` with its head reduced, and only β-redexes in its parts.
    pub(super) fn whnf(&mut self, term: Term) -> Result<Term, Error> {
        self.evaluated([term], |kernel, [value], depth| {
            kernel.quote_head(value, depth)
        })
    }

    pub(super) fn normalize(&mut self, term: Term, unfold: Unfold) -> Result<Term, Error> {
        self.evaluated([term], |kernel, [value], depth| {
            kernel.quote(value, depth, unfold)
        })
    }

    /// `term`, which lies under `from` binders, under `to` of them.
    #[inline]
    pub(super) fn moved(&mut self, term: Term, from: u32, to: u32) -> Result<Term, Error> {
        let by = to.checked_signed_diff(from).ok_or(Stop::Handles)?;
        self.kernel.shift(term, by)
    }

    pub(super) fn var(&self, index: u32) -> Result<Term, Error> {
        self.kernel.var(Index::new(index))
    }

    /// Calls `work` on the values of `terms`, and the depth at which those are read back.
    fn evaluated<const N: usize, T>(
        &mut self,
        terms: [Term; N],
        work: impl FnOnce(&mut Kernel, [Val; N], Level) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let kernel = &mut *self.kernel;
        for term in terms {
            while self.variables.len() < kernel.facts(term).loose() {
                let variable = kernel.variable(Level::new(self.variables.len()))?;
                self.variables = kernel.bind(self.variables, variable)?;
            }
        }
        let (frame, variables) = (kernel.frame(), self.variables);
        let result = (|| {
            let mut values = [kernel.eval(terms[0], variables)?; N];
            for (value, &term) in values.iter_mut().zip(&terms).skip(1) {
                *value = kernel.eval(term, variables)?;
            }
            work(kernel, values, Level::new(variables.len()))
        })();
        kernel.release(frame, &mut [])?;
        result.and_then(|it| self.poll().map(|()| it))
    }
}
