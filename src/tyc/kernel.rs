//! The embedder's door: it checks handles, applies limits, and undoes a call that fails.

use std::ops::ControlFlow;

use num_bigint::BigUint;

use super::handle::{Context, Kind, Mark, Regions, Tyc};
use super::item::is_definition;
use super::machine::Machine;
use super::node::{Id, Node, Suspension};
use super::print::Notation;
use super::rule::Rule;
use super::shape::{Boundary, KindShape, Shape};
use super::store::Store;
use crate::arena::Budget;
use crate::limits::Meter;
use crate::syntax::layout;
use crate::{Diagnostic, Error, Limits};

/// A store of kinds, constructors and types, with all that has been worked out about them.
///
/// Results are remembered, so asking again costs a look-up. A call that fails, for any reason,
/// leaves the kernel as it was. A handle from another kernel, or one that a
/// [`rollback`](Self::rollback) has discarded, gives [`Error::Invalid`].
///
/// Text is kind-checked as it is read. What is [built](Self::build) from parts is not, until
/// [`kind`](Self::kind) is asked; reducing an ill-kinded constructor may fail or meet a limit.
#[derive(Debug)]
pub struct Kernel {
    store: Store,
    regions: Regions,
    steps: u64,
}

impl Default for Kernel {
    fn default() -> Self {
        Self::new()
    }
}

impl Kernel {
    /// A kernel in which nothing is declared.
    pub fn new() -> Self {
        let mut store = Store::new(&Budget::new(usize::MAX)).expect("a few nodes fit in memory");
        Self {
            regions: Regions::new(&mut store),
            store,
            steps: 0,
        }
    }

    /// Reads a file's worth of items. Its declarations and definitions stay in scope, and its
    /// expressions are returned in order. If any item is faulty, none takes effect.
    ///
    /// ```
    /// # use knorm::{Error, Limits, tyc::Kernel};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let text = "prim list : * -> *\nlist(list)";
    /// let Err(Error::IllTyped(fault)) = kernel.load(text, &limits) else { panic!() };
    /// assert_eq!(fault.message(), "expected kind `*`, found `* -> *`");
    /// assert_eq!(fault.position(text), Some((2, 6)));
    /// ```
    pub fn load(&mut self, text: &str, limits: &Limits) -> Result<Vec<Tyc>, Error> {
        self.call(limits, |machine, regions| {
            let mut expressions = Vec::new();
            for span in layout::items(text, None) {
                let (start, item) = (span.start, &text[span]);
                let read = if is_definition(item) {
                    machine.define(item)
                } else {
                    let id = machine.parse(Id::NIL, item);
                    id.map(|id| expressions.push(Tyc(regions.handle(id))))
                };
                read.map_err(|error| error.offset(start))?;
            }
            Ok(expressions)
        })
    }

    /// Reads and kind-checks one closed constructor or type.
    pub fn parse(&mut self, text: &str, limits: &Limits) -> Result<Tyc, Error> {
        self.parse_in(Context::EMPTY, text, limits)
    }

    /// As [`parse`](Self::parse), where `#(n, k)` is parameter `k` of binder `n` of `context`.
    pub fn parse_in(
        &mut self,
        context: Context,
        text: &str,
        limits: &Limits,
    ) -> Result<Tyc, Error> {
        self.make(limits, |machine, regions| {
            machine.parse(regions.id(context.0)?, text)
        })
    }

    /// Lets later text say `name` for `tyc`, which must be closed and well-kinded.
    pub fn define(&mut self, name: &str, tyc: Tyc, limits: &Limits) -> Result<(), Error> {
        self.call(limits, |machine, regions| {
            let (name, id) = (machine.store.checked_name(name)?, regions.id(tyc.0)?);
            machine.kind(Id::NIL, id)?;
            machine.store.define(name, id)
        })
    }

