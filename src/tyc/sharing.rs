//! Which parts of a constructor a `let` should name, and where, so that each is written once.
//!
//! The text divides into regions: the root, and the body of each binder. A closed part belongs to
//! the root wherever it is used. An open one belongs to the region of the nearest binder that it depends
//! on, and is written there as if under the binders that it passes over.

use std::collections::BTreeSet;

use super::nearest::Nearest;
use super::node::{Id, Node};
use super::store::Store;
use crate::Stop;
use crate::arena::{Buffer, Map, handle};
use crate::limits::Meter;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Region(u32);

impl Region {
    pub(super) const ROOT: Self = Self(0);
}

pub(super) struct Sharing {
    parts: Map<Key, Part>,
    nearest: Nearest,
    /// The named parts, by region, and each after those that it uses.
    bindings: Buffer<Binding>,
}

/// A binder around some place in the text, or a run of binders that a named part passes over.
#[derive(Clone, Copy)]
pub(super) struct Around {
    /// How many binders there are, up to and with this.
    pub(super) depth: u32,
    pub(super) region: Region,
}

/// A part, its region, and how many binders it passes over to reach that.
type Key = (Id, Region, u32);

#[derive(Clone, Copy)]
struct Part {
    /// The region of its body, if it is a binder.
    inner: Region,
    is_shared: bool,
    number: Option<u32>,
}

/// `T{number} = id`.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    region: Region,
    pub(super) number: u32,
    pub(super) id: Id,
    /// The binders that its indices pass over.
    pub(super) passes: u32,
}

#[derive(Clone, Copy)]
enum Task {
    Enter(Id),
    Leave(Key),
}

impl Sharing {
    /// Plans the text of `root`, which holds no suspension.
    pub(super) fn of(root: Id, store: &Store, meter: &mut Meter) -> Result<Self, Stop> {
        let budget = store.budget();
        let mut this = Self {
            parts: Map::new(budget),
            nearest: Nearest::of(root, store, meter)?,
            bindings: Buffer::new(budget),
        };
        let mut taken = BTreeSet::new();
        let (mut tasks, mut finished) = (Buffer::new(budget), Buffer::new(budget));
        let mut path = Buffer::<Around>::new(budget);
        tasks.push(Task::Enter(root))?;
        while let Some(task) = tasks.pop() {
            meter.tick()?;
            let id = match task {
                Task::Enter(id) => id,
                Task::Leave(key) => {
                    if let Node::Bind(..) = store[key.0] {
                        path.pop();
                    }
                    finished.push(key)?;
                    continue;
                }
            };
            let mut children = store[id].children();
            if let Node::Constant { name, .. } = store[id] {
                let digits = store.spelling(name).strip_prefix('T');
                taken.extend(digits.and_then(|digits| digits.parse::<u32>().ok()));
            } else if store.len_of(id) == 1 && store.facts(id).size() != Some(1) {
                let key = this.key(id, &path);
                if let Some(mut part) = this.parts.get(key) {
                    part.is_shared = true;
                    this.parts.insert(key, part)?;
                    continue;
                }
                let part = Part {
                    inner: Region(handle(this.parts.len() + 1)?),
                    is_shared: false,
                    number: None,
                };
                if let Node::Bind(..) = store[id] {
                    let (depth, region) = (handle(path.len() + 1)?, part.inner);
                    path.push(Around { depth, region })?;
                    children[0] = None;
                }
                this.parts.insert(key, part)?;
                tasks.push(Task::Leave(key))?;
            }
            for child in children.into_iter().rev().flatten() {
                tasks.push(Task::Enter(child))?;
            }
        }

        let mut numbers = (1..).filter(|number| !taken.contains(number));
        for &key @ (id, region, passes) in finished.iter() {
            if let Some(mut part) = this.parts.get(key).filter(|part| part.is_shared) {
                let number = numbers.next().expect("there are fewer parts than numbers");
                part.number = Some(number);
                this.parts.insert(key, part)?;
                this.bindings.push(Binding {
                    region,
                    number,
                    id,
                    passes,
                })?;
            }
        }
        this.bindings
            .sort_unstable_by_key(|binding| (binding.region, binding.number));
        Ok(this)
    }

    /// The number in the name of `id`, if it has one under the binders of `path`.
    pub(super) fn name(&self, id: Id, path: &[Around]) -> Option<u32> {
        self.parts.get(self.key(id, path))?.number
    }

    /// The region of the body of `binder`, which stands under the binders of `path`.
    pub(super) fn inside(&self, binder: Id, path: &[Around]) -> Region {
        let part = self.parts.get(self.key(binder, path));
        part.expect("every binder was planned").inner
    }

    pub(super) fn bindings(&self, region: Region) -> &[Binding] {
        let rest = &self.bindings[self.bindings.partition_point(|it| it.region < region)..];
        &rest[..rest.partition_point(|it| it.region == region)]
    }

    fn key(&self, id: Id, path: &[Around]) -> Key {
        let Some(index) = self.nearest.get(id) else {
            return (id, Region::ROOT, 0);
        };
        match binder_of(index, path) {
            Ok(binder) => (id, path[binder].region, index - 1),
            Err(depth) => (id, Region::ROOT, depth),
        }
    }
}

/// Where in `path` the binder of `index` is, or if it points past them all, how many there are.
pub(super) fn binder_of(index: u32, path: &[Around]) -> Result<usize, u32> {
    let depth = path.last().map_or(0, |it| it.depth);
    let outside = depth.checked_sub(index).ok_or(depth)?;
    Ok(path.partition_point(|it| it.depth <= outside))
}
