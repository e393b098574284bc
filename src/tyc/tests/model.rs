//! What the kernel is held to: constructors as plain trees, with the textbook algorithms.

use crate::Limits;
use crate::tyc::{Kernel, Kind, KindShape, Shape, Tyc};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum K {
    Mono,
    Boxed,
    Type,
    Seq(Vec<K>),
    Fun(Vec<K>, Box<K>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct T(pub(super) Root, pub(super) Vec<T>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Root {
    Var(usize, usize),
    Constant(K),
    Fun(Vec<K>),
    Forall(Vec<K>),
    /// The function, then the arguments.
    App,
    Proj(usize),
    Seq,
    Sum,
    Tuple,
    Box,
    Struct,
    /// This many parameters, then the results.
    Arrow(usize),
    Functor(usize),
    /// The generator, then the parameters.
    Fix(usize),
}

impl K {
    pub(super) fn fits(&self, upper: &K) -> bool {
        match (self, upper) {
            (K::Boxed, K::Mono) => true,
            (K::Seq(lower), K::Seq(upper)) => all_fit(lower, upper),
            (K::Fun(p, r), K::Fun(q, s)) => all_fit(q, p) && r.fits(s),
            _ => self == upper,
        }
    }

    pub(super) fn unboxed(&self) -> K {
        let all = |kinds: &[K]| kinds.iter().map(K::unboxed).collect();
        match self {
            K::Boxed => K::Mono,
            K::Seq(items) => K::Seq(all(items)),
            K::Fun(params, result) => K::Fun(all(params), result.unboxed().into()),
            K::Mono | K::Type => self.clone(),
        }
    }

    fn apply(self, args: &[K]) -> Option<K> {
        match self {
            K::Fun(params, result) if all_fit(args, &params) => Some(*result),
            _ => None,
        }
    }

    /// The name of the one constant of this kind. Two of them are also names of parameters.
    fn constant(&self) -> String {
        match self {
            K::Mono => "a".to_owned(),
            K::Boxed => "c".to_owned(),
            _ => format!("{self:?}")
                .replace(['(', ')'], "'")
                .replace(['[', ']', ',', ' '], "_"),
        }
    }

    pub(super) fn build(&self, kernel: &mut Kernel) -> Kind {
        let shape = match self {
            K::Mono => KindShape::Mono,
            K::Boxed => KindShape::Boxed,
            K::Type => KindShape::Type,
            K::Seq(items) => KindShape::Sequence(build_all(items, kernel)),
            K::Fun(params, result) => {
                KindShape::Function(build_all(params, kernel), result.build(kernel))
            }
        };
        kernel.build_kind(&shape, &Limits::default()).unwrap()
    }
}

fn all_fit(lower: &[K], upper: &[K]) -> bool {
    lower.len() == upper.len()
        && lower
            .iter()
            .zip(upper)
            .all(|(lower, upper)| lower.fits(upper))
}

pub(super) fn build_all(kinds: &[K], kernel: &mut Kernel) -> Vec<Kind> {
    kinds.iter().map(|kind| kind.build(kernel)).collect()
}

impl T {
    pub(super) fn var(index: usize, slot: usize) -> T {
        T(Root::Var(index, slot), vec![])
    }

    /// Replaces each free variable, which `replace` is given along with the binders above it.
    fn map(&self, depth: usize, replace: &impl Fn(usize, usize, usize) -> T) -> T {
        match self.0 {
            Root::Var(index, slot) if index > depth => replace(index, slot, depth),
            _ => {
                let depth = depth + usize::from(matches!(self.0, Root::Fun(_) | Root::Forall(_)));
                T(
                    self.0.clone(),
                    self.1
                        .iter()
                        .map(|child| child.map(depth, replace))
                        .collect(),
                )
            }
        }
    }

    pub(super) fn shift(&self, by: usize) -> T {
        self.map(0, &|index, slot, _| T::var(index + by, slot))
    }

    pub(super) fn substitute(&self, args: &[T]) -> T {
        self.map(0, &|index, slot, depth| {
            if index == depth + 1 {
                args[slot].shift(depth)
            } else {
                T::var(index - 1, slot)
            }
        })
    }

    pub(super) fn normal(&self) -> T {
        let parts: Vec<_> = self.1.iter().map(T::normal).collect();
        match (&self.0, &parts[..]) {
            (Root::App, [T(Root::Fun(_), body), args @ ..]) => body[0].substitute(args).normal(),
            (Root::Proj(at), [T(Root::Seq, items)]) => items[*at].clone(),
            _ => T(self.0.clone(), parts),
        }
    }

    /// The η-long form of a normal form, with `boxed` read as `*` in its binders.
    pub(super) fn long(&self, context: &[Vec<K>]) -> T {
        match (&self.0, self.kind(context).unwrap()) {
            (Root::Fun(_) | Root::Seq, _) => self.long_parts(context),
            (_, K::Fun(params, _)) => {
                let args = (0..params.len()).map(|slot| T::var(1, slot));
                let body = T(Root::App, [self.shift(1)].into_iter().chain(args).collect());
                T(Root::Fun(params), vec![body]).long(context)
            }
            (_, K::Seq(items)) if !items.is_empty() => {
                let items = (0..items.len()).map(|at| T(Root::Proj(at), vec![self.clone()]));
                T(Root::Seq, items.collect()).long(context)
            }
            _ => self.long_parts(context),
        }
    }

    fn long_parts(&self, context: &[Vec<K>]) -> T {
        let (mut root, mut context) = (self.0.clone(), context.to_vec());
        if let Root::Fun(kinds) | Root::Forall(kinds) = &mut root {
            context.push(kinds.clone());
            *kinds = kinds.iter().map(K::unboxed).collect();
        }
        let is_head = |at| at == 0 && matches!(self.0, Root::App | Root::Proj(_));
        let parts = self.1.iter().enumerate().map(|(at, part)| {
            if is_head(at) {
                part.long_parts(&context)
            } else {
                part.long(&context)
            }
        });
        T(root, parts.collect())
    }

    pub(super) fn kind(&self, context: &[Vec<K>]) -> Option<K> {
        let mut inner = context.to_vec();
        if let Root::Fun(kinds) | Root::Forall(kinds) = &self.0 {
            inner.push(kinds.clone());
        }
        let kinds: Vec<_> = self
            .1
            .iter()
            .map(|part| part.kind(&inner))
            .collect::<Option<_>>()?;
        let are_mono = kinds.iter().all(|kind| kind.fits(&K::Mono));
        let are_types = kinds
            .iter()
            .all(|kind| kind.fits(&K::Mono) || *kind == K::Type);
        let are_constructors = !kinds.contains(&K::Type);
        match &self.0 {
            Root::Var(index, slot) => context.iter().nth_back(index - 1)?.get(*slot).cloned(),
            Root::Constant(kind) => Some(kind.clone()),
            Root::Fun(params) => {
                are_constructors.then(|| K::Fun(params.clone(), kinds[0].clone().into()))
            }
            Root::App => kinds[0].clone().apply(&kinds[1..]),
            Root::Seq => are_constructors.then_some(K::Seq(kinds)),
            Root::Proj(at) => match &kinds[0] {
                K::Seq(items) => items.get(*at).cloned(),
                _ => None,
            },
            Root::Sum | Root::Tuple | Root::Arrow(_) => are_mono.then_some(K::Mono),
            Root::Box => are_mono.then_some(K::Boxed),
            Root::Forall(_) | Root::Struct | Root::Functor(_) => are_types.then_some(K::Type),
            Root::Fix(member) => {
                let (generator, params) = (kinds[0].clone(), &kinds[1..]);
                let step = if params.is_empty() {
                    generator
                } else {
                    generator.apply(params)?
                };
                let K::Fun(members, result) = step else {
                    return None;
                };
                let family = if let [only] = &members[..] {
                    only.clone()
                } else {
                    K::Seq(members.clone())
                };
                members
                    .get(*member)
                    .filter(|_| result.fits(&family))
                    .cloned()
            }
        }
    }

    pub(super) fn size(&self) -> usize {
        1 + self.1.iter().map(T::size).sum::<usize>()
    }

    pub(super) fn build(&self, kernel: &mut Kernel) -> Tyc {
        let parts: Vec<_> = self.1.iter().map(|part| part.build(kernel)).collect();
        let small = |number: &usize| u32::try_from(*number).unwrap();
        let shape = match &self.0 {
            Root::Var(index, slot) => Shape::Variable {
                binder: small(index),
                slot: small(slot),
            },
            Root::Constant(kind @ K::Seq(_)) => Shape::Named(kind.constant(), kind.build(kernel)),
            Root::Constant(kind) => Shape::Primitive(kind.constant(), kind.build(kernel)),
            Root::Fun(kinds) => Shape::Function(build_all(kinds, kernel), parts[0]),
            Root::Forall(kinds) => Shape::Forall(build_all(kinds, kernel), parts[0]),
            Root::App => Shape::Application(parts[0], parts[1..].to_vec()),
            Root::Proj(at) => Shape::Projection(parts[0], small(at)),
            Root::Seq => Shape::Sequence(parts),
            Root::Sum => Shape::Sum(parts),
            Root::Tuple => Shape::Tuple(parts),
            Root::Box => Shape::Box(parts[0]),
            Root::Struct => Shape::Structure(parts),
            Root::Arrow(count) => Shape::Arrow(parts[..*count].to_vec(), parts[*count..].to_vec()),
            Root::Functor(count) => {
                Shape::Functor(parts[..*count].to_vec(), parts[*count..].to_vec())
            }
            Root::Fix(member) => Shape::Fix {
                member: small(member),
                generator: parts[0],
                parameters: parts[1..].to_vec(),
            },
        };
        kernel.build(&shape, &Limits::default()).unwrap()
    }
}
