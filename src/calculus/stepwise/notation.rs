//! States as text, in the notation of the KN paper, cut short if they are huge.
//!
//! Indices count from 0, `#n` is the level n̄, and braces mark the next redex.

use std::fmt::Write;
use std::ptr;

use super::closure::{Closure, Env};
use super::heap::{Form, Place};
use crate::Stop;
use crate::arena::Buffer;
use crate::calculus::pure::Term;
use crate::limits::Meter;
use crate::syntax::Names;
use crate::term::Store;

/// How much of a state is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// `…` stands for inner environments and then for the end of the text, as far as needed.
    Brief,
    /// All of it, if the limits allow.
    Full,
}

/// Something to write.
#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    Text(&'static str),
    Number(u32),
    /// A term under this many binders.
    Term(&'a Term<'a>, u32, Position),
    /// A closure inside this many environments.
    Closure(Closure<'a>, u32),
    /// The closures of an environment that is inside this many others.
    Env(Env<'a>, u32),
    Form(Place<'a>, Position),
}

/// Where a term stands, which decides its parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Alone,
    Operator,
    Operand,
}

impl<'a> Item<'a> {
    pub(super) fn term(term: &'a Term<'a>) -> Self {
        Self::Term(term, 0, Position::Alone)
    }

    pub(super) fn closure(closure: Closure<'a>) -> Self {
        Self::Closure(closure, 0)
    }

    /// Whether both are the same node of a tree.
    fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Term(this, ..), Self::Term(that, ..)) => ptr::eq(this, that),
            (Self::Form(this, _), Self::Form(that, _)) => ptr::eq(this, that),
            _ => false,
        }
    }
}

/// A way of writing states.
#[derive(Clone, Copy)]
pub(super) struct Notation<'s> {
    /// Spells the free names.
    store: &'s Store,
    /// Names for binders, or else indices.
    names: Option<&'s Names>,
    detail: Detail,
}

impl<'s> Notation<'s> {
    /// The bytes after which a brief state is cut, if it is one term.
    pub(super) const TERM: usize = 400;
    /// The same for each part of a machine's state.
    const PART: usize = 120;

    pub(super) fn new(store: &'s Store, detail: Detail) -> Self {
        Self {
            store,
            names: None,
            detail,
        }
    }

    /// The same, with terms as `--to lam` writes them.
    pub(super) fn with_names(self, names: &'s Names) -> Self {
        Self {
            names: Some(names),
            ..self
        }
    }

    /// A state that is one term or closure.
    pub(super) fn term(self, item: Item, meter: &mut Meter) -> Result<String, Stop> {
        Ok(self.fit([item].into_iter(), None, Self::TERM, meter)?.text)
    }

    /// The same, with braces around `redex`, which is shown however far into the text it lies.
    pub(super) fn marked<'a>(
        self,
        item: Item<'a>,
        redex: Item<'a>,
        meter: &mut Meter,
    ) -> Result<String, Stop> {
        let mut fit = |item, width| self.fit([item].into_iter(), Some(redex), width, meter);
        let whole = fit(item, Self::TERM)?;
        if whole
            .marked_at
            .is_some_and(|at| !whole.cut || at < Self::TERM / 2)
        {
            return Ok(whole.text);
        }
        let start = fit(item, Self::TERM / 4)?;
        let start = &start.text[..start.marked_at.unwrap_or(start.text.len())];
        let redex = fit(redex, Self::TERM * 3 / 4)?.text;
        Ok(format!(
            "{}… {}…",
            start.trim_end_matches('…'),
            redex.trim_end_matches('…')
        ))
    }

    /// One part of a machine's state.
    pub(super) fn part<'a>(
        self,
        items: impl Iterator<Item = Item<'a>> + Clone,
        meter: &mut Meter,
    ) -> Result<String, Stop> {
        Ok(self.fit(items, None, Self::PART, meter)?.text)
    }

    fn fit<'a>(
        self,
        items: impl Iterator<Item = Item<'a>> + Clone,
        redex: Option<Item<'a>>,
        width: usize,
        meter: &mut Meter,
    ) -> Result<Page<'s, 'a>, Stop> {
        let output = usize::try_from(meter.limits().output).unwrap_or(usize::MAX);
        // Text is not charged to the budget, and is held several times over on its way out.
        let memory = self.store.budget().room() / 8;
        let mut write = |width, nesting| {
            let mut page = Page {
                notation: self,
                redex,
                width,
                nesting,
                pending: Buffer::new(self.store.budget()),
                text: String::new(),
                marked_at: None,
                cut: false,
            };
            page.write(items.clone(), meter).map(|()| page)
        };
        if self.detail == Detail::Full {
            return match write(output.min(memory), u32::MAX)? {
                page if !page.cut => Ok(page),
                _ if output <= memory => Err(Stop::Output),
                _ => Err(Stop::Memory),
            };
        }
        for nesting in [u32::MAX, 2, 1] {
            let page = write(width, nesting)?;
            if !page.cut {
                return Ok(page);
            }
        }
        write(width, 0)
    }
}

/// One attempt at writing.
struct Page<'s, 'a> {
    notation: Notation<'s>,
    redex: Option<Item<'a>>,
    width: usize,
    /// How many environments deep closures are written.
    nesting: u32,
    /// Last first.
    pending: Buffer<Item<'a>>,
    text: String,
    marked_at: Option<usize>,
    cut: bool,
}

