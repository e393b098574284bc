//! Which parts of a constructor a `let` should name, and where, so that each is written once.
//!
//! The text divides into regions: the root, and the body of each binder. A closed part belongs to
//! the root wherever it is used. An open one belongs to the region that uses it, since its indices
//! would mean something else in any other.

use std::collections::BTreeSet;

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
    parts: Map<(Id, Region), Part>,
    /// The named parts, by region, and each after those that it uses.
    bindings: Buffer<Binding>,
}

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
}

#[derive(Clone, Copy)]
enum Task {
    Enter(Id, Region),
    Leave(Id, Region),
}

impl Sharing {
    /// Plans the text of `root`, which holds no suspension.
    pub(super) fn of(root: Id, store: &Store, meter: &mut Meter) -> Result<Self, Stop> {
        let budget = store.budget();
        let (mut parts, mut taken) = (Map::<_, Part>::new(budget), BTreeSet::new());
        let (mut tasks, mut finished) = (Buffer::new(budget), Buffer::new(budget));
        tasks.push(Task::Enter(root, Region::ROOT))?;
        while let Some(task) = tasks.pop() {
            meter.tick()?;
            let (id, mut region) = match task {
                Task::Enter(id, region) => (id, region),
                Task::Leave(id, region) => {
                    finished.push((id, region))?;
                    continue;
                }
            };
            let mut children = store[id].children();
            if let Node::Constant { name, .. } = store[id] {
                let digits = store.spelling(name).strip_prefix('T');
                taken.extend(digits.and_then(|digits| digits.parse::<u32>().ok()));
            } else if store.len_of(id) == 1 && store.facts(id).size() != Some(1) {
                let key = key(id, region, store);
                if let Some(part) = parts.get(key) {
                    parts.insert(
                        key,
                        Part {
                            is_shared: true,
                            ..part
                        },
                    )?;
                    continue;
                }
                if let Node::Bind(..) = store[id] {
                    (children[0], region) = (None, Region(handle(parts.len() + 1)?));
                }
                parts.insert(
                    key,
                    Part {
                        inner: region,
                        is_shared: false,
                        number: None,
                    },
                )?;
                tasks.push(Task::Leave(key.0, key.1))?;
            }
            for child in children.into_iter().rev().flatten() {
                tasks.push(Task::Enter(child, region))?;
            }
        }

        let mut numbers = (1..).filter(|number| !taken.contains(number));
        let mut bindings = Buffer::new(budget);
        for &(id, region) in finished.iter() {
            if let Some(part) = parts.get((id, region)).filter(|part| part.is_shared) {
                let number = numbers.next().expect("there are fewer parts than numbers");
                parts.insert(
                    (id, region),
                    Part {
                        number: Some(number),
                        ..part
                    },
                )?;
                bindings.push(Binding { region, number, id })?;
            }
        }
        bindings.sort_unstable_by_key(|binding| (binding.region, binding.number));
        Ok(Self { parts, bindings })
    }

    /// The number in the name of `id`, if it has one in `region`.
    pub(super) fn name(&self, id: Id, region: Region, store: &Store) -> Option<u32> {
        self.parts.get(key(id, region, store))?.number
    }

    /// The region of the body of `binder`, which stands in `region`.
    pub(super) fn inside(&self, binder: Id, region: Region, store: &Store) -> Region {
        let part = self.parts.get(key(binder, region, store));
        part.expect("every binder was planned").inner
    }

    pub(super) fn bindings(&self, region: Region) -> &[Binding] {
        let rest = &self.bindings[self.bindings.partition_point(|it| it.region < region)..];
        &rest[..rest.partition_point(|it| it.region == region)]
    }
}

fn key(id: Id, region: Region, store: &Store) -> (Id, Region) {
    let is_closed = store.facts(id).free().is_empty();
    (id, if is_closed { Region::ROOT } else { region })
}
