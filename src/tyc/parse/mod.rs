//! The reader of kinds, constructors and types. `docs/constructors.md` gives the grammar.
//!
//! A shared node has no place in the source, so each is kind-checked as it is built, while the
//! places of its parts are at hand. The first such fault is reported once the syntax is known good.

mod locals;

use std::ops::Range;

use super::kinding::{Fault, Place};
use super::machine::Machine;
use super::node::{Arrow, Binder, Former, Id, Node};
use crate::arena::{Buffer, Map, handle};
use crate::syntax::lexer::{Lexer, Token};
use crate::{Diagnostic, Error, Stop};

pub(super) struct Parser<'a, 'store, 'limits> {
    pub(super) machine: &'a mut Machine<'store, 'limits>,
    pub(super) lexer: Lexer<'a>,
    frames: Buffer<Frame>,
    /// The finished parts of the open frames.
    parts: Buffer<Part>,
    context: Id,
    /// How many of the context's binders are in the text.
    depth: u32,
    /// What the item's own names stand for here, and what each of them has hidden.
    locals: Map<Id, Option<Local>>,
    hidden: Buffer<(Id, Option<Local>)>,
    ill_kinded: Option<Error>,
}

/// What a name stands for, as that is written under `depth` of the item's binders.
#[derive(Clone, Copy)]
struct Local {
    meaning: Id,
    depth: u32,
}

/// Kinds and constructors share their brackets and arrows, and so one loop reads both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Kind,
    Constructor,
}

/// Something that has been read. It is a list if it is `()` or `(a, b)`, as beside an arrow.
#[derive(Clone, Copy)]
struct Part {
    id: Id,
    start: usize,
    end: usize,
}

#[derive(Clone, Copy)]
enum Frame {
    /// A bracket that opened at `start`. Its items are the parts from `first` on.
    Group {
        group: Group,
        start: usize,
        first: usize,
    },
    /// An arrow whose left side is the last part.
    Arrow(Arrow),
    /// A binder's body, outside which `outer` names are in scope.
    Binder {
        binder: Binder,
        kinds: Id,
        start: usize,
        outer: usize,
    },
    /// The definition of a name in a `let`, or else the body.
    Let {
        name: Option<Id>,
        start: usize,
        outer: usize,
    },
}

#[derive(Clone, Copy)]
enum Group {
    Parentheses,
    Form(Former),
    /// Its first item is the function.
    Application,
    /// Its first item is the generator.
    Fix {
        member: u32,
    },
}

impl Group {
    fn closer(self) -> (Token, &'static str) {
        match self {
            Self::Form(Former::Tuple) => (Token::Other('}'), "`,` or `}`"),
            Self::Form(Former::Sum) => (Token::Other(']'), "`,` or `]`"),
            Self::Form(Former::Sequence | Former::SequenceKind) => {
                (Token::Other('>'), "`,` or `>`")
            }
            Self::Form(Former::Box | Former::Structure)
            | Self::Parentheses
            | Self::Application
            | Self::Fix { .. } => (Token::Close, "`,` or `)`"),
        }
    }
}

impl<'a, 'store, 'limits> Parser<'a, 'store, 'limits> {
    pub(super) fn new(
        machine: &'a mut Machine<'store, 'limits>,
        context: Id,
        text: &'a str,
    ) -> Self {
        let budget = machine.store.budget();
        Self {
            lexer: Lexer::new(text),
            frames: Buffer::new(budget),
            parts: Buffer::new(budget),
            context,
            depth: 0,
            locals: Map::new(budget),
            hidden: Buffer::new(budget),
            ill_kinded: None,
            machine,
        }
    }

