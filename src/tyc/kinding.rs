//! The kind checker.
//!
//! The kind of a list is the list of its items' kinds. A type that is no constructor has the kind
//! `type`, which nothing can abstract over: that keeps the two layers apart.
//!
//! A verdict is remembered under the part of the context that the node can see. So a shared
//! constructor is checked once, whether it is closed or open.

use super::machine::{Goal, Machine};
use super::node::{Arrow, Binder, Former, Id, Node, Question, Suspension};
use super::rules::NO_SUCH_PARAMETER;
use crate::arena::Buffer;
use crate::{Diagnostic, Error, Stop};

/// A binder that sees no more binders than this is remembered under exactly those.
const WINDOW: u32 = 16;

/// Why a node has no kind, and which of its parts is to blame.
pub(super) struct Fault {
    pub(super) error: Error,
    pub(super) place: Place,
}

#[derive(Clone, Copy)]
pub(super) enum Place {
    Whole,
    /// One of the two children, and an item of it.
    Item {
        side: usize,
        at: u32,
    },
}

impl<E: Into<Error>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self {
            error: error.into(),
            place: Place::Whole,
        }
    }
}

/// What the components of a node must be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Component {
    /// Of kind `*`.
    Monotype,
    /// Of kind `*` or `type`.
    Type,
    /// Of any kind but `type`.
    Constructor,
}

#[derive(Clone, Copy)]
struct Frame {
    id: Id,
    context: Id,
    query: Id,
}

impl Machine<'_, '_> {
    /// The least kind of `id` in `context`.
    pub(crate) fn kind(&mut self, context: Id, id: Id) -> Result<Id, Error> {
        self.infer(context, id).map_err(|fault| fault.error)
    }

