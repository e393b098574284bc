//! The verdict on one entry, and the words for it.

use knorm::kernel::{Kernel, Unfold};
use knorm::{Error, Stop, Term};

use super::lexer::Lexer;
use super::print::Printer;
use super::report::{Kind, Message};
use super::signature::{Code, Signature};
use super::syntax::{Claim, Declaration, Id, Item, Table};
use super::theory::{Known, Theory};
use super::typing::{Flaw, Judged, Refusal, Stacks, Typer, flaw};
use super::{Options, parse};

/// What checking an entry gave.
#[derive(Debug, Default)]
pub(super) struct Verdict {
    /// The type of a definition that states none.
    pub(super) inferred: Option<Term>,
    /// Whether it is a rule that the kernel is to have.
    pub(super) is_rule: bool,
    pub(super) message: Option<Message>,
}

impl From<Message> for Verdict {
    fn from(message: Message) -> Self {
        Self {
            message: Some(message),
            ..Self::default()
        }
    }
}

/// What earlier entries on one kernel leave to later ones.
#[derive(Debug, Default)]
pub(super) struct Memory {
    types: Table<Term>,
    known: Known,
    stacks: Stacks,
}

impl Memory {
    /// One for entries whose nodes are mostly those from the `first` on.
    pub(super) fn new(first: usize) -> Self {
        Self {
            types: Table::new(first),
            ..Self::default()
        }
    }
}

/// The entries of a module, as far as they have been declared.
pub(super) struct Entries<'a> {
    pub(super) signature: Signature<'a>,
    pub(super) code: Code<'a>,
    pub(super) options: &'a Options,
}

impl Entries<'_> {
    /// Checks the `entry`th entry, with the rules that `kernel` has.
    pub(super) fn judge(&self, kernel: &mut Kernel, memory: &mut Memory, entry: usize) -> Verdict {
        let item = &self.code.syntax.entries[entry].item;
        let mut verdict = match self.attempt(kernel, memory, &self.code, entry, item) {
            Ok(verdict) => verdict,
            Err(Refusal::Stopped(stop)) => Message::from(stop).into(),
            Err(Refusal::Flaw(flaw)) => {
                let rough = self.word(kernel, &memory.stacks, &self.code, *flaw);
                self.place(kernel, entry).unwrap_or(rough).into()
            }
        };
        verdict.message = verdict.message.map(|it| self.about(entry, it));
        verdict
    }

    /// `message`, as one about the `entry`th entry.
    pub(super) fn about(&self, entry: usize, mut message: Message) -> Message {
        let title = self.code.syntax.entries[entry].title;
        let title = Lexer::new(&self.signature.source().text, title);
        message.span.get_or_insert(title.span());
        message.entry = Some(title.spelling().into());
        message
    }

    /// Finds the spot of a flaw. A shared node has none, so the entry is read and checked again.
    fn place(&self, kernel: &mut Kernel, entry: usize) -> Option<Message> {
        let (signature, source) = (&self.signature, self.signature.source());
        let syntax = parse::exactly(&source.name, &source.text, &source.syntax.entries[entry]);
        let (mut code, mut memory) = (Code::new(&syntax), Memory::default());
        let nodes = syntax.nodes.len();
        signature.link(kernel, &mut code, nodes, entry).ok()?;
        match self.attempt(kernel, &mut memory, &code, entry, &syntax.entries[0].item) {
            Err(Refusal::Flaw(flaw)) => Some(self.word(kernel, &memory.stacks, &code, *flaw)),
            Ok(_) | Err(Refusal::Stopped(_)) => None,
        }
    }

    fn word(&self, kernel: &mut Kernel, stacks: &Stacks, code: &Code, flaw: Flaw) -> Message {
        let mut message = Message::new(Kind::IllTyped, flaw.text);
        message.span = (flaw.node).and_then(|it| code.syntax.spans.get(it.get()).cloned());
        let mut printer = Printer::new(kernel, &self.signature, &stacks.context);
        for &(label, term) in &flaw.terms {
            let rival = flaw.terms.iter().map(|it| it.1).find(|&it| it != term);
            let text = printer.readable(term, rival);
            message.terms.extend(text.ok().map(|text| (label, text)));
        }
        message
    }

    fn attempt(
        &self,
        kernel: &mut Kernel,
        memory: &mut Memory,
        code: &Code,
        entry: usize,
        item: &Item,
    ) -> Judged<Verdict> {
        // The types in a rule may rest on its assumptions, so they are not kept.
        let (frame, mut provisional) = (kernel.frame(), Table::new(usize::MAX));
        let builtins = self.signature.builtins;
        memory.stacks.context.clear();
        let mut typer = Typer {
            theory: Theory::new(kernel, builtins, &mut memory.known, self.options),
            signature: &self.signature,
            code,
            entry,
            types: match item {
                Item::Rule(_) => &mut provisional,
                _ => &mut memory.types,
            },
            stacks: &mut memory.stacks,
            assumptions: None,
        };
        let verdict = typer.item(item);
        kernel.release(frame, &mut [])?;
        verdict
    }
}