impl<'a> Page<'_, 'a> {
    fn write(
        &mut self,
        mut items: impl Iterator<Item = Item<'a>>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        while let Some(item) = self.pending.pop().or_else(|| items.next()) {
            meter.tick()?;
            if self.pending.len() > self.width {
                // So much is to follow that this must be the start of a long spine. Finding its
                // head for every line of a trace would take quadratic time.
                self.text.push('…');
                self.cut = true;
            } else {
                self.expand(item)?;
            }
            if self.text.len() > self.width {
                self.text
                    .truncate(self.text.floor_char_boundary(self.width));
                self.text.push('…');
                self.cut = true;
                break;
            }
        }
        Ok(())
    }

    /// Writes the start of `item`, and leaves the rest pending.
    fn expand(&mut self, item: Item<'a>) -> Result<(), Stop> {
        use Position::{Alone, Operand, Operator};

        self.enclose(item)?;
        match item {
            Item::Text(text) => self.text.push_str(text),
            Item::Number(number) => self.number(number),
            Item::Term(&Term::Var(index), depth, _) => match self.notation.names {
                Some(names) => self.text += &names.of_variable(index.get(), depth),
                None => self.number(index.get()),
            },
            Item::Term(&Term::Free(name), ..) => {
                self.text.push_str(self.notation.store.spelling(name))
            }
            Item::Term(&Term::Lam(body), depth, _) => self.binders(body, depth)?,
            Item::Term(&Term::App(fun, arg), depth, _) => {
                self.then([
                    Item::Term(fun, depth, Operator),
                    Item::Text(" "),
                    Item::Term(arg, depth, Operand),
                ])?;
            }
            Item::Closure(Closure::Level(level), _) => {
                self.then([Item::Text("#"), Item::Number(level)])?
            }
            Item::Closure(Closure::Proper(term, env), nesting) => {
                self.then([
                    Item::Term(term, 0, Operand),
                    Item::Text("["),
                    Item::Env(env, nesting),
                    Item::Text("]"),
                ])?;
            }
            Item::Env(env, nesting) => match env.split() {
                None => self.text.push('ε'),
                Some(_) if nesting >= self.nesting => self.text.push('…'),
                Some((first, rest)) => {
                    if rest.split().is_some() {
                        self.then([Item::Text(" : "), Item::Env(rest, nesting)])?;
                    }
                    self.then([Item::Closure(first, nesting + 1)])?;
                }
            },
            Item::Form(place, _) => match place.get() {
                Form::Closure(closure) => self.then([Item::closure(closure)])?,
                Form::Result(term) => {
                    self.then([Item::Text("⌊"), Item::term(term), Item::Text("⌋")])?
                }
                Form::Lam(body) => self.then([Item::Text("λ."), Item::Form(body, Alone)])?,
                Form::App(fun, arg) => {
                    self.then([
                        Item::Form(fun, Operator),
                        Item::Text(" · "),
                        Item::Form(arg, Operand),
                    ])?;
                }
            },
        }
        Ok(())
    }

    /// Opens the braces or parentheses that `item` needs.
    fn enclose(&mut self, item: Item<'a>) -> Result<(), Stop> {
        let parenthesized = match item {
            Item::Term(Term::Lam(_), _, position) => position != Position::Alone,
            Item::Term(Term::App(..), _, position) => position == Position::Operand,
            Item::Form(place, position) => match place.get() {
                Form::Lam(_) => position != Position::Alone,
                Form::App(..) => position == Position::Operand,
                Form::Closure(_) | Form::Result(_) => false,
            },
            Item::Term(Term::Var(_) | Term::Free(_), ..)
            | Item::Text(_)
            | Item::Number(_)
            | Item::Closure(..)
            | Item::Env(..) => false,
        };
        let (open, close) = if self.redex.is_some_and(|redex| redex.is(item)) {
            self.marked_at = Some(self.text.len());
            ('{', "}")
        } else if parenthesized {
            ('(', ")")
        } else {
            return Ok(());
        };
        self.text.push(open);
        self.then([Item::Text(close)])
    }

    /// Writes the λ of `body`, and with names also the λs that `body` starts with.
    fn binders(&mut self, mut body: &'a Term<'a>, mut depth: u32) -> Result<(), Stop> {
        if let Some(names) = self.notation.names {
            self.text.push('\\');
            self.text += &names.of_variable(0, depth + 1);
            while let Term::Lam(inner) = *body
                && self.text.len() <= self.width
            {
                (body, depth) = (inner, depth + 1);
                self.text.push(' ');
                self.text += &names.of_variable(0, depth + 1);
            }
            self.text.push_str(". ");
        } else {
            self.text.push_str("λ.");
        }
        self.then([Item::Term(body, depth + 1, Position::Alone)])
    }

    fn number(&mut self, number: u32) {
        write!(self.text, "{number}").expect("a string takes any text");
    }

    /// Puts `items` before all that is pending.
    fn then<const N: usize>(&mut self, mut items: [Item<'a>; N]) -> Result<(), Stop> {
        items.reverse();
        self.pending.extend_from_slice(&items)
    }
}
