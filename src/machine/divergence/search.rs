//! The least set of judgements that is closed under the rules, as far as the goal depends on it.
//!
//! Judgements are kept as sets of closures, such as "the values of `c`". A rule that has a premise
//! still open waits on a set, and fires once for each closure that is or comes to be in it.

use super::closures::{Closure, Closures, Effort};
use crate::Stop;
use crate::arena::{Budget, Buffer, Map, handle};
use crate::machine::Strategy;
use crate::term::{Node, Store, TermId};

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The goal has no derivation.
    Diverges,
    /// The goal was derived, and finer addresses would change nothing.
    Derived,
    /// The goal was derived, perhaps only because some address held two closures.
    Blurred,
    /// The effort ran out.
    Exhausted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Set {
    /// The `v` with `c ⇓ v`.
    Values(Closure),
    /// Holds `∙` if `c ⇊`.
    Finished(Closure),
    /// The closures filed at an address.
    Filed(Closure),
}

/// The rest of a rule, waiting for one premise.
#[derive(Clone, Copy, Debug)]
enum Rule {
    /// The last premise, whose value is the conclusion's.
    Conclude(Set),
    /// This variable waits for a closure at its address.
    Force(Closure),
    /// This application waits for the value of its operator.
    Apply(Closure),
    /// This application, by value, waits for the value of its operand.
    Call { app: Closure, fun: Closure },
    /// This closure waits for its value, to go under the λ.
    ReadBack(Closure),
}

#[derive(Clone, Copy, Debug)]
enum Task {
    Open(Set),
    Fire(Rule, Closure),
}

/// The last links of a set's two lists.
#[derive(Clone, Copy, Debug, Default)]
struct Lists {
    members: Link,
    waiting: Link,
}

type Link = Option<u32>;

/// The memory of a search, which later ones reuse.
#[derive(Debug)]
pub(super) struct Search {
    closures: Closures,
    sets: Buffer<Lists>,
    members: Buffer<(Closure, Link)>,
    waiting: Buffer<(Rule, Link)>,
    derived: Map<(Set, Closure), ()>,
    agenda: Buffer<Task>,
    strategy: Strategy,
    /// Where closures are cut to give addresses, if anywhere.
    depth: Option<u32>,
    blurred: bool,
}

