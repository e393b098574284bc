//! Checks the modules of a library.
//!
//! Those that others need go one by one into a base kernel. The rest are then checked side by side,
//! each in a layer of its own. A module may give rules to the symbols of another, and such rules
//! hold only for those who need it. So the base starts again when it has rules that must not hold.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use knorm::kernel::Kernel;
use knorm::{Error, Stop};
use rayon::iter::{ParallelBridge, ParallelIterator};

use super::load::Library;
use super::module::{self, Checked};
use super::report::{Kind, Message, Report};
use super::signature::{Signature, Symbols};
use super::theory::Builtins;
use super::{Host, Options};

/// Into about how many batches a library's nodes are divided. Each batch starts with nothing
/// remembered, so modules that are checked side by side anyway get larger ones.
const BATCHES_IF_NEEDED: usize = 256;
const BATCHES_OF_LEAVES: usize = 32;
const LEAST_GRAIN: usize = 16;

/// What all the workers of a run share.
pub(super) struct Run<'a> {
    pub(super) options: &'a Options,
    /// For each module, how many nodes make a batch.
    pub(super) grains: Vec<usize>,
    library: &'a Library,
    host: &'a dyn Host,
    done: AtomicUsize,
    total: usize,
}

/// A kernel, and what has been declared in it.
struct Base {
    kernel: Kernel,
    builtins: Builtins,
    symbols: Symbols,
    has: Vec<bool>,
    /// The modules in it that gave rules to the symbols of others.
    extenders: Vec<usize>,
    is_first: bool,
}

pub(super) fn fault(error: &Error) -> Message {
    match error {
        Error::Stopped(stop) => (*stop).into(),
        error => Message::new(Kind::Unreadable, error.to_string()),
    }
}

/// Checks and reports on each module, and says whether all were accepted.
pub(super) fn check(mut library: Library, options: &Options, host: &dyn Host) -> bool {
    let mut order = library.order();
    let mut is_needed = vec![false; order.len()];
    for needed in library.modules.iter().flat_map(|it| it.needs()) {
        is_needed[needed] = true;
    }
    order.sort_by_key(|&module| !is_needed[module]);
    let syntaxes = || library.modules.iter().map(|it| &it.syntax);
    let nodes: usize = syntaxes().map(|it| it.nodes.len()).sum();
    let grain = |&is_needed: &bool| match is_needed {
        true => LEAST_GRAIN.max(nodes / BATCHES_IF_NEEDED),
        false => LEAST_GRAIN.max(nodes / BATCHES_OF_LEAVES),
    };
    let run = Run {
        options,
        grains: is_needed.iter().map(grain).collect(),
        library: &library,
        host,
        done: AtomicUsize::new(0),
        total: syntaxes().map(|it| it.entries.len()).sum(),
    };
    let mut schedule = Schedule {
        run: &run,
        order: &order,
        obstacles: vec![None; order.len()],
        is_accepted: true,
    };
    let (mut rest, mut base) = (&order[..], None);
    while let [module, ..] = *rest {
        let mut count = 1;
        match schedule.base_for(module, base.take()) {
            Err(error) => schedule.report(module, refused(fault(&error))),
            Ok(ready) if is_needed[module] => base = Some(schedule.needed(ready, module)),
            Ok(ready) => {
                count += (rest[1..].iter())
                    .take_while(|&&it| schedule.lacks(&ready, it).is_some_and(|it| it.is_empty()))
                    .count();
                base = Some(schedule.leaves(ready, &rest[..count]));
            }
        }
        rest = &rest[count..];
    }
    schedule.is_accepted
}

fn refused(fault: Message) -> Checked {
    Checked {
        obstacle: Some(fault.kind),
        messages: vec![fault],
        ..Checked::default()
    }
}

struct Schedule<'a> {
    run: &'a Run<'a>,
    order: &'a [usize],
    /// For each module reported on, what kept it from declaring its symbols.
    obstacles: Vec<Option<Kind>>,
    is_accepted: bool,
}

