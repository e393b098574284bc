//! Rewrite rules and primitives: a call is matched by walking its symbol's decision tree.
//!
//! All state of a match is the node that it is at, and its slots on the operand stack. So to evaluate
//! an operand it pushes a frame that names the node, and goes on from there when the value comes back.

mod pattern;
mod tree;

pub(crate) use self::pattern::{Key, Slot, check_rule};
pub(super) use self::tree::{Action, List, Node, NodeId, Trees};
use super::Shared;
use super::blocked::Reason;
use super::eval::Halt;
use super::heap::{Header, Kind, Ref};
use super::signature::{Call, Outcome};
use super::stack::Continuation;
use crate::Stop;
use crate::machine::Run;
use crate::term::Literal;

impl Shared {
    /// (f, ā : S) → the match of `ā` against the rules of `f`
    pub(super) fn call(&mut self, run: &mut Run, at: Ref) -> Result<Ref, Halt> {
        if self.epochs.are_rules_off {
            return Ok(self.postpone(run, at)?);
        }
        if self.fusion.is_active {
            return Err(Stop::Steps.into());
        }
        let (function, header) = (self.heap.symbol(at), self.heap.header(at));
        self.native.note(header, || header);
        let matcher = match self.trees.matcher(function) {
            Some(matcher) => matcher,
            None => {
                return Ok(self
                    .trees
                    .plant(run.store, &self.signature, function)
                    .map(|()| at)?);
            }
        };
        let usable = |&&(arity, _): &&(usize, NodeId)| arity <= self.stack.pending();
        let &(arity, root) = matcher
            .roots
            .iter()
            .find(usable)
            .expect("the last tree takes no operand");
        if matcher.is_revocable {
            self.taint();
        }
        self.walk_tree(run, root, self.stack.top - arity, None)
    }

    /// (v, match at n : S) → the match from n on. The null object is no value, and n starts over.
    pub(super) fn resume_match(
        &mut self,
        run: &mut Run,
        node: NodeId,
        value: Ref,
    ) -> Result<Ref, Halt> {
        self.stack.pop_frame();
        let origin = self.stack.top - self.trees.nodes[node as usize].height as usize;
        self.walk_tree(run, node, origin, Some(value).filter(|&it| it != Ref::NULL))
    }

    /// Goes on from `id`, with the slots that start at `origin`, and returns what is to be entered next.
    /// `value` is that of the slot which the node had asked for.
    pub(super) fn walk_tree(
        &mut self,
        run: &mut Run,
        mut id: NodeId,
        origin: usize,
        mut value: Option<Ref>,
    ) -> Result<Ref, Halt> {
        let place = |slot: Slot| origin + slot as usize;
        loop {
            let Node {
                height,
                action,
                otherwise,
            } = self.trees.nodes[id as usize];
            self.stack.truncate(place(height));
            let evaluated = value.take();
            if evaluated.is_none() {
                self.make_room(run, Ref::NULL)?;
            }
            let branch = |holds| if holds { id + 1 } else { otherwise };
            id = match action {
                Action::Unknown => {
                    let function = self.trees.expand(run.store, id, run.meter)?;
                    self.native.renew(Header::symbol(Kind::Function, function));
                    id
                }
                Action::Jump => otherwise,
                Action::Switch {
                    slot,
                    is_part,
                    cases,
                    widest,
                } => match self.value_of(place(slot), evaluated) {
                    Some(value) => self
                        .select(run, value, origin, cases, widest)?
                        .unwrap_or(otherwise),
                    None => return Ok(self.demand(id, place(slot), is_part)?),
                },
                Action::Literal(term) => {
                    let literal = self.delay(run.store, term, Ref::NULL)?;
                    self.stack.push(literal).map(|()| id + 1)?
                }
                Action::Copy(slot) => {
                    let operand = self.share_slot(place(slot));
                    self.stack.push(operand).map(|()| id + 1)?
                }
                Action::Same(pair) => {
                    let pair = pair.map(|slot| self.share_slot(place(slot)));
                    let pair = pair.map(|side| self.heap.follow(side));
                    if self.heap.are_alike(pair) {
                        id + 1
                    } else if pair.iter().all(|&side| self.heap.is(side, Kind::Name)) {
                        otherwise
                    } else {
                        // Most hot code compares constructors, and needs no job for that.
                        self.stack.push_frame(Continuation::Match(id))?;
                        let thunk = pair
                            .into_iter()
                            .find(|&side| self.heap.is(side, Kind::Thunk));
                        return thunk.ok_or(Halt::Asks);
                    }
                }
                Action::Abstract { slot, .. } => {
                    self.share_slot(place(slot));
                    self.stack.push_frame(Continuation::Match(id))?;
                    return Err(Halt::Asks);
                }
                Action::Count => match self.value_of(place(height - 1), evaluated) {
                    Some(value) => self.count(value, place(height - 1))?.map_or(id, branch),
                    None => return Ok(self.demand(id, place(height - 1), true)?),
                },
                Action::Call {
                    code,
                    strict,
                    arguments,
                    spare,
                } => match self.call_primitive(run, code, [strict, arguments], origin)? {
                    Some(result) => {
                        self.stack.truncate(place(spare));
                        return Ok(result);
                    }
                    None => otherwise,
                },
                Action::Fire {
                    right,
                    variables,
                    spare,
                } => {
                    let mut env = Ref::NULL;
                    for position in 0..self.trees.slots(variables).len() {
                        env = self.make_room(run, env)?;
                        let value = match self.trees.slots(variables)[position] {
                            Trees::UNUSED => Ref::NULL,
                            slot => self.stack.slots[place(slot)],
                        };
                        env = self.heap.bind(value, env);
                    }
                    self.stack.truncate(place(spare));
                    self.fuel.left -= 1;
                    return Ok(self.run_linked(run, right, env)?);
                }
                Action::Block(call) => {
                    let is_flexible = call.is_guarded && self.has_metas
                        || self.stack.slots[origin..self.stack.top]
                            .iter()
                            .any(|&it| self.is_flexible(it));
                    self.stack.truncate(place(call.arity));
                    let function = self.delay(run.store, call.function, Ref::NULL)?;
                    let reason = Reason {
                        missing: call.longest as usize,
                        is_flexible,
                    };
                    return Ok(self.block(run, function, reason, None)?);
                }
            };
        }
    }

