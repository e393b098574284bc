//! The reader of source and target programs.
//!
//! ```text
//! expr    = let x = expr (; x = expr)* in expr | ifz expr then expr else expr | sum
//!         | fix f x+ . expr | fun x+ . expr                      (source)
//!         | code x . expr | open expr as f, e in expr            (target)
//! sum     = sum + call | call
//! call    = call atom | (pred | fst | snd)* atom
//! atom    = x | natural | () | (expr) | (expr, expr) | <expr, expr>  (the last in the target)
//! ```
//!
//! The last operand of a `sum` or a `call` may be any `expr`.

use super::Language;
use super::names::{Hint, Names};
use super::tree::{Binary, Expr, Node, Tree, Unary, Var, pop};
use crate::arena::{Budget, Buffer};
use crate::limits::Meter;
use crate::syntax::lexer::{Lexer, Token, abbreviate, is_digits};
use crate::{Diagnostic, Error, Stop};

pub(super) fn parse(
    text: &str,
    language: Language,
    budget: &Budget,
    meter: &mut Meter,
) -> Result<(Tree, Names), Error> {
    let mut parser = Parser {
        language,
        lexer: Lexer::new(text),
        word: Word::Mark(Token::End),
        end: 0,
        tree: Tree::new(budget),
        names: Names::new(budget)?,
        meanings: Buffer::new(budget),
        hidden: Buffer::new(budget),
        frames: Buffer::new(budget),
    };
    parser.advance();
    let mut operand = None;
    loop {
        meter.tick()?;
        operand = match operand {
            None => parser.start_operand()?,
            Some(_) if parser.frames.is_empty() && parser.word == Word::Mark(Token::End) => {
                return Ok((parser.tree, parser.names));
            }
            Some(expr) => parser.after_operand(expr)?,
        };
    }
}

/// Whether `name` cannot be a variable in `language`, though it could in a λ-term.
pub(super) fn is_keyword(name: &str, language: Language) -> bool {
    Word::of_name(name, language) != Word::Name
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Word {
    Name,
    Natural,
    Prefix(Unary),
    Fix,
    Fun,
    Ifz,
    Then,
    Else,
    Code,
    Open,
    As,
    /// Punctuation, `let` or `in`.
    Mark(Token),
}

impl Word {
    const COMMA: Self = Self::Mark(Token::Other(','));
    const IN: Self = Self::Mark(Token::In);

    fn of_name(name: &str, language: Language) -> Self {
        let target = language != Language::Source;
        match name {
            "pred" => Self::Prefix(Unary::Pred),
            "fst" => Self::Prefix(Unary::Fst),
            "snd" => Self::Prefix(Unary::Snd),
            "fix" => Self::Fix,
            "fun" => Self::Fun,
            "ifz" => Self::Ifz,
            "then" => Self::Then,
            "else" => Self::Else,
            "code" if target => Self::Code,
            "open" if target => Self::Open,
            "as" if target => Self::As,
            _ if is_digits(name) => Self::Natural,
            _ => Self::Name,
        }
    }

    fn starts_operand(self) -> bool {
        match self {
            Self::Then | Self::Else | Self::As => false,
            Self::Mark(token) => matches!(token, Token::Open | Token::Let | Token::Other('<')),
            Self::Name
            | Self::Natural
            | Self::Prefix(_)
            | Self::Fix
            | Self::Fun
            | Self::Ifz
            | Self::Code
            | Self::Open => true,
        }
    }
}

/// A construct that waits for the expression being read, `_`.
#[derive(Clone, Copy, Debug)]
enum Frame {
    /// `pred _`
    Prefix(Unary),
    /// `fun _`
    Argument(Expr),
    /// `left + _`
    Addend(Expr),
    /// `(_)` or `(_, …)`
    Parenthesis,
    /// `<_, …>`
    Angle,
    /// `(first, _)` or `<first, _>`
    Second(Binary, Expr),
    /// `ifz _ then …`
    Test,
    /// `ifz test then _ else …`
    Then(Expr),
    /// `ifz test then zero else _`
    Else(Expr, Expr),
    /// `let x = _ in …`
    Value(Var),
    /// `open _ as …`
    Opened,
    /// `let x = value in _`
    LetBody(Var, Expr),
    /// `fix f x. _`, or `fun x. _` with an `f` that is not in scope.
    FixBody { f: Var, x: Var, recursive: bool },
    /// `code x. _`
    CodeBody(Var),
    /// `open closure as f, e in _`
    OpenBody(Expr, Var, Var),
}

struct Parser<'a> {
    language: Language,
    /// The lexer stands on `word`, which is still to be taken. The word before it ended at `end`.
    lexer: Lexer<'a>,
    word: Word,
    end: usize,
    tree: Tree,
    names: Names,
    /// The variable that each hint names here, and the meanings that the binders in scope hide.
    meanings: Buffer<Option<Var>>,
    hidden: Buffer<(Hint, Option<Var>)>,
    /// Each with the byte at which its construct starts.
    frames: Buffer<(Frame, usize)>,
}