impl Schedule<'_> {
    /// The modules that `module` needs and `base` lacks. None will do if it has rules that must not hold.
    fn lacks(&self, base: &Base, module: usize) -> Option<Vec<usize>> {
        if base.is_first && base.extenders.is_empty() {
            return Some(Vec::new());
        }
        let modules = &self.run.library.modules;
        let (mut is_needed, mut pending) = (vec![false; modules.len()], vec![module]);
        while let Some(user) = pending.pop() {
            let is_new = |&it: &usize| !std::mem::replace(&mut is_needed[it], true);
            pending.extend(modules[user].needs().filter(is_new));
        }
        let is_lacking = |&it: &usize| is_needed[it] && !base.has[it];
        let lacking = self.order.iter().copied().filter(is_lacking);
        (base.extenders.iter().all(|&it| is_needed[it])).then(|| lacking.collect())
    }

    /// `base` or a new one, with the modules that `module` needs.
    fn base_for(&mut self, module: usize, base: Option<Base>) -> Result<Base, Error> {
        let mut base = base.map_or_else(|| self.run.base(module == self.order[0]), Ok)?;
        let lacking = loop {
            match self.lacks(&base, module) {
                Some(lacking) => break lacking,
                None => base = self.run.base(false)?,
            }
        };
        for needed in lacking {
            let checked;
            (base, checked) = self.extend(base, needed, true);
            self.obstacles[needed] = self.obstacles[needed].or(checked.obstacle);
        }
        Ok(base)
    }

    /// Checks a module that others need.
    fn needed(&mut self, base: Base, module: usize) -> Base {
        let (base, checked) = self.extend(base, module, false);
        self.report(module, checked);
        base
    }

    fn extend(&self, mut base: Base, module: usize, is_replay: bool) -> (Base, Checked) {
        let (signature, mut checked);
        signature = self.run.signature(module, base.builtins, &base.symbols);
        (base.kernel, checked) = self.check(base.kernel, signature, is_replay);
        base.symbols.extend(checked.symbols.drain());
        base.has[module] = true;
        base.extenders
            .extend(checked.extends_others.then_some(module));
        (base, checked)
    }

    /// Checks modules that no other needs.
    fn leaves(&mut self, mut base: Base, modules: &[usize]) -> Base {
        let (run, mut is_accepted) = (self.run, true);
        base.kernel = run.spread(
            base.kernel,
            modules,
            |kernel, &module| {
                let signature = run.signature(module, base.builtins, &base.symbols);
                self.check(kernel, signature, false).1.messages
            },
            |messages| {
                messages
                    .iter()
                    .any(|it| it.kind == Kind::Stopped(Stop::Memory))
            },
            |&module, messages| is_accepted &= run.report(module, messages),
        );
        self.is_accepted &= is_accepted;
        base
    }

    /// Checks a module, unless one that it needs is incomplete.
    fn check(&self, kernel: Kernel, signature: Signature, is_replay: bool) -> (Kernel, Checked) {
        let source = signature.source();
        for (needed, span) in source.needs().zip(&source.syntax.imports) {
            if let Some(kind) = self.obstacles[needed] {
                let name = &source.text[span.clone()];
                let text = format!("this module is not checked, as `{name}` is incomplete");
                return (kernel, refused(Message::new(kind, text).at(span.clone())));
            }
        }
        module::check(self.run, kernel, signature, is_replay)
    }

    fn report(&mut self, module: usize, checked: Checked) {
        self.obstacles[module] = checked.obstacle;
        self.is_accepted &= self.run.report(module, checked.messages);
    }
}

impl Run<'_> {
    fn base(&self, is_first: bool) -> Result<Base, Error> {
        let mut kernel = Kernel::new(self.options.limits.clone().with_memory(self.library.room));
        kernel.set_eta(self.options.eta);
        Ok(Base {
            builtins: Builtins::declare(&mut kernel)?,
            kernel,
            symbols: Symbols::default(),
            has: vec![false; self.library.modules.len()],
            extenders: Vec::new(),
            is_first,
        })
    }

    fn signature<'s>(
        &'s self,
        module: usize,
        builtins: Builtins,
        imported: &'s Symbols,
    ) -> Signature<'s> {
        Signature {
            library: self.library,
            module,
            builtins,
            imported,
            own: Symbols::default(),
        }
    }

    fn report(&self, module: usize, messages: Vec<Message>) -> bool {
        let module = &self.library.modules[module];
        let report = Report {
            name: &module.name,
            path: &module.path,
            text: &module.text,
            entries: module.syntax.entries.len(),
            messages,
        };
        self.host.report(&report);
        report.is_accepted()
    }

    /// Tells the host that so many more `entries` have been checked.
    pub(super) fn advance(&self, entries: usize) {
        let done = self.done.fetch_add(entries, Ordering::Relaxed) + entries;
        self.host.progress(done.min(self.total), self.total);
    }

    /// Does each of `tasks` in a layer over `kernel`, and delivers the results in order.
    ///
    /// The threads share the memory that is left. A task whose result `is_starved` is done again
    /// with all of it, after the others.
    pub(super) fn spread<T: Sync, R: Send>(
        &self,
        kernel: Kernel,
        tasks: &[T],
        work: impl Fn(Kernel, &T) -> R + Sync,
        is_starved: impl Fn(&R) -> bool + Sync,
        deliver: impl FnMut(&T, R) + Send,
    ) -> Kernel {
        let limits = kernel.limits().clone();
        let room = limits.memory.saturating_sub(kernel.memory());
        let sharers = rayon::current_num_threads().min(tasks.len());
        let frozen = kernel.freeze();
        let attempt = |task, memory| work(frozen.kernel(limits.clone().with_memory(memory)), task);
        // How many results have been delivered, those that wait for their turn, and where they go.
        let queue = Mutex::new((0, BTreeMap::new(), deliver));
        tasks
            .iter()
            .enumerate()
            .par_bridge()
            .for_each(|(position, task)| {
                let result = attempt(task, room / sharers);
                if sharers == 1 || !is_starved(&result) {
                    let (next, early, deliver) = &mut *queue.lock().expect("no delivery panics");
                    early.insert(position, result);
                    while let Some(result) = early.remove(next) {
                        deliver(&tasks[*next], result);
                        *next += 1;
                    }
                }
            });
        let (next, mut early, mut deliver) = queue.into_inner().expect("no delivery panics");
        for (position, task) in tasks.iter().enumerate().skip(next) {
            let result = early.remove(&position);
            deliver(task, result.unwrap_or_else(|| attempt(task, room)));
        }
        frozen.thaw(limits).expect("no layer outlives its task")
    }
}
