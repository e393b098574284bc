//! Finds and parses the modules of a run, and orders them.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use knorm::Stop;
use rayon::prelude::*;

use super::report::{Kind, Message};
use super::syntax::{LONGEST, Node, Syntax};
use super::{Host, Options, parse};

/// One file. Modules are known by their position in the [`Library`], since two may share a name.
#[derive(Debug)]
pub(super) struct Module {
    pub(super) name: String,
    pub(super) path: PathBuf,
    pub(super) text: String,
    pub(super) syntax: Syntax,
    /// The module that each name in the text stands for.
    pub(super) imports: HashMap<String, usize>,
    /// Why its entries stop short of the end of the file. One that lacks a module has none.
    pub(super) fault: Option<Message>,
}

impl Module {
    /// Reads a file, and takes the bytes that it holds from `room`.
    fn read(path: &Path, host: &dyn Host, options: &Options, room: &AtomicUsize) -> Self {
        let name = module_name(path);
        let take = |bytes: usize| {
            let rest = |room: usize| room.checked_sub(bytes);
            let taken = room.fetch_update(Ordering::Relaxed, Ordering::Relaxed, rest);
            taken.map(drop).map_err(|_| Message::from(Stop::Memory))
        };
        let unreadable = |text| Err(Message::new(Kind::Unreadable, text));
        let read = || {
            if options.is_cancelled() {
                return Err(Stop::Cancelled.into());
            }
            let text = match host.read(path) {
                Ok(text) if text.len() <= LONGEST => text,
                Ok(_) => return unreadable("the file is longer than 2 GiB; split it".into()),
                Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                    return Err(Stop::Memory.into());
                }
                Err(error) => return unreadable(format!("the file cannot be read: {error}")),
            };
            take(text.len())?;
            let (syntax, fault) = parse::module(&name, &text);
            take(syntax.nodes.len() * size_of::<Node>())?;
            Ok((text, syntax, fault))
        };
        let (text, syntax, fault) =
            read().unwrap_or_else(|fault| (String::new(), Syntax::default(), Some(fault)));
        Self {
            name,
            path: path.into(),
            text,
            syntax,
            imports: HashMap::new(),
            fault,
        }
    }

    /// The position of the module of its `import`th import, if that was found.
    pub(super) fn import(&self, import: usize) -> Option<usize> {
        let name = &self.text[self.syntax.imports.get(import)?.clone()];
        self.imports.get(name).copied()
    }

    /// The positions of the modules that it mentions, in the order of the text.
    pub(super) fn needs(&self) -> impl Iterator<Item = usize> {
        (0..).map_while(|import| self.import(import))
    }

    /// Gives up on this module, for a reason that lies in its `import`th import.
    fn refuse(&mut self, import: usize, text: String) {
        let span = self.syntax.imports[import].clone();
        self.fault = Some(Message::new(Kind::Unreadable, text).at(span));
        self.syntax = Syntax::default();
    }
}

/// A file's name without `.gz` and its extension.
fn module_name(path: &Path) -> String {
    let is_packed = path
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("gz"));
    let file = path
        .file_stem()
        .filter(|_| is_packed)
        .map_or(path, Path::new);
    file.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// The modules of one run.
#[derive(Debug)]
pub(super) struct Library {
    pub(super) modules: Vec<Module>,
    /// The bytes that the limit leaves beside them.
    pub(super) room: usize,
}

impl Library {
    /// Reads the files at `given`, and those that they need, on the current pool.
    pub(super) fn load(given: &[PathBuf], options: &Options, host: &dyn Host) -> Self {
        let mut files = Files::default();
        for path in given {
            files.add(path);
        }
        for (position, path) in files.paths.iter().enumerate() {
            let namesakes = files.given.entry(module_name(path)).or_default();
            namesakes.push(position);
        }
        let (mut modules, room) = (Vec::new(), AtomicUsize::new(options.limits.memory));
        while let paths @ [_, ..] = &files.paths[modules.len()..] {
            let read = |path: &PathBuf| Module::read(path, host, options, &room);
            let wave: Vec<_> = paths.par_iter().with_max_len(1).map(read).collect();
            for mut module in wave {
                files.resolve(&mut module, options, host);
                modules.push(module);
            }
        }
        let room = room.into_inner();
        Self { modules, room }
    }

