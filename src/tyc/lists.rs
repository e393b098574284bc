//! Lists and environments. Both are indexed in logarithmic time, however wide or deep they grow.

use std::ops::Range;

use super::node::{Id, Node};
use super::store::Store;
use crate::Stop;

impl Store {
    /// The list of `item` at each of `positions`. It recurses at most 32 deep.
    pub(super) fn tabulate<E: From<Stop>>(
        &mut self,
        positions: Range<u32>,
        item: &mut impl FnMut(&mut Self, u32) -> Result<Id, E>,
    ) -> Result<Id, E> {
        let Range { start, end } = positions;
        match end - start {
            0 => Ok(Id::NIL),
            1 => item(self, start),
            len => {
                let front = self.tabulate(start..start + len / 2, item)?;
                let back = self.tabulate(start + len / 2..end, item)?;
                Ok(self.intern(Node::List { len, front, back })?)
            }
        }
    }

    #[inline]
    pub(super) fn len_of(&self, list: Id) -> u32 {
        if let Node::List { len, .. } = self[list] {
            len
        } else {
            u32::from(list != Id::NIL)
        }
    }

    #[inline]
    pub(super) fn item(&self, mut list: Id, mut at: u32) -> Option<Id> {
        while let Node::List { len, front, back } = self[list] {
            (list, at) = at.checked_sub(len / 2).map_or((front, at), |at| (back, at));
        }
        (at == 0 && list != Id::NIL).then_some(list)
    }

    pub(super) fn items(&self, list: Id) -> impl Iterator<Item = Id> {
        (0..).map_while(move |at| self.item(list, at))
    }

    /// The environment `entry :: tail`.
    ///
    /// Its link skips as in a skew-binary random-access list: over two equal skips, or else by one.
    #[inline]
    pub(super) fn cons(&mut self, entry: Node, tail: Id) -> Result<Id, Stop> {
        let (entry, len) = (self.intern(entry)?, self.env_len(tail) + 1);
        let env = self.intern(Node::Env { len, entry, tail })?;
        if self.link(env).is_none() {
            let once = self.skip(tail);
            let twice = self.skip(once);
            let [near, middle, far] = [tail, once, twice].map(|env| self.env_len(env));
            self.set_link(
                env,
                if near - middle == middle - far {
                    twice
                } else {
                    tail
                },
            )?;
        }
        Ok(env)
    }

    /// The context that has one more binder, with parameters of these `kinds`.
    pub(super) fn bind(&mut self, context: Id, kinds: Id) -> Result<Id, Stop> {
        let level = self.env_len(context);
        self.cons(Node::Lamb { level, kinds }, context)
    }

    /// The first entry of `env` and the rest, unless it is empty.
    #[inline]
    pub(super) fn uncons(&self, env: Id) -> Option<(Node, Id)> {
        let Node::Env { entry, tail, .. } = self[env] else {
            return None;
        };
        Some((self[entry], tail))
    }

    /// `env` without its first `count` entries.
    #[inline]
    pub(super) fn drop_entries(&self, mut env: Id, count: u32) -> Id {
        let wanted = self.env_len(env).saturating_sub(count);
        while let Node::Env { len, tail, .. } = self[env]
            && len > wanted
        {
            let far = self.skip(env);
            env = if self.env_len(far) >= wanted {
                far
            } else {
                tail
            };
        }
        env
    }

    /// The entry for binder `index`, which counts from 1.
    #[inline]
    pub(super) fn lookup(&self, env: Id, index: u32) -> Option<Node> {
        Some(self.uncons(self.drop_entries(env, index - 1))?.0)
    }

    /// The paper's `ol`.
    #[inline]
    pub(super) fn env_len(&self, env: Id) -> u32 {
        if let Node::Env { len, .. } = self[env] {
            len
        } else {
            0
        }
    }

    /// The least `nl` that a suspension over `env` can have.
    #[inline]
    pub(super) fn env_level(&self, env: Id) -> u32 {
        if let Node::Env { entry, .. } = self[env] {
            self.entry_level(entry)
        } else {
            0
        }
    }

    #[inline]
    pub(super) fn entry_level(&self, entry: Id) -> u32 {
        match self[entry] {
            Node::Beta { level, .. } => level,
            Node::Lamb { level, .. } => level + 1,
            _ => unreachable!("an environment holds only Beta and Lamb"),
        }
    }

    #[inline]
    fn skip(&self, env: Id) -> Id {
        self.link(env).unwrap_or(Id::NIL)
    }
}