/// A whole operand, or `None` if one must be read next.
type Progress = Result<Option<Expr>, Error>;

impl Parser<'_> {
    fn start_operand(&mut self) -> Progress {
        let (word, start) = (self.word, self.lexer.span().start);
        let source = self.language == Language::Source;
        let frame = match word {
            Word::Name | Word::Natural => {
                let leaf = self.leaf()?;
                self.advance();
                return self.finish(leaf, start);
            }
            Word::Prefix(_) if matches!(self.frames.last(), Some((Frame::Argument(_), _))) => {
                let op = self.lexer.text();
                return Err(self.fault(
                    format!("`{op}` is an operator, and cannot be an argument"),
                    format!("write `({op} x)` to pass its result, or `(fun x. {op} x)`"),
                ));
            }
            Word::Fix | Word::Fun if !source => {
                let help = "write a closure, `<code p. …, environment>`";
                return Err(self.fault("the target language has no `fix` or `fun`", help));
            }
            Word::Fix | Word::Fun => return self.functions(),
            Word::Prefix(op) => Frame::Prefix(op),
            Word::Ifz => Frame::Test,
            Word::Open => Frame::Opened,
            Word::Mark(Token::Open) => Frame::Parenthesis,
            Word::Mark(Token::Other('<')) if !source => Frame::Angle,
            Word::Code => {
                self.advance();
                let x = self.variable()?;
                self.expect(Word::Mark(Token::Dot), "`.`")?;
                self.bind(x)?;
                return self.wait(Frame::CodeBody(x), start);
            }
            Word::Mark(Token::Let) => {
                self.advance();
                return self.binding(start);
            }
            Word::Then | Word::Else | Word::As | Word::Mark(_) => {
                return Err(self.unexpected("an expression"));
            }
        };
        self.advance();
        if word == Word::Mark(Token::Open) && self.take(Word::Mark(Token::Close)) {
            return self.finish(Node::Unit, start);
        }
        self.wait(frame, start)
    }

    /// Gives `expr` to the operator after it, or to the construct before it.
    fn after_operand(&mut self, expr: Expr) -> Progress {
        let waiting = self.frames.last().map(|&(frame, _)| frame);
        if !matches!(waiting, Some(Frame::Prefix(_) | Frame::Argument(_))) {
            let start = self.tree.start(expr);
            if self.word.starts_operand() {
                return self.wait(Frame::Argument(expr), start);
            }
            let in_sum = matches!(waiting, Some(Frame::Addend(_)));
            if !in_sum && self.take(Word::Mark(Token::Other('+'))) {
                return self.wait(Frame::Addend(expr), start);
            }
        }
        match self.frames.pop() {
            Some((frame, start)) => self.resume(frame, start, expr),
            None => Err(self.unexpected("the end of the program")),
        }
    }

    fn resume(&mut self, frame: Frame, start: usize, expr: Expr) -> Progress {
        let node = match frame {
            Frame::Prefix(op) => Node::Unary(op, expr),
            Frame::Argument(fun) => Node::Binary(Binary::App, fun, expr),
            Frame::Addend(left) => Node::Binary(Binary::Plus, left, expr),
            Frame::Parenthesis if self.take(Word::COMMA) => {
                return self.wait(Frame::Second(Binary::Pair, expr), start);
            }
            Frame::Parenthesis => {
                self.close(Token::Close, start)?;
                self.tree.locate(start, self.end)?;
                return Ok(Some(expr));
            }
            Frame::Angle => {
                self.expect(Word::COMMA, "`,`")?;
                return self.wait(Frame::Second(Binary::Closure, expr), start);
            }
            Frame::Second(Binary::Closure, code) => {
                self.close(Token::Other('>'), start)?;
                Node::Binary(Binary::Closure, code, expr)
            }
            Frame::Second(op, first) => {
                self.close(Token::Close, start)?;
                Node::Binary(op, first, expr)
            }
            Frame::Test => {
                self.expect(Word::Then, "`then`")?;
                return self.wait(Frame::Then(expr), start);
            }
            Frame::Then(test) => {
                self.expect(Word::Else, "`else`")?;
                return self.wait(Frame::Else(test, expr), start);
            }
            Frame::Else(test, zero) => Node::Ifz(test, zero, expr),
            Frame::Value(x) => {
                self.bind(x)?;
                self.wait(Frame::LetBody(x, expr), start)?;
                if self.take(Word::Mark(Token::Semicolon)) && self.word != Word::IN {
                    return self.binding(self.lexer.span().start);
                }
                self.expect(Word::IN, "`in`")?;
                return Ok(None);
            }
            Frame::Opened => {
                self.expect(Word::As, "`as`")?;
                let f = self.variable()?;
                self.expect(Word::COMMA, "`,`")?;
                let e = self.variable()?;
                self.expect(Word::IN, "`in`")?;
                self.bind(f)?;
                self.bind(e)?;
                return self.wait(Frame::OpenBody(expr, f, e), start);
            }
            Frame::LetBody(x, value) => self.unbind(1, Node::Let(x, value, expr)),
            Frame::FixBody { f, x, recursive } => {
                self.unbind(1 + usize::from(recursive), Node::Fix(f, x, expr))
            }
            Frame::CodeBody(x) => self.unbind(1, Node::Code(x, expr)),
            Frame::OpenBody(closure, f, e) => self.unbind(2, Node::Open(closure, f, e, expr)),
        };
        self.finish(node, start)
    }

    /// `x =`
    fn binding(&mut self, start: usize) -> Progress {
        if self.word == Word::Mark(Token::Rec) {
            let help = "write `let f = fix f x. …`";
            return Err(self.fault("typed programs have no `let rec`", help));
        }
        let x = self.variable()?;
        if self.word == Word::Name {
            let help = "write a function as `let f = fun x. …`";
            return Err(self.fault("a `let` binds one name", help));
        }
        self.expect(Word::Mark(Token::Equals), "`=`")?;
        self.wait(Frame::Value(x), start)
    }

    /// `fix f x y z.` or `fun x y z.`
    fn functions(&mut self) -> Progress {
        let (mut start, mut recursive) = (self.lexer.span().start, self.word == Word::Fix);
        self.advance();
        loop {
            let f = if recursive {
                let f = self.variable()?;
                self.bind(f)?;
                f
            } else {
                self.tree.fresh(Hint::FUNCTION)?
            };
            if recursive && self.word == Word::Mark(Token::Dot) {
                let help = "write `fix f x. …`, or `fun x. …` if it does not call itself";
                return Err(self.fault("`fix` names the function and then its argument", help));
            }
            let x = self.variable()?;
            self.bind(x)?;
            self.wait(Frame::FixBody { f, x, recursive }, start)?;
            if self.word != Word::Name {
                self.expect(Word::Mark(Token::Dot), "`.`")?;
                return Ok(None);
            }
            (start, recursive) = (self.lexer.span().start, false);
        }
    }

    /// The natural or the variable that the lexer stands on.
    fn leaf(&mut self) -> Result<Node, Error> {
        let text = self.lexer.text();
        if self.word == Word::Natural {
            let help = || format!("the largest natural is {}", u64::MAX);
            let too_large = |_| self.fault("this number does not fit in 64 bits", help());
            return text.parse().map(Node::Nat).map_err(too_large);
        }
        let hint = self.names.intern(text)?;
        if let Some(&Some(var)) = self.meanings.get(hint.index()) {
            return Ok(Node::Var(var));
        }
        let defines =
            |&(frame, _): &_| matches!(frame, Frame::Value(x) if self.tree.hint(x) == hint);
        let help = match text {
            _ if self.frames.iter().any(defines) => "`let` is not recursive: use `fix f x. …`",
            "code" | "open" => {
                "to read the target language, pass `--from target` or `--from hoisted`"
            }
            "if" => "the conditional is `ifz n then … else …`",
            _ => "bind it with `let` or `fun`, or check its spelling",
        };
        Err(self.fault(format!("`{}` is not bound", abbreviate(text)), help))
    }

    /// Takes the name of a new variable, which is not in scope yet.
    fn variable(&mut self) -> Result<Var, Error> {
        if self.word != Word::Name {
            return Err(self.unexpected("a variable's name"));
        }
        let hint = self.names.intern(self.lexer.text())?;
        self.advance();
        Ok(self.tree.fresh(hint)?)
    }

    fn bind(&mut self, var: Var) -> Result<(), Stop> {
        let hint = self.tree.hint(var);
        self.meanings.resize(self.names.len(), None)?;
        self.hidden
            .push((hint, self.meanings[hint.index()].replace(var)))
    }

    /// Ends the scope of the last `count` variables, which `node` binds.
    fn unbind(&mut self, count: usize, node: Node) -> Node {
        for _ in 0..count {
            let (hint, meaning) = pop(&mut self.hidden);
            self.meanings[hint.index()] = meaning;
        }
        node
    }

    fn wait(&mut self, frame: Frame, start: usize) -> Progress {
        self.frames.push((frame, start))?;
        Ok(None)
    }

    fn finish(&mut self, node: Node, start: usize) -> Progress {
        let expr = self.tree.add(node)?;
        self.tree.locate(start, self.end)?;
        Ok(Some(expr))
    }

    fn advance(&mut self) {
        self.end = self.lexer.span().end;
        self.word = match self.lexer.next() {
            Token::Name => Word::of_name(self.lexer.text(), self.language),
            Token::Lambda => Word::Fun,
            token => Word::Mark(token),
        };
    }

    fn take(&mut self, word: Word) -> bool {
        let found = self.word == word;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, word: Word, spelling: &str) -> Result<(), Error> {
        if self.take(word) {
            Ok(())
        } else {
            Err(self.unexpected(spelling))
        }
    }

    /// Takes `closer`, which matches the bracket at the byte `opener`.
    fn close(&mut self, closer: Token, opener: usize) -> Result<(), Error> {
        let spelling = if closer == Token::Close { "`)`" } else { "`>`" };
        match self.word {
            Word::COMMA => Err(self.fault("a pair has two parts", "nest them: `(a, (b, c))`")),
            Word::Mark(Token::End) => Err(Diagnostic::new("this bracket is never closed")
                .with_help(format!("add the missing {spelling}"))
                .at(opener..opener + 1)
                .into()),
            _ => self.expect(Word::Mark(closer), spelling),
        }
    }

    fn unexpected(&self, expected: &str) -> Error {
        let found = || {
            format!(
                "expected {expected}, found `{}`",
                abbreviate(self.lexer.text())
            )
        };
        match self.word {
            Word::Mark(Token::End) => self.fault(
                format!("expected {expected}, but the program ends here"),
                "a program is one whole expression, such as `let x = 1 in x + x`",
            ),
            Word::Mark(Token::Other('-' | '*' | '/' | '<' | '>')) => self.fault(
                found(),
                "naturals have only `+`, `pred` and `ifz`, and a function is `fun x. body`",
            ),
            Word::Mark(Token::Other(':')) => {
                self.fault(found(), "leave types out: they are inferred")
            }
            Word::Mark(token) => self.lexer.unexpected(token, expected).into(),
            _ => self.lexer.unexpected(Token::Name, expected).into(),
        }
    }

    /// An error at the word that the lexer stands on.
    fn fault(&self, message: impl Into<String>, help: impl Into<String>) -> Error {
        let fault = Diagnostic::new(message).with_help(help);
        fault.at(self.lexer.span()).into()
    }
}
