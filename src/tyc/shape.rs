//! One level of a constructor or a kind, as embedders build and inspect it.

use super::handle::{Kind, Regions, Tyc};
use super::node::{Arrow, Atom, Binder, Class, Former, Id, Node};
use super::store::Store;
use crate::arena::handle;
use crate::{Diagnostic, Error};

/// The root of a constructor or a type: what [`Kernel::build`](super::Kernel::build) takes and
/// [`Kernel::view`](super::Kernel::view) gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A parameter of an enclosing binder.
    Variable {
        /// Which binder: 1 is the innermost.
        binder: u32,
        /// Which of its parameters: 0 is the first.
        slot: u32,
    },
    /// A variable that no binder binds, such as an abstract type: `var t : *`. Building it declares it.
    Named(String, Kind),
    /// A built-in constructor: `prim list : * -> *`. Building it declares it.
    Primitive(String, Kind),
    /// The kinds of the parameters, and the body: `\(a : *, b : *). body`.
    Function(Vec<Kind>, Tyc),
    /// A function and all of its arguments: `f(a, b)`.
    Application(Tyc, Vec<Tyc>),
    /// Constructors of any kinds, side by side: `<a, b>`.
    Sequence(Vec<Tyc>),
    /// A component of a sequence, from 0: `s.1`.
    Projection(Tyc, u32),
    /// A disjoint union: `[a, b]`.
    Sum(Vec<Tyc>),
    /// A product: `{a, b}`.
    Tuple(Vec<Tyc>),
    /// The type of functions, by parameters and results: `(a, b) -> c`.
    Arrow(Vec<Tyc>, Vec<Tyc>),
    /// The boxed form of a type: `#box(a)`.
    Box(Tyc),
    /// One member of a recursive family: `#fix.1(generator, a, b)`. It differs from its unrolling.
    Fix {
        /// Which member, from 0.
        member: u32,
        /// A function from the parameters, if there are any, to a function on the members.
        generator: Tyc,
        /// The family's parameters.
        parameters: Vec<Tyc>,
    },
    /// A polymorphic type, by the kinds of its parameters and its body: `#forall(a : *). body`.
    Forall(Vec<Kind>, Tyc),
    /// A record of types: `#struct(s, t)`.
    Structure(Vec<Tyc>),
    /// The type of functions on types of any layer, by parameters and results: `(s, t) ~> u`.
    Functor(Vec<Tyc>, Vec<Tyc>),
}

/// The root of a kind: what [`Kernel::build_kind`](super::Kernel::build_kind) takes and
/// [`Kernel::view_kind`](super::Kernel::view_kind) gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KindShape {
    /// [`Kind::MONO`].
    Mono,
    /// [`Kind::BOXED`].
    Boxed,
    /// [`Kind::TYPE`].
    Type,
    /// The kind of sequences: `<k1, k2>`.
    Sequence(Vec<Kind>),
    /// The kinds of the parameters and of the result: `(k1, k2) -> k3`.
    Function(Vec<Kind>, Kind),
}

/// Translates between shapes, whose handles it checks, and nodes.
pub(super) struct Boundary<'a> {
    pub(super) store: &'a mut Store,
    pub(super) regions: &'a Regions,
}

