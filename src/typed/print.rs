//! Programs as text that reads back as the same program.
//!
//! A variable is spelled as its hint. One that would hide another of that spelling gets a number.

use super::Language;
use super::names::Names;
use super::parse::is_keyword;
use super::text::Piece::{self, Dedent, Indent, Line, Number, Part, Text};
use super::text::{Layout, parenthesize, render};
use super::tree::{Binary, Event, Expr, Node, PerVar, Tree, Unary, Var};
use crate::Stop;
use crate::arena::Buffer;
use crate::limits::Meter;

pub(super) fn text(
    tree: &Tree,
    names: &Names,
    language: Language,
    meter: &mut Meter,
) -> Result<String, Stop> {
    let used = tree.used(meter)?;
    let (mut numbers, mut in_scope) = (tree.per_var(0)?, Buffer::new(tree.budget()));
    let mut underscores = 0;
    for spelling in names.spellings() {
        meter.tick()?;
        in_scope.push(u32::from(is_keyword(spelling, language)))?;
        let stem = spelling.trim_end_matches(|c: char| c.is_ascii_digit());
        if stem.len() < spelling.len() {
            underscores = underscores.max(stem.len() - stem.trim_end_matches('_').len());
        }
    }
    let mut walk = tree.walk();
    while let Some(event) = walk.next(meter)? {
        match event {
            Event::Bind(expr) => {
                for var in tree[expr].needed_binders(&used) {
                    numbers[var] = in_scope[tree.hint(var).index()];
                    in_scope[tree.hint(var).index()] += 1;
                }
            }
            Event::Exit(expr) => {
                for var in tree[expr].needed_binders(&used) {
                    in_scope[tree.hint(var).index()] -= 1;
                }
            }
        }
    }
    let printer = Printer {
        tree,
        names,
        used,
        numbers,
        separator: "_".repeat(underscores + 1),
    };
    render(&printer, tree.root().index(), tree.budget(), meter)
}

struct Printer<'a> {
    tree: &'a Tree,
    names: &'a Names,
    used: PerVar<bool>,
    /// How many variables of the same spelling surround each one.
    numbers: PerVar<u32>,
    /// What goes before that number: more underscores than any name has before its own.
    separator: String,
}

/// How tightly a construct holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Binder,
    Sum,
    Application,
    Atom,
}

impl Layout for Printer<'_> {
    fn lay_out<'a>(&'a self, part: usize, out: &mut Vec<Piece<'a>>) {
        use Precedence::{Application, Atom, Sum};
        let any = |expr: Expr| Part(expr.index());
        match self.tree.nodes()[part] {
            Node::Var(var) => self.name("", var, out),
            Node::Nat(n) => out.push(Number(n)),
            Node::Unit => out.push(Text("()")),
            Node::Unary(op, operand) => {
                out.push(Text(match op {
                    Unary::Pred => "pred ",
                    Unary::Fst => "fst ",
                    Unary::Snd => "snd ",
                }));
                self.operand(operand, Atom, out);
            }
            Node::Binary(Binary::Plus, left, right) => {
                self.operand(left, Sum, out);
                out.push(Text(" + "));
                self.operand(right, Application, out);
            }
            Node::Binary(Binary::App, fun, arg) => {
                self.operand(fun, Application, out);
                out.push(Text(" "));
                self.operand(arg, Atom, out);
            }
            Node::Binary(Binary::Pair, first, second) => {
                out.extend([Text("("), any(first), Text(", "), any(second), Text(")")]);
            }
            Node::Binary(Binary::Closure, code, environment) => {
                out.extend([Text("<"), any(code), Text(", ")]);
                out.extend([any(environment), Text(">")]);
            }
            Node::Ifz(test, zero, other) => {
                out.extend([Text("ifz "), any(test), Text(" then")]);
                self.block(zero, out);
                out.extend([
                    if self.is_tall(zero) { Line } else { Text(" ") },
                    Text("else"),
                ]);
                self.block(other, out);
            }
            Node::Let(var, value, body) => {
                self.name("let ", var, out);
                out.push(Text(" ="));
                self.block(value, out);
                out.extend([Text(" in"), Line, any(body)]);
            }
            Node::Fix(f, x, body) => {
                if self.used[f] {
                    self.name("fix ", f, out);
                }
                self.name(if self.used[f] { " " } else { "fun " }, x, out);
                out.push(Text("."));
                self.block(body, out);
            }
            Node::Code(x, body) => {
                self.name("code ", x, out);
                out.push(Text("."));
                self.block(body, out);
            }
            Node::Open(closure, code, environment, body) => {
                out.extend([Text("open "), any(closure)]);
                self.name(" as ", code, out);
                self.name(", ", environment, out);
                out.extend([Text(" in "), any(body)]);
            }
        }
    }
}

impl Printer<'_> {
    fn name<'a>(&'a self, before: &'a str, var: Var, out: &mut Vec<Piece<'a>>) {
        out.extend([Text(before), Text(self.names.spelling(self.tree.hint(var)))]);
        if self.numbers[var] > 0 {
            out.extend([Text(&self.separator), Number(self.numbers[var].into())]);
        }
    }

    fn operand(&self, expr: Expr, least: Precedence, out: &mut Vec<Piece>) {
        let precedence = match self.tree[expr] {
            Node::Ifz(..) | Node::Let(..) | Node::Fix(..) | Node::Code(..) | Node::Open(..) => {
                Precedence::Binder
            }
            Node::Binary(Binary::Plus, ..) => Precedence::Sum,
            Node::Unary(..) | Node::Binary(Binary::App, ..) => Precedence::Application,
            Node::Var(_)
            | Node::Nat(_)
            | Node::Unit
            | Node::Binary(Binary::Pair | Binary::Closure, ..) => Precedence::Atom,
        };
        parenthesize(expr.index(), precedence < least, out);
    }

    /// `expr` after a space, or indented on lines of its own.
    fn block(&self, expr: Expr, out: &mut Vec<Piece>) {
        if self.is_tall(expr) {
            out.extend([Indent, Line, Part(expr.index()), Dedent]);
        } else {
            out.extend([Text(" "), Part(expr.index())]);
        }
    }

    fn is_tall(&self, expr: Expr) -> bool {
        matches!(self.tree[expr], Node::Let(..))
    }
}