impl Search {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            closures: Closures::new(budget),
            sets: Buffer::new(budget),
            members: Buffer::new(budget),
            waiting: Buffer::new(budget),
            derived: Map::new(budget),
            agenda: Buffer::new(budget),
            strategy: Strategy::default(),
            depth: None,
            blurred: false,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.sets.budget().used()
    }

    /// Looks for a derivation that `term` has a result, and takes what that costs from `effort`.
    pub(super) fn run(
        &mut self,
        store: &Store,
        term: TermId,
        strategy: Strategy,
        depth: Option<u32>,
        effort: &mut u64,
    ) -> Outcome {
        (self.strategy, self.depth, self.blurred) = (strategy, depth, false);
        self.sets.clear();
        self.members.clear();
        self.waiting.clear();
        self.derived.clear();
        self.agenda.clear();
        self.closures.effort = Effort(*effort);
        let derivable = self.derivable(store, term);
        *effort = self.closures.effort.0;
        match derivable {
            Ok(false) => Outcome::Diverges,
            Ok(true) if self.blurred => Outcome::Blurred,
            Ok(true) => Outcome::Derived,
            Err(_) => Outcome::Exhausted,
        }
    }

    fn derivable(&mut self, store: &Store, term: TermId) -> Result<bool, Stop> {
        let root = self.closures.restart(store, term)?;
        let goal = match self.strategy {
            Strategy::Normal | Strategy::Head => Set::Finished(root),
            Strategy::Weak | Strategy::Cbv => Set::Values(root),
        };
        self.agenda.push(Task::Open(goal))?;
        while let Some(task) = self.agenda.pop() {
            match task {
                Task::Open(set) => self.open(store, set)?,
                Task::Fire(rule, premise) => self.fire(store, rule, premise)?,
            }
            if self.lists(goal)?.members.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Starts on the rules whose conclusions go to `set`.
    fn open(&mut self, store: &Store, set: Set) -> Result<(), Stop> {
        match set {
            Set::Values(closure) => match self.node(store, closure) {
                Some(Node::Lam(_)) => self.derive(set, closure),
                Some(Node::Free(_)) | None => self.derive(set, Closure::NEUTRAL),
                Some(Node::Var(_)) => {
                    let address = self.address(store, closure)?;
                    self.wait(Set::Filed(address), Rule::Force(closure))
                }
                Some(Node::App(fun, _)) => {
                    let fun = self.closures.child(store, closure, fun, None)?;
                    self.wait(Set::Values(fun), Rule::Apply(closure))
                }
            },
            // A shortcut, so that large data in a term does not use up the effort.
            Set::Finished(closure) if self.is_normal(store, closure) => {
                self.derive(set, Closure::NEUTRAL)
            }
            Set::Finished(closure) => self.wait(Set::Values(closure), Rule::ReadBack(closure)),
            Set::Filed(Closure::NEUTRAL) => self.derive(set, Closure::NEUTRAL),
            Set::Filed(_) => Ok(()),
        }
    }

    /// Goes on with `rule`, now that `found` is in the set that it waits on.
    fn fire(&mut self, store: &Store, rule: Rule, found: Closure) -> Result<(), Stop> {
        match rule {
            Rule::Conclude(set) => self.derive(set, found),
            // c ∈ ρ(n), c ⇓ v  ⊢  n[ρ] ⇓ v
            Rule::Force(var) => self.wait(Set::Values(found), Rule::Conclude(Set::Values(var))),
            Rule::Apply(app) => {
                let Some(Node::App(_, arg)) = self.node(store, app) else {
                    unreachable!("only an application waits for an operator")
                };
                let operand = self.closures.child(store, app, arg, None)?;
                let conclusion = Set::Values(app);
                match (found, self.strategy) {
                    // M[ρ] ⇓ ∙, N[ρ] ⇊  ⊢  (M N)[ρ] ⇓ ∙
                    (Closure::NEUTRAL, Strategy::Normal) => {
                        self.wait(Set::Finished(operand), Rule::Conclude(conclusion))
                    }
                    (Closure::NEUTRAL, Strategy::Head | Strategy::Weak | Strategy::Cbv) => {
                        self.derive(conclusion, Closure::NEUTRAL)
                    }
                    (fun, Strategy::Cbv) => {
                        self.wait(Set::Values(operand), Rule::Call { app, fun })
                    }
                    (fun, Strategy::Normal | Strategy::Head | Strategy::Weak) => {
                        self.fire(store, Rule::Call { app, fun }, operand)
                    }
                }
            }
            // M[ρ] ⇓ (λB)[σ], B[@c : σ] ⇓ v  ⊢  (M N)[ρ] ⇓ v
            Rule::Call { app, fun } => {
                let address = self.address(store, found)?;
                let body = self.enter(store, fun, address)?;
                self.wait(Set::Values(body), Rule::Conclude(Set::Values(app)))
            }
            // c ⇓ ∙  ⊢  c ⇊
            Rule::ReadBack(closure) if found == Closure::NEUTRAL => {
                self.derive(Set::Finished(closure), found)
            }
            // c ⇓ (λB)[σ], B[∙ : σ] ⇊  ⊢  c ⇊
            Rule::ReadBack(closure) => {
                let body = self.enter(store, found, Closure::NEUTRAL)?;
                self.wait(Set::Finished(body), Rule::Conclude(Set::Finished(closure)))
            }
        }
    }

    /// `@closure`, where it is then filed. A variable stands for the address that it has already.
    fn address(&mut self, store: &Store, closure: Closure) -> Result<Closure, Stop> {
        if let Some(Node::Var(_)) = self.node(store, closure) {
            let address = self.closures.captures(closure).next();
            return Ok(address.expect("a variable captures itself"));
        }
        let address = match self.depth {
            Some(depth) => self.closures.cut(closure, depth)?,
            None => closure,
        };
        let filed = Set::Filed(address);
        let before = self.lists(filed)?.members;
        self.derive(filed, closure)?;
        self.blurred |= before.is_some() && before != self.lists(filed)?.members;
        Ok(address)
    }

    /// The body of the λ `fun`, with `address` for its variable.
    fn enter(&mut self, store: &Store, fun: Closure, address: Closure) -> Result<Closure, Stop> {
        let Some(Node::Lam(body)) = self.node(store, fun) else {
            unreachable!("a value is a λ or neutral")
        };
        self.closures.child(store, fun, body, Some(address))
    }

    fn node(&self, store: &Store, closure: Closure) -> Option<Node> {
        self.closures.code(closure).map(|code| store.node(code))
    }

    fn is_normal(&self, store: &Store, closure: Closure) -> bool {
        let code = self.closures.code(closure);
        code.is_none_or(|code| store.facts(code).is_normal())
            && (self.closures.captures(closure)).all(|address| address == Closure::NEUTRAL)
    }

    /// Puts `member` in `set`, and wakes the rules that wait on it.
    fn derive(&mut self, set: Set, member: Closure) -> Result<(), Stop> {
        self.closures.effort.spend(0)?;
        if self.derived.insert((set, member), ())?.is_some() {
            return Ok(());
        }
        let link = handle(self.members.len())?;
        let lists = self.lists(set)?;
        let (before, mut waiting) = (lists.members.replace(link), lists.waiting);
        self.members.push((member, before))?;
        while let Some(link) = waiting {
            let rule;
            (rule, waiting) = self.waiting[link as usize];
            self.schedule(Task::Fire(rule, member))?;
        }
        Ok(())
    }

    /// Makes `rule` fire for all members of `set`, present and future. The first to wait opens it.
    fn wait(&mut self, set: Set, rule: Rule) -> Result<(), Stop> {
        let link = handle(self.waiting.len())?;
        let lists = self.lists(set)?;
        let (before, mut members) = (lists.waiting.replace(link), lists.members);
        self.waiting.push((rule, before))?;
        if before.is_none() {
            self.schedule(Task::Open(set))?;
        }
        while let Some(link) = members {
            let member;
            (member, members) = self.members[link as usize];
            self.schedule(Task::Fire(rule, member))?;
        }
        Ok(())
    }

    fn schedule(&mut self, task: Task) -> Result<(), Stop> {
        self.closures.effort.spend(0)?;
        self.agenda.push(task)
    }

    fn lists(&mut self, set: Set) -> Result<&mut Lists, Stop> {
        let position = match set {
            Set::Values(closure) => 3 * closure.position(),
            Set::Finished(closure) => 3 * closure.position() + 1,
            Set::Filed(address) => 3 * address.position() + 2,
        };
        if position >= self.sets.len() {
            self.sets.resize(position + 1, Lists::default())?;
        }
        Ok(&mut self.sets[position])
    }
}