impl Boundary<'_> {
    pub(super) fn build(&mut self, shape: &Shape) -> Result<Id, Error> {
        let node = match *shape {
            Shape::Variable { binder: 0, .. } => return Err(no_binder_zero().into()),
            Shape::Variable { binder, slot } => Node::Var {
                index: binder,
                slot,
            },
            Shape::Named(ref name, kind) => return self.declare(Class::NamedVariable, name, kind),
            Shape::Primitive(ref name, kind) => return self.declare(Class::Primitive, name, kind),
            Shape::Function(ref kinds, body) => {
                Node::Bind(Binder::Function, self.kinds(kinds)?, self.tycs(&[body])?)
            }
            Shape::Application(fun, ref args) => Node::App(self.tycs(&[fun])?, self.tycs(args)?),
            Shape::Sequence(ref items) => Node::Form(Former::Sequence, self.tycs(items)?),
            Shape::Projection(sequence, at) => Node::Proj(self.tycs(&[sequence])?, at),
            Shape::Sum(ref items) => Node::Form(Former::Sum, self.tycs(items)?),
            Shape::Tuple(ref items) => Node::Form(Former::Tuple, self.tycs(items)?),
            Shape::Arrow(ref params, ref results) => {
                Node::Arrow(Arrow::Constructor, self.tycs(params)?, self.tycs(results)?)
            }
            Shape::Box(item) => Node::Form(Former::Box, self.tycs(&[item])?),
            Shape::Fix {
                member,
                generator,
                ref parameters,
            } => {
                let (generator, params) = (self.tycs(&[generator])?, self.tycs(parameters)?);
                Node::Fix {
                    member,
                    generator,
                    params,
                }
            }
            Shape::Forall(ref kinds, body) => {
                Node::Bind(Binder::Forall, self.kinds(kinds)?, self.tycs(&[body])?)
            }
            Shape::Structure(ref items) => Node::Form(Former::Structure, self.tycs(items)?),
            Shape::Functor(ref params, ref results) => {
                Node::Arrow(Arrow::Functor, self.tycs(params)?, self.tycs(results)?)
            }
        };
        Ok(self.store.intern(node)?)
    }

    pub(super) fn build_kind(&mut self, shape: &KindShape) -> Result<Id, Error> {
        let node = match *shape {
            KindShape::Mono => Node::Atom(Atom::Mono),
            KindShape::Boxed => Node::Atom(Atom::Boxed),
            KindShape::Type => Node::Atom(Atom::Type),
            KindShape::Sequence(ref items) => Node::Form(Former::SequenceKind, self.kinds(items)?),
            KindShape::Function(ref params, result) => {
                Node::Arrow(Arrow::Kind, self.kinds(params)?, self.kinds(&[result])?)
            }
        };
        Ok(self.store.intern(node)?)
    }

    pub(super) fn tycs(&mut self, tycs: &[Tyc]) -> Result<Id, Error> {
        self.list(tycs, |regions, tyc| regions.id(tyc.0))
    }

    /// The list of `kinds`, each of which must be one that a constructor can have.
    pub(super) fn kinds(&mut self, kinds: &[Kind]) -> Result<Id, Error> {
        self.list(kinds, |regions, kind| {
            if kind == Kind::TYPE {
                let fault = Diagnostic::new("no constructor has the kind `type`");
                return Err(fault
                    .with_help("use `*`: a variable never stands for a ∀")
                    .into());
            }
            regions.id(kind.0)
        })
    }

    fn list<T: Copy>(
        &mut self,
        items: &[T],
        id: impl Fn(&Regions, T) -> Result<Id, Error>,
    ) -> Result<Id, Error> {
        let positions = 0..handle(items.len())?;
        self.store
            .tabulate(positions, &mut |_, at| id(self.regions, items[at as usize]))
    }

    fn declare(&mut self, class: Class, name: &str, kind: Kind) -> Result<Id, Error> {
        let (name, kind) = (self.store.checked_name(name)?, self.kinds(&[kind])?);
        self.store.declare(class, name, kind)
    }
}

pub(super) fn no_binder_zero() -> Diagnostic {
    Diagnostic::new("there is no binder 0").with_help("the innermost is binder 1")
}

impl Shape {
    /// The shape of `id`, which is a weak head form.
    pub(super) fn of(id: Id, store: &Store, regions: &Regions) -> Self {
        let (tyc, kind) = (|id| Tyc(regions.handle(id)), |id| Kind(regions.handle(id)));
        let tycs = |list| store.items(list).map(tyc).collect();
        let kinds = |list| store.items(list).map(kind).collect();
        match store[id] {
            Node::Var { index, slot } => Self::Variable {
                binder: index,
                slot,
            },
            Node::Constant {
                class: Class::NamedVariable,
                name,
                kind: own,
            } => Self::Named(store.spelling(name).to_owned(), kind(own)),
            Node::Constant {
                class: Class::Primitive,
                name,
                kind: own,
            } => Self::Primitive(store.spelling(name).to_owned(), kind(own)),
            Node::Bind(Binder::Function, params, body) => Self::Function(kinds(params), tyc(body)),
            Node::Bind(Binder::Forall, params, body) => Self::Forall(kinds(params), tyc(body)),
            Node::App(fun, args) => Self::Application(tyc(fun), tycs(args)),
            Node::Proj(sequence, at) => Self::Projection(tyc(sequence), at),
            Node::Form(Former::Sequence, items) => Self::Sequence(tycs(items)),
            Node::Form(Former::Sum, items) => Self::Sum(tycs(items)),
            Node::Form(Former::Tuple, items) => Self::Tuple(tycs(items)),
            Node::Form(Former::Box, item) => Self::Box(tyc(item)),
            Node::Form(Former::Structure, items) => Self::Structure(tycs(items)),
            Node::Arrow(Arrow::Constructor, params, results) => {
                Self::Arrow(tycs(params), tycs(results))
            }
            Node::Arrow(Arrow::Functor, params, results) => {
                Self::Functor(tycs(params), tycs(results))
            }
            Node::Fix {
                member,
                generator,
                params,
            } => Self::Fix {
                member,
                generator: tyc(generator),
                parameters: tycs(params),
            },
            node => unreachable!("{node:?} is no weak head form"),
        }
    }
}

impl KindShape {
    pub(super) fn of(id: Id, store: &Store, regions: &Regions) -> Self {
        let kind = |id| Kind(regions.handle(id));
        let kinds = |list| store.items(list).map(kind).collect();
        match store[id] {
            Node::Atom(Atom::Mono) => Self::Mono,
            Node::Atom(Atom::Boxed) => Self::Boxed,
            Node::Atom(Atom::Type) => Self::Type,
            Node::Form(Former::SequenceKind, items) => Self::Sequence(kinds(items)),
            Node::Arrow(Arrow::Kind, params, result) => Self::Function(kinds(params), kind(result)),
            node => unreachable!("{node:?} is no kind"),
        }
    }
}
