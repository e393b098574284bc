//! Checks one module.
//!
//! Its entries are declared in order. Only a rule, or a definition with no stated type, has to be
//! checked at once. The others wait, and are then checked side by side on the frozen kernel.
//!
//! Invariant: no entry is checked with a rule that comes after it and that it could reach.

use std::mem;

use knorm::kernel::Kernel;
use knorm::{Error, Stop};

use super::entry::{Entries, Memory};
use super::report::{Kind, Message};
use super::run::Run;
use super::signature::{Code, Signature, Symbol, Symbols, constant_name};
use super::syntax::{Declaration, Item, Status};

/// What checking a module leaves behind.
#[derive(Debug, Default)]
pub(super) struct Checked {
    pub(super) messages: Vec<Message>,
    pub(super) symbols: Symbols,
    /// Whether it gave rules to a symbol of another module.
    pub(super) extends_others: bool,
    /// What kept it from declaring all its symbols.
    pub(super) obstacle: Option<Kind>,
}

struct Checker<'a> {
    run: &'a Run<'a>,
    entries: Entries<'a>,
    memory: Memory,
    /// Whether the module has been reported on already, and is only to be declared.
    is_replay: bool,
    /// The entries that wait to be checked.
    waiting: Vec<usize>,
    /// The rules that have been checked, and wait for the full stop after their group.
    group: Vec<usize>,
    extends_others: bool,
    messages: Vec<(usize, Message)>,
}

/// Declares a module in `kernel`, which is given back, and checks it unless this `is_replay`.
pub(super) fn check(
    run: &Run,
    mut kernel: Kernel,
    signature: Signature,
    is_replay: bool,
) -> (Kernel, Checked) {
    let source = signature.source();
    let mut checker = Checker {
        run,
        entries: Entries {
            signature,
            code: Code::new(&source.syntax),
            options: run.options,
        },
        memory: Memory::default(),
        is_replay,
        waiting: Vec::new(),
        group: Vec::new(),
        extends_others: false,
        messages: Vec::new(),
    };
    let mut obstacle = source.fault.as_ref().map(|fault| fault.kind);
    for (position, entry) in source.syntax.entries.iter().enumerate() {
        let mut outcome = checker.enter(&mut kernel, position);
        if outcome.is_ok() && matches!(&entry.item, Item::Rule(rule) if rule.ends_group) {
            if checker.group_reaches_back() {
                kernel = checker.catch_up(kernel);
            }
            outcome = checker.add_group(&mut kernel);
        }
        if let Err(error) = outcome {
            let fault = super::run::fault(&error);
            obstacle = Some(fault.kind);
            checker.say(position, fault);
            break;
        }
    }
    let kernel = checker.catch_up(kernel);
    checker.messages.sort_by_key(|it| it.0);
    let messages = checker.messages.into_iter().map(|it| it.1);
    let checked = Checked {
        messages: messages.chain(source.fault.clone()).collect(),
        symbols: checker.entries.signature.own,
        extends_others: checker.extends_others,
        obstacle,
    };
    (kernel, checked)
}

