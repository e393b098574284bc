//! The items of an input: its definitions and terms, from its lines or from the rows of a table.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::bytes::Next;
use super::gather::Gatherer;
use super::input::{Input, Origin};
use super::item::{Item, Rules};
use super::table::Rows;

/// The items of one input.
pub(crate) struct Items(Feed);

enum Feed {
    Lines(Box<Gatherer>),
    Table(Rows, Arc<Origin>, Item),
}

impl Items {
    pub(crate) fn open(input: Input, rules: Rules) -> io::Result<Self> {
        let mut origin = input.origin.clone();
        origin.json = true;
        let feed = match input.table {
            None => Gatherer::open(input, rules).map(|it| Feed::Lines(it.into())),
            Some(table) => Rows::open(table, input.bytes, rules.longest())
                .map(|rows| Feed::Table(rows, origin.clone().into(), Item::default())),
        };
        feed.map(Self).map_err(|error| origin.unreadable(&error))
    }

    pub(crate) fn origin(&self) -> &Arc<Origin> {
        match &self.0 {
            Feed::Lines(lines) => &lines.group.origin,
            Feed::Table(_, origin, _) => origin,
        }
    }

    /// The item that [`advance`](Self::advance) found. Its text may be taken.
    pub(crate) fn item(&mut self) -> &mut Item {
        match &mut self.0 {
            Feed::Lines(lines) => &mut lines.group.closed,
            Feed::Table(_, _, item) => item,
        }
    }

    /// Moves to the next item, waiting for input for about `patience` at most.
    pub(crate) fn advance(&mut self, patience: Duration) -> io::Result<Next<()>> {
        let next = match &mut self.0 {
            Feed::Lines(lines) => lines.advance(patience),
            Feed::Table(rows, _, item) => rows.next(patience).map(|next| match next {
                Next::Ready(row) => {
                    *item = row;
                    Next::Ready(())
                }
                Next::Pending => Next::Pending,
                Next::End => Next::End,
            }),
        };
        next.map_err(|error| self.origin().unreadable(&error))
    }
}

impl Origin {
    fn unreadable(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!("cannot read {}: {error}", self.name))
    }
}