    /// Reads all the rest of the text.
    pub(super) fn finish(mut self, sort: Sort) -> Result<Id, Error> {
        let id = self.read(sort)?;
        self.expect(Token::End, "the end of the item")
            .map_err(|fault| match self.lexer.text() {
                text if text.starts_with(char::is_alphabetic) => {
                    fault.with_help("arguments go in parentheses, as in `list(int)`")
                }
                _ => fault,
            })?;
        self.ill_kinded.map_or(Ok(id), Err)
    }

    /// Reads as much as makes one kind or constructor. Only a binder's kinds make this recurse, once.
    fn read(&mut self, sort: Sort) -> Result<Id, Error> {
        let floor = self.frames.len();
        let mut last = None;
        loop {
            self.machine.meter.tick()?;
            last = match last {
                None => self.begin(sort)?,
                Some(part) if self.lexer.peek() == Token::Dot && sort == Sort::Constructor => {
                    Some(self.projection(part)?)
                }
                Some(part) if sort == Sort::Constructor && self.eat(Token::Open) => {
                    self.parts.push(self.single(part)?)?;
                    self.open(Group::Application, part.start, self.parts.len() - 1)?
                }
                Some(part) => match self.arrow(sort) {
                    Some(arrow) => {
                        self.parts.push(part)?;
                        self.frames.push(Frame::Arrow(arrow))?;
                        None
                    }
                    None if self.frames.len() == floor => return Ok(self.single(part)?.id),
                    None => self.complete(part)?,
                },
            };
        }
    }

    /// Reads a leaf, or else opens a frame.
    fn begin(&mut self, sort: Sort) -> Result<Option<Part>, Error> {
        let token = self.lexer.next();
        let start = self.lexer.span().start;
        let group = match (sort, token) {
            (_, Token::Open) => Group::Parentheses,
            (Sort::Kind, Token::Other('*')) => return Ok(Some(self.part(Id::MONO, start))),
            (Sort::Kind, Token::Name) if self.lexer.text() == "boxed" => {
                return Ok(Some(self.part(Id::BOXED, start)));
            }
            (Sort::Kind, Token::Other('<')) => Group::Form(Former::SequenceKind),
            (Sort::Kind, _) => {
                let help = "a kind is `*`, `boxed`, `<k1, k2>`, `k1 -> k2` or `(k1, k2) -> k3`";
                return Err(self.unexpected(token, "a kind", help));
            }
            (_, Token::Name) => return self.name().map(Some),
            (_, Token::Lambda) => return self.binder(Binder::Function, start).map(|()| None),
            (_, Token::Let) => return self.binding(start, self.hidden.len()).map(|()| None),
            (_, Token::Other('∀')) => return self.binder(Binder::Forall, start).map(|()| None),
            (_, Token::Other('<')) => Group::Form(Former::Sequence),
            (_, Token::Other('{')) => Group::Form(Former::Tuple),
            (_, Token::Other('[')) => Group::Form(Former::Sum),
            (_, Token::Other('#')) => return self.builtin(start),
            _ => return Err(self.lexer.unexpected(token, "a constructor").into()),
        };
        self.open(group, start, self.parts.len())
    }

    /// Reads on after a `#`.
    fn builtin(&mut self, start: usize) -> Result<Option<Part>, Error> {
        let token = self.lexer.next();
        let group = match self.lexer.text() {
            "(" => return self.free_variable(start).map(Some),
            "forall" => return self.binder(Binder::Forall, start).map(|()| None),
            "box" => Group::Form(Former::Box),
            "struct" => Group::Form(Former::Structure),
            "fix" if self.eat(Token::Dot) => Group::Fix {
                member: self.number()?,
            },
            "fix" => Group::Fix { member: 0 },
            _ => {
                let help = "`#` starts `#box`, `#fix`, `#forall` and `#struct`";
                return Err(self.unexpected(token, "a built-in form", help));
            }
        };
        self.expect(Token::Open, "`(`")?;
        self.open(group, start, self.parts.len())
    }