impl Checker<'_> {
    fn enter(&mut self, kernel: &mut Kernel, position: usize) -> Result<(), Error> {
        if self.run.options.is_cancelled() {
            return Err(Stop::Cancelled.into());
        }
        let Entries {
            signature, code, ..
        } = &mut self.entries;
        let entry = &code.syntax.entries[position];
        signature.link(kernel, code, entry.nodes, position)?;
        let mut inferred = None;
        if let Item::Rule(_) | Item::Declaration(Declaration { ty: None, .. }) = entry.item {
            let verdict = self.entries.judge(kernel, &mut self.memory, position);
            inferred = verdict.inferred;
            self.group.extend(verdict.is_rule.then_some(position));
            self.messages
                .extend(verdict.message.map(|it| (position, it)));
            self.advance(1);
        } else if !self.is_replay {
            self.waiting.push(position);
        }
        let Item::Declaration(declaration) = entry.item else {
            return Ok(());
        };

        let Entries {
            signature, code, ..
        } = &mut self.entries;
        let written = signature.spelling(entry.title);
        let name = constant_name(signature.module, written);
        if kernel.find(&name).is_some() {
            let text = format!("`{written}` has been declared before; choose another name");
            self.say(position, Message::new(Kind::IllTyped, text));
            return Ok(());
        }
        let constant = match (declaration.status, declaration.body) {
            (Status::Defined, Some(body)) => kernel.define(&name, code.term(body))?,
            (Status::Static, _) => kernel.declare(&name)?,
            (Status::Defined | Status::Definable | Status::Injective, _) => {
                kernel.function(&name)?
            }
        };
        let symbol = Symbol {
            ty: declaration.ty.map(|ty| code.term(ty)).or(inferred),
            status: declaration.status,
            is_private: declaration.is_private,
            entry: position,
        };
        signature.own.insert(constant, symbol);
        Ok(())
    }

    /// The head of the `position`th entry, which is a rule, if this module declares it.
    fn own_head(&self, position: usize) -> Option<&Symbol> {
        let Entries {
            signature, code, ..
        } = &self.entries;
        let Item::Rule(rule) = &code.syntax.entries[position].item else {
            return None;
        };
        signature.own.get(&code.term(code.spine(rule.left).0))
    }

    /// Whether some rule of the group is for a symbol that is older than an entry that waits.
    fn group_reaches_back(&self) -> bool {
        let declared = |&rule: &usize| self.own_head(rule).map(|head| head.entry);
        let oldest = self.group.iter().map(declared).min();
        oldest.is_some_and(|oldest| oldest < self.waiting.last().copied())
    }

    fn add_group(&mut self, kernel: &mut Kernel) -> Result<(), Error> {
        for position in mem::take(&mut self.group) {
            self.extends_others |= self.own_head(position).is_none();
            let code = &self.entries.code;
            if let Item::Rule(rule) = &code.syntax.entries[position].item {
                kernel.rule(code.term(rule.left), code.term(rule.right))?;
            }
        }
        Ok(())
    }

    /// Checks the entries that wait.
    fn catch_up(&mut self, mut kernel: Kernel) -> Kernel {
        let (waiting, mut memory) = (mem::take(&mut self.waiting), mem::take(&mut self.memory));
        let judge = |kernel: &mut Kernel, memory: &mut Memory, batch: &[usize]| {
            let judge = |&it: &usize| Some((it, self.entries.judge(kernel, memory, it).message?));
            let messages: Vec<_> = batch.iter().filter_map(judge).collect();
            self.advance(batch.len());
            messages
        };
        let (batches, mut messages) = (self.batches(&waiting), Vec::new());
        if batches.len() < 2 {
            messages = judge(&mut kernel, &mut memory, &waiting);
        } else {
            kernel = self.run.spread(
                kernel,
                &batches,
                |mut kernel, batch| {
                    let before = &self.entries.code.syntax.entries[..batch[0]];
                    let first = before.last().map_or(0, |it| it.nodes);
                    judge(&mut kernel, &mut Memory::new(first), batch)
                },
                |found| {
                    found
                        .iter()
                        .any(|it| it.1.kind == Kind::Stopped(Stop::Memory))
                },
                |_, found| messages.extend(found),
            );
        }
        self.memory = memory;
        self.messages.extend(messages);
        kernel
    }

    /// Divides `waiting` by the text alone, so that no verdict depends on the number of threads.
    fn batches<'w>(&self, waiting: &'w [usize]) -> Vec<&'w [usize]> {
        let grain = self.run.grains[self.entries.signature.module];
        let batch = |&position: &usize| self.entries.code.syntax.entries[position].nodes / grain;
        waiting.chunk_by(|a, b| batch(a) == batch(b)).collect()
    }

    fn advance(&self, entries: usize) {
        if !self.is_replay {
            self.run.advance(entries);
        }
    }

    fn say(&mut self, position: usize, message: Message) {
        let message = self.entries.about(position, message);
        self.messages.push((position, message));
    }
}