    /// Whether `at` is a value that solving a metavariable could change.
    pub(crate) fn is_flexible(&self, at: Ref) -> bool {
        let header = self.heap.header(self.heap.past_memo(at));
        header.is(Kind::Blocked) && Reason::of(header).is_flexible
    }

    fn share_slot(&mut self, place: usize) -> Ref {
        self.stack.slots[place] = self.stack.slots[place].share();
        self.stack.slots[place]
    }

    /// The value of the slot at `place`, if it has just been `evaluated` or needs no evaluation.
    #[inline(always)]
    fn value_of(&mut self, place: usize, evaluated: Option<Ref>) -> Option<Ref> {
        let at = self.stack.slots[place];
        let value = evaluated.or_else(|| self.is_value(at, true).then_some(at))?;
        if at == Ref::NULL || self.is_flexible(value) {
            self.stack.replace(place, value);
        }
        Some(self.heap.past_memo(value))
    }

    /// Sets `node` waiting for the value of the slot at `place`, and returns what is to be entered for it.
    ///
    /// If no rule matches, the call keeps its operands. So a part of an operand must be updated, and
    /// so must whatever may come to a defined name, which the call then keeps folded.
    #[inline(always)]
    fn demand(&mut self, node: NodeId, place: usize, is_part: bool) -> Result<Ref, Stop> {
        let at = self.stack.slots[place];
        let at = at.share_if(is_part || !self.heap.is(at, Kind::Thunk));
        self.stack.push_frame(Continuation::Match(node))?;
        self.stack
            .replace(place, if at.is_shared() { at } else { Ref::NULL });
        Ok(at)
    }

    /// The case for `value`, whose parts it pushes.
    #[inline(always)]
    fn select(
        &mut self,
        run: &Run,
        value: Ref,
        origin: usize,
        cases: List,
        widest: u32,
    ) -> Result<Option<NodeId>, Stop> {
        let find = |machine: &Self, key| {
            let cases = machine.trees.cases(cases);
            Some(cases[cases.binary_search_by_key(&key, |case| case.0).ok()?].1)
        };
        if self.heap.header(value).is_lambda() {
            let Some(node) = find(self, Key::Lambda) else {
                return Ok(None);
            };
            let variable = self.heap.variable(self.depth.enter()?);
            let body = self.apply(run.store, value.share(), variable)?;
            self.stack.push(variable)?;
            return self.stack.push(body).map(|()| Some(node));
        }
        let (value, top) = (self.as_constructor(run, value)?, self.stack.top);
        let Some(head) = self.push_spine(value, widest as usize)? else {
            return Ok(None);
        };
        let count = (self.stack.top - top) as u32;
        if self.heap.is(head, Kind::Name) || self.heap.is(head, Kind::Function) {
            return Ok(find(self, Key::Symbol(self.heap.symbol(head), count)));
        }
        let is_head = |slot| {
            self.heap
                .are_alike([head, self.stack.slots[origin + slot as usize]])
        };
        let fits = |case: &&(Key, _)| matches!(case.0, Key::Bound(slot, it) if it == count && is_head(slot));
        Ok(self.trees.cases(cases).iter().find(fits).map(|case| case.1))
    }