    /// Makes a constructor or a type from its parts, with no reduction and no kind check.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::{Kernel, Kind, Shape}};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let a = kernel.build(&Shape::Variable { binder: 1, slot: 0 }, &limits)?;
    /// let pair = kernel.build(&Shape::Tuple(vec![a, a]), &limits)?;
    /// let double = kernel.build(&Shape::Function(vec![Kind::MONO], pair), &limits)?;
    /// assert_eq!(double, kernel.parse(r"\(x : *). {x, x}", &limits)?);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn build(&mut self, shape: &Shape, limits: &Limits) -> Result<Tyc, Error> {
        self.make(limits, |Machine { store, .. }, regions| {
            Boundary { store, regions }.build(shape)
        })
    }

    /// Makes a kind from its parts.
    pub fn build_kind(&mut self, shape: &KindShape, limits: &Limits) -> Result<Kind, Error> {
        self.call(limits, |Machine { store, .. }, regions| {
            Ok(Kind(
                regions.handle(Boundary { store, regions }.build_kind(shape)?),
            ))
        })
    }

    /// The root of the weak head form of `tyc`. Its parts are not reduced until they are viewed.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::{Kernel, Shape}};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let endo = kernel.parse(r"(\(a : *). a -> a)({})", &limits)?;
    /// let Shape::Arrow(parameters, _) = kernel.view(endo, &limits)? else { panic!() };
    /// assert_eq!(kernel.view(parameters[0], &limits)?, Shape::Tuple(vec![]));
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn view(&mut self, tyc: Tyc, limits: &Limits) -> Result<Shape, Error> {
        self.call(limits, |machine, regions| {
            let head = machine.whnf(regions.id(tyc.0)?)?;
            Ok(Shape::of(head, machine.store, regions))
        })
    }

    /// The root of `kind`.
    pub fn view_kind(&self, kind: Kind) -> Result<KindShape, Error> {
        Ok(KindShape::of(
            self.regions.id(kind.0)?,
            &self.store,
            &self.regions,
        ))
    }

    /// The context inside one more binder, whose parameters have these `kinds`.
    pub fn bind(
        &mut self,
        context: Context,
        kinds: &[Kind],
        limits: &Limits,
    ) -> Result<Context, Error> {
        self.call(limits, |Machine { store, .. }, regions| {
            let kinds = Boundary { store, regions }.kinds(kinds)?;
            Ok(Context(
                regions.handle(store.bind(regions.id(context.0)?, kinds)?),
            ))
        })
    }

    /// The least kind of `tyc`, or [`Error::IllTyped`]. It takes no β step.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::{Context, Kernel, Kind}};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let context = kernel.bind(Context::EMPTY, &[Kind::MONO], &limits)?;
    /// let open = kernel.parse_in(context, r"\(a : *). #box({a, #(1, 0)})", &limits)?;
    /// let kind = kernel.kind(context, open, &limits)?;
    /// assert_eq!(kernel.print_kind(kind, &limits)?, "* -> boxed");
    /// assert!(kernel.kind(Context::EMPTY, open, &limits).is_err());
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn kind(&mut self, context: Context, tyc: Tyc, limits: &Limits) -> Result<Kind, Error> {
        self.call(limits, |machine, regions| {
            let kind = machine.kind(regions.id(context.0)?, regions.id(tyc.0)?)?;
            Ok(Kind(regions.handle(kind)))
        })
    }

    /// Whether a constructor of kind `lower` may stand where `upper` is expected.
    pub fn is_subkind(&mut self, lower: Kind, upper: Kind, limits: &Limits) -> Result<bool, Error> {
        self.call(limits, |machine, regions| {
            machine.is_subkind(regions.id(lower.0)?, regions.id(upper.0)?)
        })
    }

    /// Reduces `tyc` until its root is settled.
    pub fn whnf(&mut self, tyc: Tyc, limits: &Limits) -> Result<Tyc, Error> {
        self.make(limits, |machine, regions| machine.whnf(regions.id(tyc.0)?))
    }

    /// The β-normal form of `tyc`.
    pub fn normalize(&mut self, tyc: Tyc, limits: &Limits) -> Result<Tyc, Error> {
        self.make(limits, |machine, regions| {
            machine.normalize(regions.id(tyc.0)?)
        })
    }

    /// The body of a ∀ or of a function, with `arguments` for its parameters. Their number and
    /// their kinds in `context` are checked. The substitution is carried out only as it is needed.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::{Context, Kernel}};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let text = "prim int : *\nint\n#forall(a : *). #forall(b : *). (a, b) -> a";
    /// let [int, constant] = kernel.load(text, &limits)?[..] else { panic!() };
    /// let instance = kernel.instantiate(Context::EMPTY, constant, &[int], &limits)?;
    /// assert_eq!(kernel.print(instance, &limits)?, "#forall(a : *). (int, a) -> int");
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn instantiate(
        &mut self,
        context: Context,
        binder: Tyc,
        arguments: &[Tyc],
        limits: &Limits,
    ) -> Result<Tyc, Error> {
        self.make(limits, |machine, regions| {
            let args = Boundary {
                store: machine.store,
                regions,
            }
            .tycs(arguments)?;
            let given = machine.kind(regions.id(context.0)?, args)?;
            let head = machine.whnf(regions.id(binder.0)?)?;
            let Node::Bind(_, kinds, body) = machine.store[head] else {
                let fault = Diagnostic::new("expected a ∀ or a function to instantiate");
                return Err(Error::IllTyped(fault.with_help("remove the arguments")));
            };
            machine.accept(kinds, given).map_err(|fault| fault.error)?;
            let (_, suspension) = machine.substitution(kinds, body, args)?;
            machine.suspend(suspension)
        })
    }

    /// `tyc` as it is written under `binders` more binders. This takes constant time.
    pub fn shift(&mut self, tyc: Tyc, binders: u32, limits: &Limits) -> Result<Tyc, Error> {
        self.make(limits, |machine, regions| {
            machine.suspend(Suspension::shift(regions.id(tyc.0)?, binders))
        })
    }

    /// Whether `left` and `right` have the same normal form. It reduces them only as far as it must.
    pub fn equivalent(&mut self, left: Tyc, right: Tyc, limits: &Limits) -> Result<bool, Error> {
        self.call(limits, |machine, regions| {
            machine.equivalent(regions.id(left.0)?, regions.id(right.0)?)
        })
    }

    /// As [`equivalent`](Self::equivalent), with η for functions and for sequences that are not
    /// empty. η depends on kinds, so both sides are kind-checked in `context`.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::{Context, Kernel}};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let text = "prim list : * -> *\nlist\n\\(a : *). list(a)";
    /// let [short, long] = kernel.load(text, &limits)?[..] else { panic!() };
    /// assert!(!kernel.equivalent(short, long, &limits)?);
    /// assert!(kernel.equivalent_eta(Context::EMPTY, short, long, &limits)?);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn equivalent_eta(
        &mut self,
        context: Context,
        left: Tyc,
        right: Tyc,
        limits: &Limits,
    ) -> Result<bool, Error> {
        self.call(limits, |machine, regions| {
            machine.equivalent_eta(
                regions.id(context.0)?,
                regions.id(left.0)?,
                regions.id(right.0)?,
            )
        })
    }

    /// Reduces `tyc` one rule at a time, leftmost outermost first, and shows `visit` each rule with
    /// the state after it. States show their suspensions, and are not meant to be read back.
    ///
    /// ```
    /// # use std::ops::ControlFlow;
    /// # use knorm::{Limits, tyc::Kernel};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let redex = kernel.parse(r"(\(a : *). a)({})", &limits)?;
    /// let mut rules = Vec::new();
    /// kernel.trace(redex, &limits, |rule, _state| {
    ///     rules.push(rule.to_string());
    ///     ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(rules, ["r1", "r6", "r2"]);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn trace(
        &mut self,
        tyc: Tyc,
        limits: &Limits,
        mut visit: impl FnMut(Rule, &str) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.call(limits, |machine, regions| {
            let mut state = regions.id(tyc.0)?;
            while let Some((rule, next)) = machine.step(state)? {
                state = next;
                if visit(rule, &machine.state(state)?).is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// The text of `tyc`, unreduced, which reads back as an equivalent constructor; and as the same
    /// handle, unless `tyc` holds a substitution that was not yet carried out.
    pub fn print(&mut self, tyc: Tyc, limits: &Limits) -> Result<String, Error> {
        self.call(limits, |machine, regions| {
            machine.text(regions.id(tyc.0)?, Notation::Tree)
        })
    }

    /// As [`print`](Self::print), with a `let` for each repeated part, so that a constructor that is
    /// exponential as a tree can still be shown.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::Kernel};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let tyc = kernel.parse(r"\(a : *). (a -> a) -> a -> a", &limits)?;
    /// assert_eq!(kernel.print_shared(tyc, &limits)?, r"\(a : *). let T1 = a -> a in T1 -> T1");
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn print_shared(&mut self, tyc: Tyc, limits: &Limits) -> Result<String, Error> {
        self.call(limits, |machine, regions| {
            machine.text(regions.id(tyc.0)?, Notation::Shared)
        })
    }

    /// The text of `kind`.
    pub fn print_kind(&mut self, kind: Kind, limits: &Limits) -> Result<String, Error> {
        self.call(limits, |machine, regions| {
            machine.text(regions.id(kind.0)?, Notation::Tree)
        })
    }

    /// The exact number of nodes in `tyc` as a tree, not counting the kinds of parameters.
    pub fn size(&mut self, tyc: Tyc, limits: &Limits) -> Result<BigUint, Error> {
        self.call(limits, |machine, regions| machine.size(regions.id(tyc.0)?))
    }

    /// The β steps of the last call. Work that an earlier call has done is not done or counted again.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The bytes that the kernel holds, as they count against [`Limits::memory`].
    pub fn memory(&self) -> usize {
        self.store.budget().used()
    }

    /// The present state. Nothing is ever freed but by a [`rollback`](Self::rollback) to one.
    pub fn mark(&mut self) -> Mark {
        self.regions.mark(&mut self.store)
    }

    /// Forgets the constructors, names, results and marks that are younger than `mark`, in time
    /// proportional to their number. Later calls reuse their memory. The mark itself stays valid.
    ///
    /// ```
    /// # use knorm::{Limits, tyc::Kernel};
    /// let (mut kernel, limits) = (Kernel::new(), Limits::default());
    /// let kept = kernel.parse("{}", &limits)?;
    /// let mark = kernel.mark();
    /// let lost = kernel.parse("{{}, {}}", &limits)?;
    /// kernel.rollback(mark)?;
    /// assert!(kernel.print(kept, &limits).is_ok() && kernel.print(lost, &limits).is_err());
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn rollback(&mut self, mark: Mark) -> Result<(), Error> {
        self.regions.rollback(&mut self.store, mark)
    }

    /// A [`call`](Self::call) that gives a constructor.
    fn make(
        &mut self,
        limits: &Limits,
        work: impl FnOnce(&mut Machine, &Regions) -> Result<Id, Error>,
    ) -> Result<Tyc, Error> {
        self.call(limits, |machine, regions| {
            Ok(Tyc(regions.handle(work(machine, regions)?)))
        })
    }

    pub(super) fn call<T>(
        &mut self,
        limits: &Limits,
        work: impl FnOnce(&mut Machine, &Regions) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.store.budget().set_limit(limits.memory);
        let (mut meter, start) = (Meter::new(limits), self.store.mark());
        let result = match meter.poll() {
            Ok(()) => work(
                &mut Machine::new(&mut self.store, &mut meter),
                &self.regions,
            ),
            Err(stop) => Err(stop.into()),
        };
        self.steps = meter.steps();
        if result.is_err() {
            self.store.rollback(start);
        }
        if let Err(Error::Stopped(_)) = result {
            self.store.trim();
        }
        self.store.release(start, self.regions.floor());
        result
    }
}
