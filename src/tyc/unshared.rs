//! A Krivine machine for the long reductions that sharing does not shorten.
//!
//! A suspension is interned and remembered at every node that it passes. For a large normal form, such
//! as a numeral's, that is several times the memory of the result, and nearly all of the time. This machine
//! calls by name, in environments that are collected, and interns nothing but the result.
//!
//! It could take exponentially longer. So it goes on only while its work is in proportion to the distinct
//! nodes of the result, which any machine has to make. Otherwise the suspensions go on where they were.

use super::facts::Pending;
use super::machine::{Goal, Machine};
use super::node::{Binder, Former, Id, Node, Suspension};
use super::store::Store;
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::machine::env::{Env, Envs, Holder, Room};
use crate::{Error, Stop};

/// The nodes that suspensions make before a reduction counts as long.
const LONG: usize = 1 << 14;

impl Machine<'_, '_> {
    /// As [`normalize`](Self::normalize), for a closed and well-kinded constructor whose parts will not
    /// be asked about again.
    pub(crate) fn normalize_once(&mut self, id: Id) -> Result<Id, Error> {
        let most = self.store.len() + LONG;
        if let Some(normal) = self.full_form_within(id, Goal::Reduced, most)? {
            return Ok(normal);
        }
        let fuel = self.meter.fuel();
        match normalize(self.store, id, self.meter) {
            Ok(normal) => Ok(normal),
            Err(Stop::Steps | Stop::Memory | Stop::Handles) => {
                self.meter.set_fuel(fuel);
                self.normalize(id)
            }
            Err(stop) => Err(stop.into()),
        }
    }
}

/// What the parameters of a binder stand for.
#[derive(Clone, Copy, Debug)]
enum Binding {
    Arguments(Id, Env),
    /// Themselves, in the result, under so many other binders.
    Parameters(u32),
}

#[derive(Clone, Copy, Debug)]
enum Control {
    Closure(Id, Env),
    Result(Id),
}

#[derive(Clone, Copy, Debug)]
enum Frame {
    /// The arguments of the control.
    Apply(Id, Env),
    Project(u32),
    /// A normal form that is applied to the result, so many times over.
    Operator(Id, u32),
    /// A binder, whose body is the result.
    Body(Id),
    /// A node, whose first child is the result.
    First(Id, Env),
    /// A node and its first child. The second is the result.
    Second(Id, Id),
}

const _: () = assert!(size_of::<Frame>() == 12);

struct State<'a> {
    store: &'a mut Store,
    stack: Buffer<Frame>,
    /// The frames below this are as the last collection left them.
    unchanged: usize,
    depth: u32,
    /// How many nodes of the result lie around the control. No two of them are equal.
    around: usize,
}

/// The normal form of the closed `root`. It fails with [`Stop::Steps`] where sharing might do better.
pub(super) fn normalize(store: &mut Store, root: Id, meter: &mut Meter) -> Result<Id, Stop> {
    /// The transitions between two looks at the limits.
    const ROUND: usize = 1 << 10;
    /// The transitions that it may take, and how many more for each node.
    const ALLOWANCE: usize = 1 << 17;
    const PER_NODE: usize = 32;

    let (budget, known) = (store.budget().clone(), store.len());
    let mut envs = Envs::new(&budget);
    #[cfg(test)]
    envs.stress();
    envs.reset(u32::MAX);
    let mut state = State {
        store,
        stack: Buffer::new(&budget),
        unchanged: 0,
        depth: 0,
        around: 0,
    };
    let (mut control, mut work, mut deepest) = (Control::Closure(root, Env::EMPTY), 0, 0);
    loop {
        if envs.make_room(&mut control, &mut state.stack, state.unchanged)? {
            state.unchanged = state.stack.len();
        }
        let (mut room, end) = (envs.room(), work + ROUND);
        while work < end && room.left() > 0 {
            work += 1;
            control = match control {
                Control::Closure(id, env) => state.enter(id, env, &mut room, &mut work, meter)?,
                Control::Result(id) => match state.pop() {
                    Some(frame) => state.resume(frame, id, meter)?,
                    None => return Ok(id),
                },
            };
        }
        meter.poll()?;
        deepest = state.around.max(deepest);
        if work > ALLOWANCE + PER_NODE * (deepest + state.store.len() - known) {
            return Err(Stop::Steps);
        }
        state.store.has_room_for(deepest)?;
    }
}