    /// `value`, or zero or a successor if it is a number and those constructors are known.
    #[inline(always)]
    pub(super) fn as_constructor(&mut self, run: &Run, value: Ref) -> Result<Ref, Stop> {
        let is_number = self.heap.is(value, Kind::Small) || self.heap.is(value, Kind::Big);
        let Some([zero, succ]) = self.signature.features.naturals.filter(|_| is_number) else {
            return Ok(value);
        };
        let predecessor = match self.heap.literal_at(value) {
            Some(Literal::Small(0)) => return self.delay(run.store, zero, Ref::NULL),
            Some(Literal::Small(number)) => self.heap.small(number - 1),
            Some(Literal::Big(number)) => self.heap.literal(&(number - 1_u32).into())?,
            Some(Literal::Text(_)) | None => unreachable!("it is a number"),
        };
        let succ = self.delay(run.store, succ, Ref::NULL)?;
        Ok(self.heap.alloc(
            self.heap.header(succ).applied(1),
            &[succ.bits(), predecessor.bits()],
        ))
    }

    /// Takes one step towards the literal that `value` stands for. Once that is known, it is put at
    /// `place`, and the answer is whether there is one. The slot below counts the successors so far.
    fn count(&mut self, value: Ref, place: usize) -> Result<Option<bool>, Stop> {
        let Some(Literal::Small(passed)) = self.heap.literal_at(self.stack.slots[place - 1]) else {
            unreachable!("the count starts at zero")
        };
        let mut number = num_bigint::BigUint::ZERO;
        if !self.heap.header(value).is_literal() {
            let head = self
                .push_spine(value, 1)?
                .filter(|&head| self.heap.is(head, Kind::Name));
            let found = head.map(|head| (self.heap.symbol(head), self.stack.top - place - 1));
            match (found, self.signature.features.naturals) {
                (Some((head, 0)), Some([zero, _])) if head == zero => {}
                (Some((head, 1)), Some([_, succ])) if head == succ => {
                    let (predecessor, passed) = (self.stack.pop(), self.heap.small(passed + 1));
                    self.stack.replace(place, predecessor);
                    self.stack.replace(place - 1, passed);
                    self.fuel.left -= 1;
                    return Ok(None);
                }
                _ => return Ok(Some(false)),
            }
        } else if passed == 0 {
            self.stack.replace(place, value);
            return Ok(Some(true));
        } else {
            match self.heap.literal_at(value).and_then(|it| it.natural()) {
                Some(rest) => number = rest,
                None => return Ok(Some(false)),
            }
        }
        let sum = self.heap.literal(&Literal::from(number + passed))?;
        self.stack.replace(place, sum);
        Ok(Some(true))
    }

    /// A call costs a step, and one more for each 64 bytes of its literals.
    fn call_primitive(
        &mut self,
        run: &mut Run,
        code: u32,
        [strict, arguments]: [List; 2],
        origin: usize,
    ) -> Result<Option<Ref>, Stop> {
        let mut literals = std::mem::take(&mut self.literals);
        let at = |&slot: &Slot| self.stack.slots[origin + slot as usize];
        literals.extend(
            self.trees
                .slots(strict)
                .iter()
                .filter_map(|it| self.heap.literal_at(at(it))),
        );
        let fuel = run
            .meter
            .limits()
            .steps
            .min(self.fuel.ceiling())
            .saturating_sub(self.fuel.steps(run.meter));
        let mut call = Call {
            literals: &literals,
            room: run.store.budget().room(),
            fuel,
        };
        let bytes = literals.iter().map(Literal::bytes).sum();
        call.reserve(bytes)?;
        call.spend(1 + bytes as u64 / 64)?;
        let outcome = (self.trees.primitives[code as usize].0.0)(&mut call)?;
        self.fuel.left -= i64::try_from(fuel - call.fuel).unwrap_or(i64::MAX / 2);
        let result = match outcome {
            None => None,
            Some(Outcome::Literal(literal)) => Some(self.heap.literal(&literal)?),
            Some(Outcome::Argument(position)) => {
                let slot = self.trees.slots(arguments).get(position);
                Some(at(slot.expect(
                    "a primitive answered with an argument that it does not have",
                )))
            }
            Some(Outcome::Term(term)) => {
                let is_closed = run.store.facts(term.id).is_closed();
                assert!(
                    is_closed,
                    "a primitive answered with a term that has a loose index"
                );
                Some(self.delay(run.store, term.id, Ref::NULL)?)
            }
        };
        literals.clear();
        self.literals = literals;
        Ok(result)
    }
}
