//! The spellings, the dialects, the notes and the help of the readers.

use crate::{Engine, Error, Format, IndexBase, Limits, Syntax};

const DEFINITIONS: &str = r"TWO = \f x. f (f x)";
const DIGITS: Syntax = Syntax::Digits(IndexBase::One);
const INDICES: Syntax = Syntax::DeBruijn(IndexBase::One);

fn engine() -> (Engine, Limits) {
    let (mut engine, limits) = (Engine::new(), Limits::default());
    engine.load(DEFINITIONS, &limits).unwrap();
    (engine, limits)
}

/// Checks that each text is the very term that is written beside it in plain `lam`, with no note.
#[track_caller]
fn check(syntax: Syntax, cases: &[(&str, &str)]) {
    let (mut engine, limits) = engine();
    for (text, plain) in cases {
        let expected = engine.parse(plain, &limits).unwrap();
        let found = engine.parse_as(text, syntax, &limits);
        let shown = found
            .clone()
            .and_then(|it| engine.print(it, Format::Lam, &limits));
        assert_eq!(found, Ok(expected), "{text} gave {shown:?}");
        assert_eq!(engine.notes().next(), None, "{text}");
    }
}

/// Checks that each text is refused with a message that has the words beside it.
#[track_caller]
fn refuse(syntax: Syntax, cases: &[(&str, &str)]) {
    let (mut engine, limits) = engine();
    for (text, words) in cases {
        let Err(Error::Invalid(fault)) = engine.parse_as(text, syntax, &limits) else {
            panic!("{text} was not refused");
        };
        let said = fault.to_string();
        assert!(
            said.contains(words) && !said.contains("remove it"),
            "{text}: {said}"
        );
    }
}

fn notes(syntax: Syntax, text: &str) -> Vec<String> {
    let (mut engine, limits) = engine();
    engine.parse_as(text, syntax, &limits).expect(text);
    engine.notes().map(ToString::to_string).collect()
}

#[test]
fn other_spellings_mean_the_same() {
    let texts = [
        r"\x y -> y x",
        r"λx→λy↦y x",
        r"\x => \y => y x",
        "fun x y => y x",
        "fun x -> fun y. y x",
        "lambda x: lambda y: y(x)",
        "lambda x, y: y (x)",
        "𝜆x.𝜆y.y x",
        "𝜆x𝜆y.y x",
        "𝛌 x y. y x",
        r"\x,y.y x",
        r"\x′ x″. x'' x’",
        r"\x y. y x;",
        r"\x y. y x (* a *) #b",
        "# a\n#b\n\\x // c\n {- d {- e -} -} y (* f (* g *)\n*) . y x # h",
    ];
    check(Syntax::Lam, &texts.map(|text| (text, r"\x y. y x")));
    let bindings = ["let a := b in a", "let a ≔ b; in a", "let a ≡ b in a;"];
    check(Syntax::Lam, &bindings.map(|text| (text, r"(\a. a) b")));
    check(INDICES, &[(r"λλ → 1 2; # c", r"\x y. y x")]);
}

#[test]
fn text_that_had_a_meaning_keeps_it() {
    let cases = [
        (r"\fun lambda. fun lambda", r"\a b. a b"),
        (r"\x fun y. y", r"\a b c. c"),
        (r"\𝜆 𝜆x. 𝜆x 𝜆", r"\a b. b a"),
        (r"fun x (\y. y)", r"(fun) x (\y. y)"),
        (r"\lambda. lambda", r"\a. a"),
    ];
    check(Syntax::Lam, &cases);
    let cases = [
        (r"let rec = \rec. rec in rec", r"(\a. a) (\a. a)"),
        ("let rec f = g in f", "let rec f = g in f"),
    ];
    check(Syntax::Tromp, &cases);
    let (mut engine, limits) = engine();
    for name in ["rec", "\u{613}\u{7FD}"] {
        let free = engine.parse_as(name, Syntax::Tromp, &limits).unwrap();
        let graph = engine.print(free, Format::Graph, &limits).unwrap();
        assert_eq!(engine.parse(&graph, &limits), Ok(free));
    }
}

