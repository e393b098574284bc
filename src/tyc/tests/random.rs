//! Random well-kinded constructors, built from the kind that they are to have.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use super::model::{K, Root, T};

pub(super) struct Random {
    rng: Xoshiro256PlusPlus,
    pub(super) context: Vec<Vec<K>>,
}

impl Random {
    /// A generator with a random context of up to three binders.
    pub(super) fn new(seed: u64) -> Self {
        let mut random = Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            context: Vec::new(),
        };
        random.context = (0..random.below(4)).map(|_| random.kinds(2)).collect();
        random
    }

    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.rng.next_u32() as usize % bound
    }

    fn arity(&mut self) -> usize {
        [0, 1, 1, 1, 1, 1, 1, 2, 2, 3][self.below(10)]
    }

    pub(super) fn kind(&mut self, depth: usize) -> K {
        match self.below(if depth == 0 { 6 } else { 11 }) {
            0..5 => K::Mono,
            5 => K::Boxed,
            6 => K::Seq(self.kinds(depth - 1)),
            _ => K::Fun(self.kinds(depth - 1), self.kind(depth - 1).into()),
        }
    }

    pub(super) fn kinds(&mut self, depth: usize) -> Vec<K> {
        (0..self.arity()).map(|_| self.kind(depth)).collect()
    }

    pub(super) fn all(&mut self, kinds: &[K], depth: usize) -> Vec<T> {
        kinds.iter().map(|kind| self.of(kind, depth)).collect()
    }

    /// A constructor of `kind` or of a subkind.
    pub(super) fn of(&mut self, kind: &K, depth: usize) -> T {
        let Some(depth) = depth.checked_sub(1) else {
            return self.variable(kind, 0);
        };
        match self.below(12) {
            _ if *kind == K::Type => self.introduction(kind, depth),
            0..4 => {
                let params = self.kinds(1);
                let fun = self.of(&K::Fun(params.clone(), kind.clone().into()), depth);
                T(Root::App, [vec![fun], self.all(&params, depth)].concat())
            }
            4 => {
                let (items, at) = self.among_others(kind);
                T(Root::Proj(at), vec![self.of(&K::Seq(items), depth)])
            }
            5 if self.below(3) == 0 => {
                let ((members, at), params) = (self.among_others(kind), self.kinds(0));
                let family = if members.len() == 1 {
                    kind.clone()
                } else {
                    K::Seq(members.clone())
                };
                let mut generator = self.function(members, &family, depth);
                if !params.is_empty() {
                    generator = T(Root::Fun(params.clone()), vec![generator.shift(1)]);
                }
                T(
                    Root::Fix(at),
                    [vec![generator], self.all(&params, depth)].concat(),
                )
            }
            5..7 => self.variable(kind, depth),
            _ => self.introduction(kind, depth),
        }
    }

    fn among_others(&mut self, kind: &K) -> (Vec<K>, usize) {
        let mut kinds = self.kinds(0);
        let at = self.below(kinds.len() + 1);
        kinds.insert(at, kind.clone());
        (kinds, at)
    }

    /// A variable, perhaps applied, or else a constant.
    fn variable(&mut self, kind: &K, depth: usize) -> T {
        let mut choices = Vec::new();
        for (binder, index) in self.context.iter().rev().zip(1..) {
            for (slot, own) in binder.iter().enumerate() {
                match own {
                    _ if own.fits(kind) => choices.push((T::var(index, slot), None)),
                    K::Fun(params, result) if depth > 0 && result.fits(kind) => {
                        choices.push((T::var(index, slot), Some(params.clone())));
                    }
                    _ => {}
                }
            }
        }
        if choices.is_empty() || self.below(8) == 0 {
            return T(
                Root::Constant(if *kind == K::Type {
                    K::Mono
                } else {
                    kind.clone()
                }),
                vec![],
            );
        }
        match choices.swap_remove(self.below(choices.len())) {
            (variable, None) => variable,
            (fun, Some(params)) => T(Root::App, [vec![fun], self.all(&params, depth)].concat()),
        }
    }

    pub(super) fn under(&mut self, params: &[K], kind: &K, depth: usize) -> T {
        self.context.push(params.to_vec());
        let body = self.of(kind, depth);
        self.context.pop();
        body
    }

    fn function(&mut self, params: Vec<K>, result: &K, depth: usize) -> T {
        let body = self.under(&params, result, depth);
        T(Root::Fun(params), vec![body])
    }

    fn introduction(&mut self, kind: &K, depth: usize) -> T {
        let count = self.arity();
        let (root, components) = match (kind, self.below(4)) {
            (K::Fun(params, result), _) => return self.function(params.clone(), result, depth + 1),
            (K::Type, 0) => {
                let params = self.kinds(1);
                let body = self.under(&params, kind, depth);
                return T(Root::Forall(params), vec![body]);
            }
            (K::Seq(items), _) => (Root::Seq, items.clone()),
            (K::Boxed, _) | (K::Mono, 0) => (Root::Box, vec![K::Mono]),
            (K::Mono, 1) => (Root::Sum, vec![K::Mono; count]),
            (K::Mono, 2) => (Root::Tuple, vec![K::Mono; count]),
            (K::Mono, _) => (Root::Arrow(count), vec![K::Mono; count + self.arity()]),
            (K::Type, 1) => (Root::Struct, vec![K::Type; count]),
            (K::Type, 2) => (Root::Functor(count), vec![K::Type; count + self.arity()]),
            (K::Type, _) => return self.of(&K::Mono, depth),
        };
        T(root, self.all(&components, depth))
    }

    /// `tree` with one subtree replaced by something that may not belong there.
    pub(super) fn mutate(&mut self, tree: &T) -> T {
        let mut tree = tree.clone();
        if !tree.1.is_empty() && self.below(4) > 0 {
            let at = self.below(tree.1.len());
            tree.1[at] = self.mutate(&tree.1[at]);
            return tree;
        }
        match (self.below(4), &mut tree) {
            (0, T(Root::App | Root::Seq, parts)) => parts.push(self.of(&K::Mono, 0)),
            (0, T(Root::Var(_, at) | Root::Proj(at) | Root::Fix(at), _)) => *at += 1,
            (1, _) => tree = self.of(&K::Type, 1),
            _ => {
                let kind = self.kind(1);
                tree = self.of(&kind, 1);
            }
        }
        tree
    }
}