    /// Each module after those that it needs. A module that closes a cycle is refused.
    pub(super) fn order(&mut self) -> Vec<usize> {
        let modules = &mut self.modules;
        let (mut order, mut is_seen) = (Vec::new(), vec![false; modules.len()]);
        let mut is_open = is_seen.clone();
        // The modules under way, each with how many of its imports have been visited.
        let mut path: Vec<(usize, usize)> = Vec::new();
        for root in 0..modules.len() {
            let mut next = Some(root);
            loop {
                if let Some(module) = next.filter(|&it| !is_seen[it]) {
                    (is_seen[module], is_open[module]) = (true, true);
                    path.push((module, 0));
                }
                let Some((module, import)) = path.pop() else {
                    break;
                };
                next = modules[module].import(import);
                let Some(needed) = next else {
                    is_open[module] = false;
                    order.push(module);
                    continue;
                };
                path.push((module, import + 1));
                if is_open[needed] {
                    let cycle = path.iter().map(|it| it.0).skip_while(|&it| it != needed);
                    let names: Vec<_> = cycle.map(|it| &*modules[it].name).collect();
                    let text = format!(
                        "these modules need each other: {} -> {}",
                        names.join(" -> "),
                        names[0]
                    );
                    modules[module].refuse(import, text);
                }
            }
        }
        order
    }
}

/// The files of a run, each once however it is spelled.
#[derive(Default)]
struct Files {
    paths: Vec<PathBuf>,
    positions: HashMap<PathBuf, usize>,
    /// The files that were given, by their module's name.
    given: HashMap<String, Vec<usize>>,
}

impl Files {
    fn add(&mut self, path: &Path) -> usize {
        // A link keeps its own name, which is that of its module.
        let identity = folder(path).join(path.file_name().unwrap_or_default());
        *self.positions.entry(identity).or_insert_with(|| {
            self.paths.push(path.into());
            self.paths.len() - 1
        })
    }

    fn resolve(&mut self, module: &mut Module, options: &Options, host: &dyn Host) {
        for (import, span) in module.syntax.imports.iter().enumerate() {
            let name = &module.text[span.clone()];
            match self.find(name, &module.path, options, host) {
                Ok(position) => _ = module.imports.insert(name.into(), position),
                Err(text) => return module.refuse(import, text),
            }
        }
    }

    /// The module that the file at `user` calls `name`.
    fn find(
        &mut self,
        name: &str,
        user: &Path,
        options: &Options,
        host: &dyn Host,
    ) -> Result<usize, String> {
        match self.given.get(name).map_or(&[][..], Vec::as_slice) {
            [] => {}
            &[only] => return Ok(only),
            several => {
                let home = folder(user);
                let mut near = several
                    .iter()
                    .filter(|&&it| folder(&self.paths[it]) == home);
                if let (Some(&only), None) = (near.next(), near.next()) {
                    return Ok(only);
                }
                let [first, second] = [0, 1].map(|it| self.paths[several[it]].display());
                return Err(format!(
                    "both {first} and {second} are the module `{name}`; give only one"
                ));
            }
        }
        let folders = user.parent().into_iter();
        let folders = folders.chain(options.include.iter().map(PathBuf::as_path));
        let spellings = |it: &Path| ["dk", "dk.gz"].map(|end| it.join(format!("{name}.{end}")));
        match folders.flat_map(spellings).find(|path| host.has(path)) {
            Some(path) => Ok(self.add(&path)),
            None => Err(format!(
                "there is no module `{name}`; give {name}.dk, or its folder after `-I`"
            )),
        }
    }
}

/// The folder of a file, in one spelling.
fn folder(file: &Path) -> PathBuf {
    let folder = Path::new(".").join(file.parent().unwrap_or(file));
    folder.canonicalize().unwrap_or(folder)
}