#[test]
fn in_textbook_each_letter_is_a_name() {
    let cases = [
        ("λxyz.xz(yz)", r"\x y z. x z (y z)"),
        ("λx₁x2x'x_n.x_nx′x2x₁y", r"\a b c d. d c b a y"),
        ("λxλyxy", r"\x y. x y"),
        ("λαβ.βα", r"\a b. b a"),
        ("λin.in", r"\i n. i n"),
        ("λlet.let", r"\l e t. l e t"),
        ("12fx in", "12 f x i n"),
        ("TWO fx", "2 f x"),
        ("λTWO.TWO", r"\a b c. a b c"),
        ("let ID = λx.x in ID ab", r"let i = \x. x in i a b"),
        (r"\lambda xy.\lambda z.yx", r"\x y z. y x"),
        ("fun xy => 𝜆z.yx", r"\x y z. y x"),
    ];
    check(Syntax::Textbook, &cases);
}

#[test]
fn in_krivine_a_bracket_takes_all_that_follows() {
    let cases = [
        ("λfλx(f)(f)x", "2"),
        ("((f)a)b", "f a b"),
        ("(f)(g)", "f g"),
        ("(λx(x)x)λx(x)x", r"(\x. x x) (\x. x x)"),
        ("let a = (f)b in (a)(a)c", "let a = f b in a (a c)"),
    ];
    check(Syntax::Krivine, &cases);
}

#[test]
fn in_digits_each_digit_is_an_index() {
    check(
        DIGITS,
        &[
            ("λλ2(21)", "2"),
            ("𝜆𝜆21", "1"),
            ("λ11 TWO k1", r"\x. x x 2 k1"),
        ],
    );
    refuse(DIGITS, &[("let a", "--from lam"), ("λ1\u{301}", "U+0301")]);
    check(Syntax::Digits(IndexBase::Zero), &[(r"\\01", r"\x y. y x")]);
}

#[test]
fn s_expressions_read_as_in_scheme() {
    let cases = [
        ("(lambda (x y) (y x z))", r"\x y. y x z"),
        ("(λ x [x 2]) ; c", r"\x. x 2"),
        ("#| a #| b |# |# ((lambda () (TWO)) f)", "2 f"),
        ("(lambda (a-b? +) (+ a-b?))", r"\x y. y x"),
        ("(lambda (lambda) (lambda (a) b))", r"\x. x a b"),
        ("(let ((x y) (y x)) (x y))", r"(\a b. a b) y x"),
        ("(let* ((x y) (y x)) (x y))", "let x = y; y = x in x y"),
        (
            "(let ((x (let ((y a) (z b)) z)) (w c)) (let () x))",
            r"(\x w. x) ((\y z. z) a b) c",
        ),
        (
            "(letrec ((f (g f)) (h (f a))) h)",
            "let rec f = g f; h = f a in h",
        ),
        (
            "(letrec ((f (lambda (h) h)) (h f)) h)",
            r"let f = \h. h; h = f in h",
        ),
    ];
    check(Syntax::Sexpr, &cases);
    let cases = [
        ("(lambda (x) x x)", "only one expression"),
        ("f a", "only one expression"),
        ("(+ 1 2)", "`+` is not defined"),
        ("(f '(a b))", "`'` is not defined"),
        ("(f #;a b)", "reader macros"),
        ("(lambda (x . rest) x)", "one name"),
        ("(lambda (x) (define y x) y)", "`let`"),
        ("(let loop ((x a)) x)", "`letrec`"),
        ("(letrec ((even odd) (odd even)) even)", "reorder"),
        ("(f (g a)", "never closed"),
        ("()", "an expression"),
    ];
    refuse(Syntax::Sexpr, &cases);
}

#[test]
fn help_names_the_cause() {
    let cases = [
        ("λx:A.x", "no types"),
        (r"\(x : A). x", "no types"),
        ("fun x : A => x", "no types"),
        ("a + b", "names are letters"),
        ("a; b", "new, unindented line"),
        ("a in b", "keyword"),
        ("let a = b;", "no `in`"),
        ("let a = b\nc = let d = a in d", "no `in`"),
        ("let f = g f in f", "--from tromp"),
        (r"\rec. a", "keywords"),
        ("f #1", "space after"),
        ("f x#y", "space after"),
        ("#graph2: 1", "later knorm"),
        ("a (* b", "never closed"),
        ("`a`", "backticks"),
        (")", "--layout single"),
        ("f(a, b)", "`f a b`"),
        (r"\\x. x", "doubled"),
        ("(\u{C} x. f x) a", "backslash"),
        ("\t. t", "backslash"),
        ("(\n f x. f x)", "backslash"),
        ("\u{7}. a", "backslash"),
        ("(λ (x) x)", "--from sexpr"),
        ("(let ((x a)) x)", "--from sexpr"),
        ("λλ2(21)", "--from digits"),
    ];
    refuse(Syntax::Lam, &cases);
    refuse(
        INDICES,
        &[("λ\u{1}", "backslash"), ("λλ01", "--from digits")],
    );
}

