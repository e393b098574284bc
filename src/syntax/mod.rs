//! Text to handles and handles to text: one reader and one printer for each format.

mod doubt;
pub(crate) mod layout;
pub(crate) mod lexer;
mod print;
mod read;
#[cfg(test)]
mod tests;

pub(crate) use doubt::{Doubt, DoubtKind};
#[cfg(feature = "batch")]
pub(crate) use print::Names;
pub(crate) use print::{Printer, collect};
#[cfg(feature = "batch")]
pub(crate) use read::Label;
pub(crate) use read::Reader;

/// The definitions of `--prelude`: booleans, pairs, numerals and lists.
#[cfg(feature = "batch")]
pub const PRELUDE: &str = include_str!("prelude.lam");

/// How a text in [`Format::Graph`] starts, and none in any [`Syntax`].
pub const GRAPH_MARK: &str = "#graph1:";

/// A notation in which terms are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// Named variables, `let` and numerals: `let id = \x. x in id 2`.
    #[default]
    Lam,
    /// John Tromp's dialect: digits are names, and a binding that mentions itself is recursive.
    Tromp,
    /// De Bruijn indices: `\\2 (2 1)`.
    DeBruijn(IndexBase),
    /// The binary λ-calculus, as the characters `0` and `1`.
    Blc,
    /// The binary λ-calculus, eight bits to a byte, highest first. Each term starts a new byte.
    Blc8,
    /// As `Lam`, but each letter, with its digits, subscripts and primes, is a name: `λxy.x(yz)`.
    Textbook,
    /// S-expressions: `(lambda (x y) e)`, `(let ((x e)) e)` and `(define n e)`.
    Sexpr,
    /// As `Lam`, but `(M)N` applies `M` to all that follows: `(f)(f)x` is `f (f x)`.
    Krivine,
    /// De Bruijn indices of one digit each, which need no spaces: `λλ2(21)`.
    Digits(IndexBase),
}

impl Syntax {
    /// The same, with any indices counted from `base`.
    #[cfg(feature = "cli")]
    pub(crate) fn counting_from(mut self, base: IndexBase) -> Self {
        if let Self::DeBruijn(own) | Self::Digits(own) = &mut self {
            *own = base;
        }
        self
    }
}

/// A notation in which terms are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Named variables. α-equivalent terms give the same text.
    #[default]
    Lam,
    /// As `Lam`, with repeated subterms named by `let`, so that its length follows the shared graph.
    Let,
    /// De Bruijn indices. Free names stay names.
    DeBruijn(IndexBase),
    /// The binary λ-calculus, as the characters `0` and `1`.
    Blc,
    /// The binary λ-calculus, eight bits to a byte, highest first, padded with zeros.
    Blc8,
    /// The exact number of nodes in the tree.
    Size,
    /// The number that a Church numeral stands for.
    Number,
    /// The shared graph for Graphviz, on one line.
    Dot,
    /// The shared graph, for storing and sending. It is read back as the very same term, in whichever
    /// [`Syntax`] and under whichever definitions, and α-equivalent terms give the same text.
    ///
    /// After `#graph1:`, which holds the version, comes the term in postfix: an index from 1,
    /// `$name`, `\` for a λ, `@` for an application, or `^n` to repeat the `n`th λ or application.
    /// Ω is `#graph1: 1 1@\^2@`.
    Graph,
    /// As `Lam`, with Church numerals as digits, and the names of the definitions in scope put back.
    /// Under those definitions it reads back as the same term.
    Folded,
    /// A Tromp diagram, as SVG on one line. A term of more than 100,000 nodes is refused.
    Svg,
}

/// The de Bruijn index of the innermost binder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum IndexBase {
    /// The identity is `\0`.
    Zero,
    /// The identity is `\1`.
    #[default]
    One,
}

impl IndexBase {
    fn get(self) -> u32 {
        match self {
            Self::Zero => 0,
            Self::One => 1,
        }
    }
}