    /// As [`kind`](Self::kind). If the children of `root` are well-kinded, a fault's place is in `root`.
    pub(super) fn infer(&mut self, context: Id, root: Id) -> Result<Id, Fault> {
        let mut open = Buffer::new(self.store.budget());
        'top: loop {
            self.meter.tick()?;
            let Some(&Frame { id, context, query }) = open.last() else {
                match self.known_kind(context, root, &mut open)? {
                    Some(kind) => return Ok(kind),
                    None => continue,
                }
            };
            let (node, mut kinds) = (self.store[id], [Id::NIL; 2]);
            let (children, context) = match node {
                Node::Bind(_, params, body) => {
                    ([None, Some(body)], self.store.bind(context, params)?)
                }
                // A shift only passes over binders. Carrying it out would copy what it holds.
                Node::Susp(Suspension {
                    body,
                    nl,
                    env: Id::NIL,
                }) => ([Some(body), None], self.store.drop_entries(context, nl)),
                Node::Susp(_) => (
                    [Some(self.head_form(id, Goal::Substituted)?), None],
                    context,
                ),
                _ => (node.children(), context),
            };
            for (child, kind) in children.into_iter().zip(&mut kinds) {
                let Some(child) = child else { continue };
                let Some(known) = self.known_kind(context, child, &mut open)? else {
                    continue 'top;
                };
                *kind = known;
            }
            let kind = self.conclude(node, kinds)?;
            self.store.set_link(query, kind)?;
            open.pop();
        }
    }

    /// The kind of `id`, if it is a leaf or is remembered. If not, it is added to `open`.
    fn known_kind(
        &mut self,
        context: Id,
        id: Id,
        open: &mut Buffer<Frame>,
    ) -> Result<Option<Id>, Error> {
        match self.store[id] {
            Node::Atom(_) => Ok(Some(Id::NIL)),
            Node::Constant { kind, .. } => Ok(Some(kind)),
            Node::Var { index, slot } => {
                let Some(Node::Lamb { kinds, .. }) = self.store.lookup(context, index) else {
                    let fault =
                        Diagnostic::new("a variable is free, and the context has no binder for it");
                    return Err(Error::IllTyped(fault.with_help("bind it")));
                };
                let missing = || Diagnostic::new(NO_SUCH_PARAMETER).with_help("slots count from 0");
                let kind = self.store.item(kinds, slot);
                kind.map(Some).ok_or_else(|| Error::IllTyped(missing()))
            }
            _ => {
                let visible = self.visible(context, id)?;
                let query = self
                    .store
                    .intern(Node::Query(Question::Kind, id, visible))?;
                let known = self.store.link(query);
                if known.is_none() {
                    open.push(Frame { id, context, query })?;
                }
                Ok(known)
            }
        }
    }

    /// A part of `context` that decides the kind of `id`.
    fn visible(&mut self, context: Id, id: Id) -> Result<Id, Stop> {
        let free = self.store.facts(id).free();
        if free.is_empty() {
            return Ok(Id::NIL);
        }
        let outer = self.store.drop_entries(context, free.nearest - 1);
        // Contexts part ways only at binders, so it is enough to cut off the far end there.
        let width = free.farthest - free.nearest + 1;
        if width > WINDOW || !matches!(self.store[id], Node::Bind(..)) {
            return Ok(outer);
        }
        let mut window = Id::NIL;
        for index in (1..=width).rev() {
            if let Some(Node::Lamb { kinds, .. }) = self.store.lookup(outer, index) {
                window = self.store.bind(window, kinds)?;
            }
        }
        Ok(window)
    }

    /// The kinding rules: the kind of `node`, given those of its children.
    fn conclude(&mut self, node: Node, [first, second]: [Id; 2]) -> Result<Id, Fault> {
        let kind = match node {
            Node::Susp(_) => return Ok(first),
            Node::List { len, .. } => Node::List {
                len,
                front: first,
                back: second,
            },
            Node::App(..) => return self.apply(first, second),
            Node::Proj(_, at) => return self.select(first, at),
            Node::Fix { member, .. } => return self.member(first, second, member),
            Node::Bind(Binder::Function, params, _) => {
                self.require(Component::Constructor, second, 1)?;
                Node::Arrow(Arrow::Kind, params, second)
            }
            Node::Form(Former::Sequence, _) => {
                self.require(Component::Constructor, first, 0)?;
                Node::Form(Former::SequenceKind, first)
            }
            Node::Form(Former::Sum | Former::Tuple, _) | Node::Arrow(Arrow::Constructor, ..) => {
                self.require(Component::Monotype, first, 0)?;
                return self
                    .require(Component::Monotype, second, 1)
                    .map(|()| Id::MONO);
            }
            Node::Form(Former::Box, _) => {
                return self
                    .require(Component::Monotype, first, 0)
                    .map(|()| Id::BOXED);
            }
            Node::Form(Former::Structure, _)
            | Node::Arrow(Arrow::Functor, ..)
            | Node::Bind(Binder::Forall, ..) => {
                self.require(Component::Type, first, 0)?;
                return self.require(Component::Type, second, 1).map(|()| Id::TYPE);
            }
            _ => unreachable!("only constructors, types and lists of them are checked"),
        };
        Ok(self.store.intern(kind)?)
    }

    fn require(&mut self, component: Component, kinds: Id, side: usize) -> Result<(), Fault> {
        for (kind, at) in self.store.items(kinds).zip(0..) {
            self.meter.tick()?;
            let (message, help) = match (kind, component) {
                (Id::MONO | Id::BOXED, _) | (Id::TYPE, Component::Type) => continue,
                (Id::TYPE, _) => (
                    "expected a constructor, found a `#forall`, a structure or a functor"
                        .to_owned(),
                    "such a type can stand only inside another of the three",
                ),
                (_, Component::Constructor) => continue,
                (_, Component::Monotype | Component::Type) => (
                    format!("expected kind `*`, found `{}`", self.store.brief(kind)),
                    "apply a function to its arguments, or take a component of a sequence",
                ),
            };
            return Err(fault(Place::Item { side, at }, message, help));
        }
        Ok(())
    }

    /// The kind of an application, given the kinds of the function and of the arguments.
    fn apply(&mut self, fun: Id, args: Id) -> Result<Id, Fault> {
        let Node::Arrow(Arrow::Kind, params, result) = self.store[fun] else {
            let message = format!(
                "expected a function, found kind `{}`",
                self.store.brief(fun)
            );
            return Err(fault(HEAD, message, "remove the arguments"));
        };
        self.accept(params, args)?;
        Ok(result)
    }

    /// Checks the kinds of arguments against those of the parameters.
    pub(super) fn accept(&mut self, params: Id, args: Id) -> Result<(), Fault> {
        if params == args {
            return Ok(());
        }
        let (wanted, given) = (self.store.len_of(params), self.store.len_of(args));
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("expected {wanted} argument{plural}, found {given}");
            let help = format!(
                "give one for each of `({})`, all at once",
                self.store.brief(params)
            );
            return Err(fault(Place::Whole, message, &help));
        }
        for at in 0..wanted {
            self.meter.tick()?;
            let [param, arg] =
                [params, args].map(|list| self.store.item(list, at).expect("in range"));
            if !self.is_subkind(arg, param)? {
                let (param, arg) = (self.store.brief(param), self.store.brief(arg));
                let message = format!("expected kind `{param}`, found `{arg}`");
                let help = "change this argument, or the kind of its parameter";
                return Err(fault(Place::Item { side: 1, at }, message, help));
            }
        }
        Ok(())
    }

    /// The kind of component `at` of a constructor of kind `sequence`.
    fn select(&self, sequence: Id, at: u32) -> Result<Id, Fault> {
        let brief = || self.store.brief(sequence);
        let Node::Form(Former::SequenceKind, kinds) = self.store[sequence] else {
            let message = format!("expected a sequence, found kind `{}`", brief());
            return Err(fault(
                HEAD,
                message,
                "only a sequence, `<a, b>`, has components to take",
            ));
        };
        self.store.item(kinds, at).ok_or_else(|| {
            let message = format!("a sequence of kind `{}` has no component {at}", brief());
            fault(Place::Whole, message, "positions count from 0")
        })
    }

    /// The kind of a member of a recursive family. Once it has its parameters, if there are any,
    /// the generator takes all the members and gives them back: in a sequence, unless there is one.
    fn member(&mut self, generator: Id, params: Id, member: u32) -> Result<Id, Fault> {
        let step = if params == Id::NIL {
            generator
        } else {
            self.apply(generator, params)?
        };
        if let Node::Arrow(Arrow::Kind, members, result) = self.store[step] {
            let size = self.store.len_of(members);
            let family = if size == 1 {
                members
            } else {
                self.store
                    .intern(Node::Form(Former::SequenceKind, members))?
            };
            if self.is_subkind(result, family)? {
                return self.store.item(members, member).ok_or_else(|| {
                    let message = format!("a family of {size} has no member {member}");
                    fault(Place::Whole, message, "members count from 0")
                });
            }
        }
        let message = format!(
            "expected a generator, found kind `{}`",
            self.store.brief(step)
        );
        let help =
            "after its parameters, its kind must be `k -> k` or `(k1, k2, …) -> <k1, k2, …>`";
        Err(fault(HEAD, message, help))
    }
}

const HEAD: Place = Place::Item { side: 0, at: 0 };

#[cold]
fn fault(place: Place, message: String, help: &str) -> Fault {
    let error = Error::IllTyped(Diagnostic::new(message).with_help(help));
    Fault { error, place }
}