#[test]
fn a_likely_misreading_draws_one_note() {
    let textbook = "(λx.xx)(λx.xx)|λx.λy.yx|λxy.x|λxy.xy|λxy. y x|λfx.f(fx)|λxyz.xz(yz)|(λx.xy)z|\
                    (λtf.t) a b|λx y z. xz (yz)|λx₁.x₁x₁|λαβ.α|SKK|SKKx|λx.fx";
    let prelude = r"mul 6 7|S K K|not true|succ 0|fix|(\x. add x x) 2|2 not a|\x. head (cons x y)";
    for (syntax, texts, words) in [
        (Syntax::Lam, textbook, "--from textbook"),
        (Syntax::Lam, prelude, "--prelude"),
        (Syntax::Lam, r"\lambda x. x|𝜆x x", "λ"),
        (
            Syntax::Lam,
            "((lambda (x) x) y)|(define a b)",
            "--from sexpr",
        ),
        (Syntax::Lam, "\u{C} f", "backslash"),
        (INDICES, "𝜆𝜆2 1", "write `λ`"),
        (Syntax::Textbook, "succ 2|SKK", "--prelude"),
        (Syntax::Sexpr, "(add 1 2)", "--prelude"),
        (Syntax::Krivine, "(f)a b", "((f)a)b"),
        (Syntax::Tromp, r"\x. 1|#graph1:$1", "numeral"),
        (INDICES, "λλ21|(λλλλλλλλλλλ 11) 11|λλλ132", "--from digits"),
    ] {
        for text in texts.split('|') {
            let notes = notes(syntax, text);
            assert!(
                notes.len() == 1 && notes[0].contains(words),
                "{text}: {notes:?}"
            );
        }
    }
}

#[test]
fn an_ordinary_open_term_draws_none() {
    let named = r"(\x xs. cons x xs) a nil|\xs. cons x xs|\xs. xs|\acc. f a acc|\f. foo|\x. xs|
        \z. zero|2 succ zero|(\x. add x x) a|(\x y. y x) B C|\x rest. t|\a. foo a baz|\x1. x2 x1|
        \b. b true false|\a b c d e. f bead a|\f. f lambda|(\x. x) ab|\list. list (f s)|Cons a Nil|
        \w x y z. \aa. \ab. ab";
    for (syntax, texts) in [
        (Syntax::Lam, named),
        (INDICES, "λ 2 9|λλλλλλλλλλλ 11 (λ 12)"),
    ] {
        for text in texts.split('|') {
            assert_eq!(notes(syntax, text), [""; 0], "{text}");
        }
    }
}

#[test]
fn a_term_takes_on_the_notes_of_the_definitions_that_it_uses() {
    let (mut engine, limits) = engine();
    let text = "main = twice f\nw = \\x. xx\ntwice = TWO";
    engine.load(text, &limits).unwrap();
    let spots = engine.notes().map(|note| note.position(text).unwrap());
    assert_eq!(Vec::from_iter(spots), [(2, 9), (3, 1)]);
    for (term, count) in [("main a", 1), ("w main", 2), ("twice f", 0)] {
        engine.parse(term, &limits).unwrap();
        assert_eq!(engine.notes().count(), count, "{term}");
    }
}

#[test]
fn long_and_deep_texts_take_no_stack_and_linear_time() {
    const DEEP: usize = 200_000;
    let run = || {
        for (syntax, before, after) in [
            (Syntax::Sexpr, "(lambda (x) (f ", "))"),
            (Syntax::Sexpr, "(let ((x ", ")) x)"),
            (Syntax::Krivine, "(f)", ""),
            (Syntax::Textbook, "xy", ""),
            (DIGITS, "12", ""),
            (Syntax::Lam, "fun ", ""),
            (Syntax::Lam, r"\ik. ik i ", ""),
        ] {
            let (mut engine, limits) = engine();
            let text = format!("{}x{}", before.repeat(DEEP), after.repeat(DEEP));
            let term = engine.parse_as(&text, syntax, &limits).unwrap();
            assert!(engine.facts(term).unwrap().size() > Some(2 * DEEP as u32));
        }
    };
    let thread = std::thread::Builder::new().stack_size(1 << 20).spawn(run);
    thread.unwrap().join().unwrap();
}
