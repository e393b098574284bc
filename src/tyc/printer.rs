//! The text of each node, as tasks on a stack.

use std::collections::BTreeSet;

use super::node::{Arrow, Atom, Binder, Former, Id, Node, Suspension};
use super::rules::{NO_SUCH_PARAMETER, ill_kinded};
use super::sharing::{Around, Region, Sharing, binder_of};
use super::store::Store;
use crate::Error;
use crate::arena::Map;

/// Text leaves the printer in blocks of this many bytes.
pub(super) const BLOCK: usize = 64 << 10;

pub(super) struct Printer<'a> {
    store: &'a Store,
    sharing: Option<&'a Sharing>,
    pub(super) tasks: Vec<Task>,
    pub(super) text: String,
    /// The bytes that were measured and are not in `text`.
    pub(super) dropped: u64,
    /// The binders around the next task, each with an entry in both.
    scopes: Vec<Scope>,
    path: Vec<Around>,
    pub(super) binders_met: u64,
    /// Inside a suspension a binder has no one depth, so variables are shown by their indices.
    is_nameless: bool,
    /// The members of the series `a`…`z`, `a1`…`z1`, … that name constants, and those in use.
    taken: &'a BTreeSet<u64>,
    names: Vec<u64>,
    /// Those of the constants written so far, and the last of these with its spelling.
    pub(super) seen: BTreeSet<u64>,
    last_name: (Id, &'a str),
}

/// A binder, whose parameters have the names `first..end`.
#[derive(Clone, Copy)]
struct Scope {
    first: usize,
    end: usize,
    serial: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// A node, or the items of a list with commas between.
    Node(Id),
    /// A node written out, even if it has a name, as if under so many more binders.
    Definition(Id, u32),
    /// The `let` at the start of the current region, from one of its bindings on.
    Bindings(usize),
    Text(&'static str),
    /// A run of closing brackets, so that a long chain needs no stack.
    Close(char, usize),
    Number(u32),
    /// The parameters of the innermost binder, from a slot on.
    Parameters(Id, u32),
    Unbind,
    Nameless(bool),
    /// The end of a node that began at this length.
    Measured(Id, u64),
}

/// Whatever a node's text depends on, besides the node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Setting {
    Nameless,
    /// The node is closed, and this many parameters are in scope.
    After(usize),
    /// The node is open, under the binder with this serial number.
    Under(u64),
}

impl<'a> Printer<'a> {
    pub(super) fn new(
        store: &'a Store,
        root: Id,
        sharing: Option<&'a Sharing>,
        taken: &'a BTreeSet<u64>,
    ) -> Self {
        Self {
            store,
            sharing,
            tasks: vec![Task::Node(root), Task::Bindings(0)],
            text: String::new(),
            dropped: 0,
            scopes: Vec::new(),
            path: Vec::new(),
            binders_met: 0,
            is_nameless: false,
            taken,
            names: Vec::new(),
            seen: BTreeSet::new(),
            last_name: (Id::NIL, ""),
        }
    }

    pub(super) fn length(&self) -> u64 {
        self.dropped.saturating_add(self.text.len() as u64)
    }

    /// Performs `task` for its length alone. A tree can only outgrow its graph through nodes with
    /// two large children, so the length of each of those is remembered.
    #[inline(always)]
    pub(super) fn measure(
        &mut self,
        task: Task,
        lengths: &mut Map<(Id, Setting), u64>,
    ) -> Result<(), Error> {
        if self.text.len() >= BLOCK {
            self.dropped = self.length();
            self.text.clear();
        }
        let is_large = |id| self.store.facts(id).size().is_none_or(|size| size > 256);
        match task {
            Task::Node(id)
                if let [Some(first), Some(second)] = self.store[id].children()
                    && is_large(first)
                    && is_large(second) =>
            {
                if let Some(length) = lengths.get((id, self.setting(id))) {
                    self.dropped = self.dropped.saturating_add(length);
                    return Ok(());
                }
                self.tasks.push(Task::Measured(id, self.length()));
            }
            Task::Measured(id, start) => {
                lengths.insert((id, self.setting(id)), self.length() - start)?;
            }
            _ => {}
        }
        self.perform(task)
    }

    fn setting(&self, id: Id) -> Setting {
        match self.scopes.last() {
            _ if self.is_nameless => Setting::Nameless,
            Some(scope) if !self.store.facts(id).free().is_empty() => Setting::Under(scope.serial),
            scope => Setting::After(scope.map_or(0, |scope| scope.end)),
        }
    }