impl Typer<'_> {
    fn item(&mut self, item: &Item) -> Judged<Verdict> {
        self.theory.poll()?;
        let output = match *item {
            Item::Declaration(declaration) => return self.declaration(declaration),
            Item::Rule(ref rule) => {
                let sound = self.rule(rule)?;
                let warn = |why| Message::new(Kind::Warning, format!("this rule is idle: {why}"));
                return Ok(Verdict {
                    inferred: None,
                    is_rule: !sound.has_definition,
                    message: sound.is_idle.map(warn),
                });
            }
            Item::Eval(term) => {
                self.infer(term)?;
                self.normal_text(self.code.term(term))?
            }
            Item::Infer(term) => {
                let ty = self.infer(term)?;
                self.normal_text(ty)?
            }
            Item::Print(text) => unescaped(self.signature.spelling(text)),
            Item::Test {
                claim,
                is_negated,
                is_assertion,
            } => match (self.objection(claim)?, is_negated, is_assertion) {
                (None, false, true) | (Some(_), true, true) => return Ok(Verdict::default()),
                (None, true, true) => {
                    return Err(flaw(None, "the assertion fails: what it denies is so", &[]));
                }
                (Some(mut flaw), false, true) => {
                    flaw.text.insert_str(0, "the assertion fails: ");
                    return Err(Refusal::Flaw(flaw));
                }
                (None, false, false) | (Some(_), true, false) => "YES".into(),
                (None, true, false) | (Some(_), false, false) => "NO".into(),
            },
        };
        Ok(Message::new(Kind::Output, output).into())
    }

    fn declaration(&mut self, declaration: Declaration) -> Judged<Verdict> {
        let mut verdict = Verdict::default();
        if let Some(ty) = declaration.ty {
            self.check_sorted(ty)?;
        }
        match (declaration.ty, declaration.body) {
            (Some(ty), Some(body)) => self.check(body, self.code.term(ty))?,
            (None, Some(body)) => {
                let ty = self.infer(body)?;
                if ty == self.theory.builtins.kind {
                    return Err(flaw(
                        body,
                        "this is a kind, which cannot be given a name",
                        &[],
                    ));
                }
                verdict.inferred = Some(ty);
            }
            (_, None) => {}
        }
        Ok(verdict)
    }

    /// Why `claim` is false, if it is. The terms of a conversion must be well typed either way.
    fn objection(&mut self, claim: Claim) -> Judged<Option<Box<Flaw>>> {
        let outcome = match claim {
            Claim::HasType(term, ty) => {
                (self.check_sorted(ty)).and_then(|()| self.check(term, self.code.term(ty)))
            }
            Claim::Convertible(left, right) => {
                let types = [self.infer(left)?, self.infer(right)?];
                let terms = [self.code.term(left), self.code.term(right)];
                (self.alike(left, "the two sides have different types", types))
                    .and_then(|()| self.alike(left, "the two sides are not convertible", terms))
            }
        };
        match outcome {
            Ok(()) => Ok(None),
            Err(Refusal::Flaw(flaw)) if !flaw.is_meaningless => Ok(Some(flaw)),
            Err(refusal) => Err(refusal),
        }
    }

    fn alike(&mut self, id: Id, text: &str, [left, right]: [Term; 2]) -> Judged<()> {
        match self.theory.convertible(left, right)? {
            true => Ok(()),
            false => Err(flaw(id, text, &[("left", left), ("right", right)])),
        }
    }

    fn normal_text(&mut self, term: Term) -> Result<String, Error> {
        let normal = self.theory.normalize(term, Unfold::Definitions)?;
        let limits = &self.theory.options.limits;
        let limit = usize::try_from(limits.output).unwrap_or(usize::MAX);
        // A text has at least half as many bytes as nodes, so a huge one need not be begun.
        let nodes = self.theory.kernel.facts(normal).size().unwrap_or(u32::MAX);
        if u64::from(nodes / 2) > limits.output {
            return Err(Stop::Output.into());
        }
        let mut printer = Printer::new(self.theory.kernel, self.signature, &[]);
        match printer.print(normal, None, limit.min(limits.memory))? {
            (text, true) if text.len() <= limit => Ok(text),
            _ if limit > limits.memory => Err(Stop::Memory.into()),
            _ => Err(Stop::Output.into()),
        }
    }
}

/// The text between the quotes of `quoted`, in which `\` protects a quote or another `\`.
fn unescaped(quoted: &str) -> String {
    let parts = quoted[1..quoted.len() - 1].split(r"\\");
    let parts: Vec<_> = parts.map(|it| it.replace("\\\"", "\"")).collect();
    parts.join("\\")
}