    fn projection(&mut self, part: Part) -> Result<Part, Error> {
        let sequence = self.single(part)?;
        self.lexer.next();
        let node = Node::Proj(sequence.id, self.number()?);
        self.build(node, sequence.start, |_, _| None)
    }

    /// Takes an arrow, if one comes next.
    fn arrow(&mut self, sort: Sort) -> Option<Arrow> {
        let mut ahead = self.lexer;
        let shaft = ahead.next();
        let arrow = match (shaft, sort) {
            (Token::Other('-' | '→'), Sort::Kind) => Arrow::Kind,
            (Token::Other('-' | '→'), Sort::Constructor) => Arrow::Constructor,
            (Token::Other('~'), Sort::Constructor) => Arrow::Functor,
            _ => return None,
        };
        let is_whole = shaft == Token::Other('→') || ahead.next() == Token::Other('>');
        is_whole.then(|| {
            self.lexer = ahead;
            arrow
        })
    }

    fn open(&mut self, group: Group, start: usize, first: usize) -> Result<Option<Part>, Error> {
        if self.eat(group.closer().0) {
            return self.close(group, start, first).map(Some);
        }
        self.frames.push(Frame::Group {
            group,
            start,
            first,
        })?;
        Ok(None)
    }

    /// Hands `part`, which nothing extends, to the innermost frame.
    fn complete(&mut self, part: Part) -> Result<Option<Part>, Error> {
        let frame = self.frames.pop().expect("a frame is open");
        let whole = match frame {
            Frame::Arrow(arrow) => {
                let left = self.parts.pop().expect("an arrow has a left side");
                let right = if arrow == Arrow::Kind {
                    self.single(part)?
                } else {
                    part
                };
                let node = Node::Arrow(arrow, left.id, right.id);
                self.build(node, left.start, |_, (side, _)| Some([left, right][side]))?
            }
            Frame::Binder {
                binder,
                kinds,
                start,
                outer,
            } => {
                let body = self.single(part)?;
                self.context = self.machine.store.drop_entries(self.context, 1);
                self.depth -= 1;
                self.retire(outer)?;
                self.build(Node::Bind(binder, kinds, body.id), start, |_, _| Some(body))?
            }
            Frame::Let {
                name: Some(name),
                start,
                outer,
            } => {
                self.introduce(name, self.single(part)?.id)?;
                return self.after_binding(start, outer).map(|()| None);
            }
            Frame::Let {
                name: None,
                start,
                outer,
            } => {
                self.retire(outer)?;
                self.part(self.single(part)?.id, start)
            }
            Frame::Group {
                group,
                start,
                first,
            } => {
                self.parts.push(self.single(part)?)?;
                if self.eat(Token::Other(',')) {
                    self.frames.push(frame)?;
                    return Ok(None);
                }
                let (closer, expected) = group.closer();
                self.expect(closer, expected)?;
                self.close(group, start, first)?
            }
        };
        Ok(Some(whole))
    }

    /// Builds a group, whose closing bracket has just been read.
    fn close(&mut self, group: Group, start: usize, first: usize) -> Result<Part, Error> {
        let count = self.parts.len() - first;
        let misshapen = |message: &str, help: &str| {
            let span = start..self.lexer.span().end;
            Err(Diagnostic::new(message).with_help(help).at(span).into())
        };
        let node = match group {
            Group::Parentheses => {
                let list = self.list(first)?;
                self.parts.truncate(first);
                return Ok(self.part(list, start));
            }
            Group::Form(Former::Box) if count != 1 => {
                return misshapen(
                    "a box holds one constructor",
                    "write `#box(a)` or `#box({a, b})`",
                );
            }
            Group::Fix { .. } if count == 0 => {
                return misshapen(
                    "the generator is missing",
                    "write `#fix(generator, parameters…)`",
                );
            }
            Group::Form(former) => Node::Form(former, self.list(first)?),
            Group::Application => Node::App(self.parts[first].id, self.list(first + 1)?),
            Group::Fix { member } => {
                let (generator, params) = (self.parts[first].id, self.list(first + 1)?);
                Node::Fix {
                    member,
                    generator,
                    params,
                }
            }
        };
        let whole = self.build(node, start, |parts, (side, at)| {
            Some(parts[first + side + at])
        })?;
        self.parts.truncate(first);
        Ok(whole)
    }