    pub(super) fn perform(&mut self, task: Task) -> Result<(), Error> {
        match task {
            Task::Node(id) => match self.name(id) {
                Some(number) => self.then([Task::Text("T"), Task::Number(number)]),
                None => self.node(id)?,
            },
            Task::Definition(id, passes) => {
                self.enter(passes, 0, self.region());
                self.then([Task::Unbind]);
                self.node(id)?;
            }
            Task::Bindings(at) => self.bindings(at),
            Task::Text(text) => self.text.push_str(text),
            Task::Close(bracket, count) => {
                let now = count.min(BLOCK);
                self.text.extend(std::iter::repeat_n(bracket, now));
                self.tasks
                    .extend((count > now).then_some(Task::Close(bracket, count - now)));
            }
            Task::Number(number) => self.text.push_str(&number.to_string()),
            Task::Parameters(kinds, slot) => {
                if let Some(kind) = self.store.item(kinds, slot) {
                    self.text.push_str(if slot > 0 { ", " } else { "" });
                    self.variable(1, slot)?;
                    self.then([
                        Task::Text(" : "),
                        Task::Node(kind),
                        Task::Parameters(kinds, slot + 1),
                    ]);
                }
            }
            Task::Unbind => drop((self.scopes.pop(), self.path.pop())),
            Task::Nameless(is_nameless) => self.is_nameless = is_nameless,
            Task::Measured(..) => {}
        }
        Ok(())
    }

    fn node(&mut self, id: Id) -> Result<(), Error> {
        use Task::{Close, Number, Text};
        let node = Task::Node;
        match self.store[id] {
            Node::Atom(Atom::Nil) => {}
            Node::Atom(Atom::Mono) => self.text.push('*'),
            Node::Atom(Atom::Boxed) => self.text.push_str("boxed"),
            Node::Atom(Atom::Type) => self.text.push_str("type"),
            Node::Constant { name, .. } => {
                let spelling = self.spell(name);
                self.text.push_str(spelling);
            }
            Node::Var { index, slot } => self.variable(index, slot)?,
            Node::List { front, back, .. } => self.then([node(front), Text(", "), node(back)]),
            Node::Bind(binder, kinds, body) => self.binder(id, binder, kinds, body),
            // The link of a chain takes one task, where its parts would take four.
            Node::App(fun, args) if let Node::Constant { name, .. } = self.store[fun] => {
                let spelling = self.spell(name);
                self.text.push_str(spelling);
                self.text.push('(');
                self.then([node(args), Close(')', 1)]);
            }
            Node::App(fun, args) => {
                self.then([Text("("), node(args), Close(')', 1)]);
                self.operand(fun);
            }
            Node::Proj(sequence, at) => {
                self.then([Text("."), Number(at)]);
                self.operand(sequence);
            }
            Node::Form(former, items) => {
                let (opener, closer) = match former {
                    Former::Sequence | Former::SequenceKind => ("<", '>'),
                    Former::Sum => ("[", ']'),
                    Former::Tuple => ("{", '}'),
                    Former::Box => ("#box(", ')'),
                    Former::Structure => ("#struct(", ')'),
                };
                self.then([Text(opener), node(items), Close(closer, 1)]);
            }
            Node::Arrow(arrow, params, results) => {
                if self.store.len_of(results) == 1 {
                    self.then([node(results)]);
                } else {
                    self.operand(results);
                }
                self.then([Text(if arrow == Arrow::Functor {
                    " ~> "
                } else {
                    " -> "
                })]);
                self.operand(params);
            }
            Node::Fix {
                member,
                generator,
                params,
            } => {
                let comma = Text(if params == Id::NIL { "" } else { ", " });
                self.then([node(generator), comma, node(params), Close(')', 1)]);
                self.then([Text("#fix."), Number(member), Text("(")]);
            }
            Node::Susp(Suspension { body, nl, env }) => {
                self.then([Task::Nameless(self.is_nameless)]);
                self.is_nameless = true;
                let (ol, comma) = (self.store.env_len(env), Text(", "));
                self.then([node(env), Text("nil)")]);
                self.then([
                    Text("Env("),
                    node(body),
                    comma,
                    Number(ol),
                    comma,
                    Number(nl),
                    comma,
                ]);
            }
            Node::Env { entry, tail, .. } => self.then([node(entry), Text(" :: "), node(tail)]),
            Node::Beta { level, args, kinds } => {
                self.then([node(args), Text("), ("), node(kinds), Text("))")]);
                self.then([Text("Beta("), Number(level), Text(", (")]);
            }
            Node::Lamb { level, kinds } => {
                self.then([
                    Text("Lamb("),
                    Number(level),
                    Text(", ("),
                    node(kinds),
                    Text("))"),
                ]);
            }
            Node::Name(_) | Node::Query(..) => {
                unreachable!("names and queries are no part of a tree")
            }
        }
        Ok(())
    }