impl State<'_> {
    /// The most applications that one frame stands for.
    const TIMES: u32 = 1 << 10;

    #[inline(always)]
    fn enter(
        &mut self,
        id: Id,
        mut env: Env,
        envs: &mut Room<Binding>,
        work: &mut usize,
        meter: &mut Meter,
    ) -> Result<Control, Stop> {
        let facts = self.store.facts(id);
        let (frame, next) = match (self.store[id], self.stack.last()) {
            (Node::Var { index, slot }, _) => {
                return Ok(match envs.cells().lookup(index - 1, env).expect(CLOSED) {
                    Binding::Arguments(args, env) => Control::Closure(self.item(args, slot), env),
                    Binding::Parameters(level) => {
                        let index = self.depth - level;
                        Control::Result(self.store.intern(Node::Var { index, slot })?)
                    }
                });
            }
            // (λks. t)(ts) → t, with ts for its parameters
            (Node::Bind(Binder::Function, _, body), Some(&Frame::Apply(args, its_env))) => {
                meter.steps_unpolled(1)?;
                self.pop();
                let binding = self.binding(args, its_env, envs);
                return Ok(Control::Closure(body, envs.bind(binding, env)));
            }
            // <ts>.i → ts[i]
            (Node::Form(Former::Sequence, items), Some(&Frame::Project(at))) => {
                self.pop();
                return Ok(Control::Closure(self.item(items, at), env));
            }
            _ if facts.pending == Pending::Nothing && facts.free().is_empty() => {
                return Ok(Control::Result(id));
            }
            (Node::App(fun, args), _) => (Frame::Apply(args, env), fun),
            (Node::Proj(sequence, at), _) => (Frame::Project(at), sequence),
            (Node::Bind(_, _, body), _) => {
                env = envs.bind(Binding::Parameters(self.depth), env);
                self.depth = self.depth.checked_add(1).ok_or(Stop::Handles)?;
                self.around += 1;
                (Frame::Body(id), body)
            }
            // The reader moves what a `let` defines under binders, and makes no other suspension.
            (Node::Susp(Suspension { body, nl, env: own }), _) => {
                if own != Id::NIL {
                    return Err(Stop::Steps);
                }
                *work += nl as usize;
                let outer = (0..nl).try_fold(env, |env, _| Some(envs.cells().split(env)?.1));
                return Ok(Control::Closure(body, outer.expect(CLOSED)));
            }
            (node, _) => {
                self.around += 1;
                let first = node.children()[0].expect("a leaf is a variable, or closed");
                (Frame::First(id, env), first)
            }
        };
        self.stack.push(frame)?;
        Ok(Control::Closure(next, env))
    }

    /// Gives the normal form `result` to `frame`.
    #[inline(always)]
    fn resume(&mut self, frame: Frame, result: Id, meter: &mut Meter) -> Result<Control, Stop> {
        let node = match frame {
            Frame::Apply(args, env) => {
                self.around += 1;
                match self.stack.last_mut() {
                    Some(Frame::Operator(fun, times)) if *fun == result && *times < Self::TIMES => {
                        *times += 1;
                    }
                    _ => self.stack.push(Frame::Operator(result, 1))?,
                }
                return Ok(Control::Closure(args, env));
            }
            Frame::Project(at) => {
                return self
                    .store
                    .intern(Node::Proj(result, at))
                    .map(Control::Result);
            }
            Frame::Operator(fun, times) => {
                self.around -= times as usize;
                let apply = |arg, _| {
                    meter
                        .tick()
                        .and_then(|()| self.store.intern(Node::App(fun, arg)))
                };
                return (0..times).try_fold(result, apply).map(Control::Result);
            }
            Frame::Body(binder) => {
                self.depth -= 1;
                self.store[binder].with_child(1, result)
            }
            Frame::First(id, env) => match self.store[id].children() {
                [_, Some(second)] => {
                    self.stack.push(Frame::Second(id, result))?;
                    return Ok(Control::Closure(second, env));
                }
                [_, None] => self.store[id].with_child(0, result),
            },
            Frame::Second(id, first) => self.store[id].with_child(0, first).with_child(1, result),
        };
        self.around -= 1;
        self.store.intern(node).map(Control::Result)
    }

    /// A lone variable is looked up at once, or a function that is passed on would be ever farther away.
    #[inline(always)]
    fn binding(&self, args: Id, env: Env, envs: &Room<Binding>) -> Binding {
        if let Node::Var { index, slot } = self.store[args]
            && let Ok(Binding::Arguments(args, env)) = envs.cells().lookup(index - 1, env)
        {
            return Binding::Arguments(self.item(args, slot), env);
        }
        Binding::Arguments(args, env)
    }

    #[inline(always)]
    fn item(&self, list: Id, at: u32) -> Id {
        self.store.item(list, at).expect("it is well kinded")
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Frame> {
        let frame = self.stack.pop();
        self.unchanged = self.unchanged.min(self.stack.len());
        frame
    }
}

const CLOSED: &str = "the root is closed";

impl Default for Binding {
    fn default() -> Self {
        Self::Parameters(0)
    }
}

impl Holder for Binding {
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        match self {
            Self::Arguments(_, env) => env.map_env(visit),
            Self::Parameters(_) => {}
        }
    }
}

impl Holder for Control {
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        match self {
            Self::Closure(_, env) => env.map_env(visit),
            Self::Result(_) => {}
        }
    }
}

impl Holder for Frame {
    fn map_env(&mut self, visit: impl FnOnce(Env) -> Env) {
        match self {
            Self::Apply(_, env) | Self::First(_, env) => env.map_env(visit),
            Self::Project(_) | Self::Operator(..) | Self::Body(_) | Self::Second(..) => {}
        }
    }
}
