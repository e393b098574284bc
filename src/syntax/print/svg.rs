//! The printer of [Tromp diagrams](https://tromp.github.io/cl/diagrams.html), in SVG.
//!
//! A λ is a bar, a variable a line down from its λ's bar, and an application a link from the foot
//! of its operand's leftmost line to that of its operator. A free variable comes from above the top.

use std::fmt::Write;

use super::names::Names;
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::term::{Node, Store, TermId};
use crate::{Diagnostic, Error};

/// The largest tree that is drawn. Its text takes about 1 MB.
const MAX_NODES: u32 = 100_000;
/// The grid, and the height of a label's letter, in units of half a line's width.
const COLUMN: usize = 8;
const ROW: usize = 4;
const LETTER: usize = 7;
/// Pixels for a unit, unless the picture would then be wider or higher than `MAX_PIXELS`.
const PIXELS: f64 = 3.0;
const MAX_PIXELS: f64 = 1600.0;

/// The leftmost line of a subterm, which is still to be drawn down to where it is used.
#[derive(Clone, Copy)]
struct Stem {
    x: usize,
    top: usize,
    /// The first row below the subterm.
    below: usize,
}

#[derive(Clone, Copy)]
enum Frame {
    Body,
    Fun { arg: TermId },
    Arg { fun: Stem },
}

#[derive(Default)]
struct Diagram {
    path: String,
    /// The free variables, each with its column.
    labels: Vec<(usize, String)>,
    width: usize,
    height: usize,
}

pub(super) fn diagram(store: &Store, term: TermId, meter: &mut Meter) -> Result<String, Error> {
    if store.facts(term).size().is_none_or(|it| it > MAX_NODES) {
        let fault = Diagnostic::new(format!("a diagram has at most {MAX_NODES} nodes"));
        let help = "this term has more; draw its shared graph with `--to dot`";
        return Err(fault.with_help(help).into());
    }
    let names = Names::of(store, term, meter)?;
    Ok(Diagram::of(store, &names, term).to_svg())
}

impl Diagram {
    fn of(store: &Store, names: &Names, mut term: TermId) -> Self {
        let (mut diagram, mut stack, mut depth) = (Self::default(), Vec::new(), 0_u32);
        // Free variables start at 0, and the λ at each depth has a row to itself.
        let row = |depth: u32| ROW * (depth as usize + 1);
        loop {
            let x = diagram.width + COLUMN / 2;
            let top = match store.node(term) {
                Node::Lam(body) => {
                    stack.push(Frame::Body);
                    (term, depth) = (body, depth + 1);
                    continue;
                }
                Node::App(fun, arg) => {
                    stack.push(Frame::Fun { arg });
                    term = fun;
                    continue;
                }
                Node::Var(index) if index.get() < depth => row(depth - 1 - index.get()),
                Node::Var(index) => diagram.label(x, &names.of_variable(index.get(), depth)),
                Node::Free(name) => diagram.label(x, store.spelling(name)),
            };
            diagram.width += COLUMN;
            let below = row(depth);
            let mut stem = Stem { x, top, below };
            term = loop {
                match stack.pop() {
                    Some(Frame::Body) => {
                        depth -= 1;
                        let (left, right) = (stem.x - 2, diagram.width - COLUMN / 2 + 2);
                        diagram.draw(format_args!("M{left} {}H{right}", row(depth)));
                    }
                    Some(Frame::Fun { arg }) => {
                        stack.push(Frame::Arg { fun: stem });
                        break arg;
                    }
                    Some(Frame::Arg { fun }) => {
                        let link = fun.below.max(stem.below);
                        diagram.draw(format_args!("M{} {}V{link}H{}", stem.x, stem.top, fun.x));
                        let below = link + ROW;
                        stem = Stem { below, ..fun };
                    }
                    None => {
                        diagram.draw(format_args!("M{} {}V{}", stem.x, stem.top, stem.below));
                        diagram.height = stem.below + ROW;
                        return diagram;
                    }
                }
            };
        }
    }

    /// Names the line at `x`, and gives its top.
    fn label(&mut self, x: usize, name: &str) -> usize {
        self.labels.push((x, abbreviate(name).into()));
        0
    }

    fn draw(&mut self, commands: std::fmt::Arguments) {
        self.path
            .write_fmt(commands)
            .expect("a string takes any text");
    }

    fn to_svg(&self) -> String {
        let lengths = self.labels.iter().map(|label| label.1.chars().count());
        let longest = lengths.max().unwrap_or(0);
        let margin = if longest == 0 {
            0
        } else {
            longest * LETTER * 2 / 3 + LETTER
        };
        let (width, height) = (self.width, self.height + margin);
        let scale = PIXELS.min(MAX_PIXELS / width.max(height) as f64);
        let pixels = |units: usize| (units as f64 * scale).ceil();
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" viewBox="0 -{margin} {width} {height}" font-family="monospace" font-size="{LETTER}"><rect y="-{margin}" width="{width}" height="{height}" fill="white"/><path fill="none" stroke="black" stroke-width="2" stroke-linecap="square" d="{}"/>"#,
            pixels(width),
            pixels(height),
            self.path
        );
        for (x, name) in &self.labels {
            // Only one letter fits across a column.
            let place = match longest {
                1 => format!(r#"x="{x}" y="-3" text-anchor="middle""#),
                _ => format!(r#"transform="translate({} -3) rotate(-90)""#, x + 2),
            };
            svg += &format!("<text {place}>{}</text>", escape(name));
        }
        svg + "</svg>"
    }
}

/// `text` as the content of an XML element.
fn escape(text: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    text.replace(is_forbidden, "\u{FFFD}")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