    /// The spelling of a constant, which no parameter may have.
    #[inline(always)]
    fn spell(&mut self, name: Id) -> &'a str {
        if self.last_name.0 != name {
            self.last_name = (name, self.store.spelling(name));
            self.seen.extend(series_position(self.last_name.1));
        }
        self.last_name.1
    }

    /// Puts `tasks`, in their order, before all that is waiting.
    #[inline(always)]
    fn then<const N: usize>(&mut self, tasks: [Task; N]) {
        for task in tasks.into_iter().rev() {
            match (task, self.tasks.last_mut()) {
                (Task::Close(new, more), Some(Task::Close(old, count))) if new == *old => {
                    *count += more
                }
                _ => self.tasks.push(task),
            }
        }
    }

    /// Puts `id` first, in parentheses if it is a list or would swallow what follows it.
    fn operand(&mut self, id: Id) {
        let is_greedy = matches!(self.store[id], Node::Bind(..) | Node::Arrow(..));
        if self.store.len_of(id) != 1 || is_greedy && self.name(id).is_none() {
            self.then([Task::Text("("), Task::Node(id), Task::Close(')', 1)]);
        } else {
            self.then([Task::Node(id)]);
        }
    }

    fn region(&self) -> Region {
        self.path.last().map_or(Region::ROOT, |it| it.region)
    }

    /// The number in the name that a `let` has given to `id`.
    fn name(&self, id: Id) -> Option<u32> {
        self.sharing?.name(id, &self.path)
    }

    fn bindings(&mut self, at: usize) {
        match self
            .sharing
            .and_then(|it| it.bindings(self.region()).get(at))
        {
            Some(binding) => {
                self.text.push_str(if at == 0 { "let T" } else { "; T" });
                self.then([
                    Task::Definition(binding.id, binding.passes),
                    Task::Bindings(at + 1),
                ]);
                self.then([Task::Number(binding.number), Task::Text(" = ")]);
            }
            None if at > 0 => self.text.push_str(" in "),
            None => {}
        }
    }

    fn binder(&mut self, id: Id, binder: Binder, kinds: Id, body: Id) {
        self.text.push_str(if binder == Binder::Forall {
            "#forall("
        } else {
            r"\("
        });
        if self.is_nameless {
            return self.then([Task::Node(kinds), Task::Text("). "), Task::Node(body)]);
        }
        let region = self
            .sharing
            .map_or(Region::ROOT, |it| it.inside(id, &self.path));
        self.enter(1, self.store.len_of(kinds), region);
        self.then([
            Task::Parameters(kinds, 0),
            Task::Text("). "),
            Task::Bindings(0),
            Task::Node(body),
            Task::Unbind,
        ]);
    }

    /// Goes under so many `binders`, and names the `parameters` of the last.
    fn enter(&mut self, binders: u32, parameters: u32, region: Region) {
        let first = self.scopes.last().map_or(0, |scope| scope.end);
        let end = first + parameters as usize;
        let next = self.names.last().map_or(0, |last| last + 1);
        let fresh = (next..).filter(|name| !self.taken.contains(name));
        self.names
            .extend(fresh.take(end.saturating_sub(self.names.len())));
        self.binders_met += 1;
        let serial = self.binders_met;
        self.scopes.push(Scope { first, end, serial });
        let depth = self.path.last().map_or(0, |it| it.depth) + binders;
        self.path.push(Around { depth, region });
    }

    fn variable(&mut self, index: u32, slot: u32) -> Result<(), Error> {
        let path = if self.is_nameless {
            &[]
        } else {
            &self.path[..]
        };
        let scope = match binder_of(index, path) {
            Ok(at) => self.scopes[at],
            Err(depth) => {
                self.text.push_str(&format!("#({}, {slot})", index - depth));
                return Ok(());
            }
        };
        let name = self.names[scope.first..scope.end].get(slot as usize);
        let name = *name.ok_or_else(|| ill_kinded(NO_SUCH_PARAMETER))?;
        self.text
            .push(b"abcdefghijklmnopqrstuvwxyz"[(name % 26) as usize].into());
        if name >= 26 {
            self.text.push_str(&(name / 26).to_string());
        }
        Ok(())
    }
}

/// Where `name` stands in the series of parameter names, if it does.
fn series_position(name: &str) -> Option<u64> {
    let (letter, round) = match name.as_bytes() {
        [letter @ b'a'..=b'z'] => (letter, 0),
        [letter @ b'a'..=b'z', b'1'..=b'9', ..] => (letter, name[1..].parse::<u32>().ok()?),
        _ => return None,
    };
    Some(u64::from(round) * 26 + u64::from(letter - b'a'))
}