    /// Interns and checks `node`, which ends here. `part` finds an item of one of its two sides.
    fn build(
        &mut self,
        node: Node,
        start: usize,
        part: impl Fn(&[Part], (usize, usize)) -> Option<Part>,
    ) -> Result<Part, Error> {
        let id = self.machine.store.intern(node)?;
        let whole = self.part(id, start);
        let is_kind = matches!(
            node,
            Node::Arrow(Arrow::Kind, ..) | Node::Form(Former::SequenceKind, _)
        );
        if !is_kind
            && self.ill_kinded.is_none()
            && let Err(Fault { error, place }) = self.machine.infer(self.context, id)
        {
            let Error::IllTyped(fault) = error else {
                return Err(error);
            };
            let blamed = match place {
                Place::Whole => whole,
                Place::Item { side, at } => part(&self.parts, (side, at as usize)).unwrap_or(whole),
            };
            self.ill_kinded = Some(Error::IllTyped(fault.at(blamed.start..blamed.end)));
        }
        Ok(whole)
    }

    /// The list of the parts from `first` on.
    fn list(&mut self, first: usize) -> Result<Id, Stop> {
        let items = &self.parts[first..];
        let positions = 0..handle(items.len())?;
        self.machine
            .store
            .tabulate(positions, &mut |_, at| Ok(items[at as usize].id))
    }

    /// `id`, as read from `start` to here.
    fn part(&self, id: Id, start: usize) -> Part {
        Part {
            id,
            start,
            end: self.lexer.span().end,
        }
    }

    fn single(&self, part: Part) -> Result<Part, Diagnostic> {
        if self.machine.store.len_of(part.id) == 1 {
            return Ok(part);
        }
        let fault = Diagnostic::new("a list in parentheses cannot stand here");
        let help = "a tuple is written `{a, b}`, and a sequence `<a, b>`";
        Err(fault.with_help(help).at(part.start..part.end))
    }

    /// The name that was just read.
    pub(super) fn last_name(&mut self) -> Result<Id, Error> {
        let name = self.machine.store.checked_name(self.lexer.text());
        name.map_err(|error| locate(error, self.lexer.span()))
    }

    fn number(&mut self) -> Result<u32, Error> {
        let token = self.lexer.next();
        let help = "write a whole number, at most 4294967295";
        self.lexer
            .text()
            .parse()
            .map_err(|_| self.unexpected(token, "a position", help))
    }

    fn eat(&mut self, token: Token) -> bool {
        self.lexer.peek() == token && self.lexer.next() == token
    }

    pub(super) fn expect(&mut self, wanted: Token, what: &str) -> Result<(), Diagnostic> {
        match self.lexer.next() {
            token if token == wanted => Ok(()),
            token => Err(self.lexer.unexpected(token, what)),
        }
    }

    /// The lexer's complaint, with `help` unless the trouble is a stray character.
    fn unexpected(&self, token: Token, expected: &str, help: &str) -> Error {
        let fault = self.lexer.unexpected(token, expected);
        let is_stray = matches!(token, Token::Other(other) if !other.is_ascii_graphic());
        if is_stray {
            fault
        } else {
            fault.with_help(help)
        }
        .into()
    }
}

/// `error`, pointing at `span`.
pub(super) fn locate(error: Error, span: Range<usize>) -> Error {
    match error {
        Error::Invalid(fault) => Error::Invalid(fault.at(span)),
        Error::IllTyped(fault) => Error::IllTyped(fault.at(span)),
        Error::Stopped(_) => error,
    }
}
