//! The readers and printers, held to each other.

use super::{Format, IndexBase, Printer, Reader, Syntax};
use crate::arena::Budget;
use crate::generate::specimen;
use crate::limits::Meter;
use crate::reducer::Reducer;
use crate::term::{Node, Store, TermId};
use crate::{Error, Limits, Machine, Reduction, Stop};

const FROM_ZERO: IndexBase = IndexBase::Zero;
const FROM_ONE: IndexBase = IndexBase::One;

struct Desk {
    store: Store,
    reader: Reader,
    limits: Limits,
}

impl Desk {
    fn new() -> Self {
        let budget = Budget::new(1 << 30);
        Self {
            store: Store::new(&budget),
            reader: Reader::new(&budget),
            limits: Limits::default(),
        }
    }

    fn read(&mut self, text: &str, syntax: Syntax) -> Result<TermId, Error> {
        let meter = &mut Meter::new(&self.limits);
        self.reader.term(&mut self.store, text, syntax, meter)
    }

    fn print(&self, term: TermId, format: Format) -> Result<String, Error> {
        Printer::default().text(&self.store, term, format, &mut Meter::new(&self.limits))
    }

    /// In the `let` form of a normal term, the bindings are the only redexes.
    fn unfold(&mut self, term: TermId) -> TermId {
        let how = Reduction::default().with_machine(Machine::Reference);
        let (mut reducer, meter) = (
            Reducer::new(self.store.budget()),
            &mut Meter::new(&self.limits),
        );
        reducer.reduce(&mut self.store, term, how, meter).unwrap()
    }

    /// A term that has much sharing and no redex, even with a λ put for any of its subterms: each
    /// application has a free head, which is spelled like a name that the printers make up.
    fn inert(&mut self, term: TermId) -> TermId {
        match self.store.node(term) {
            Node::Var(_) | Node::Free(_) => term,
            Node::Lam(body) => {
                let body = self.inert(body);
                self.store.lam(body).unwrap()
            }
            Node::App(fun, arg) => {
                let (fun, arg) = (self.inert(fun), self.inert(arg));
                let name = ["a", "c", "T1", "T3", "_1"][fun.bits() as usize % 5];
                let head = TermId::free(self.store.name(name).unwrap());
                let deeper = self.store.lam(arg).unwrap();
                let parts = [fun, arg, if fun.is_lam() { deeper } else { arg }];
                parts
                    .into_iter()
                    .fold(head, |spine, part| self.store.app(spine, part).unwrap())
            }
        }
    }
}

#[track_caller]
fn check(syntax: Syntax, text: &str, expected: &str) {
    let mut desk = Desk::new();
    let term = desk.read(text, syntax).unwrap();
    assert_eq!(desk.print(term, Format::Lam).unwrap(), expected);
}

/// Checks that `text` is refused at `spot`, with advice that mentions `hint`.
#[track_caller]
fn refuse(syntax: Syntax, text: &str, spot: &str, hint: &str) {
    let Err(Error::Invalid(fault)) = Desk::new().read(text, syntax) else {
        panic!("{text} was not refused");
    };
    assert_eq!(&text[fault.span().unwrap()], spot, "{fault}");
    assert!(fault.help().unwrap().contains(hint), "{fault}");
}

#[test]
fn a_free_name_of_digits_is_not_written_among_indices() {
    let mut desk = Desk::new();
    let term = desk.read(r"\x. 1", Syntax::Tromp).unwrap();
    let refusal = desk.print(term, Format::DeBruijn(FROM_ONE)).unwrap_err();
    assert!(refusal.to_string().contains("`1`"), "{refusal}");
}

#[test]
fn lam_reads_as_documented() {
    for (text, expected) in [
        (r"λx y. x", r"\a b. a"),
        (r"\x\y x y", r"\a b. a b"),
        (r"\x x y", r"\a. a y"),
        (r"f \x. x y", r"f (\a. a y)"),
        (r"f let x = y in x z", r"f ((\a. a z) y)"),
        (r"let p = q; r = p; in r", r"(\a. (\b. b) a) q"),
        (r"\x. let x = x x in x", r"\a. (\b. b) (a a)"),
        (r"2 0", r"(\a b. a (a b)) (\a b. b)"),
        (r"\x 2. 2 x", r"\a b. b a"),
        (r"aλb.b 2x x' letter", r"a (\b. b 2x x' letter)"),
        ("\\e\u{301}.\u{A0}é\te\u{301}t -- é", r"\a. a ét"),
        (r"\x y z. a c x y z", r"\b d e. a c b d e"),
        (
            r"let rec f = g f in f",
            r"(\a. a) ((\a. (\b. a (b b)) (\b. a (b b))) (\a. g a))",
        ),
    ] {
        check(Syntax::Lam, text, expected);
    }
}

#[test]
fn names_that_end_alike_are_told_apart() {
    let names = "12345678a 2345678a x2345678a outlet pin é2345678 è2345678 é in' a1";
    let binders: String = names.split(' ').map(|name| format!("λ{name}")).collect();
    let expected = r"\a b c d e f g h i j. a b c d e f g h i j";
    check(Syntax::Lam, &format!("{binders}.{names}"), expected);
}

#[test]
fn indices_of_every_length_read_and_print() {
    let mut desk = Desk::new();
    for base in [FROM_ZERO, FROM_ONE] {
        for index in 0..1100 {
            let text = (index + base.get()).to_string();
            let term = desk.read(&text, Syntax::DeBruijn(base)).unwrap();
            assert_eq!(term.as_var().map(|it| it.get()), Some(index));
            assert_eq!(desk.print(term, Format::DeBruijn(base)), Ok(text));
        }
        refuse(Syntax::DeBruijn(base), r"\01", "01", "--from blc");
    }
    check(Syntax::DeBruijn(FROM_ONE), "a1 1a A x10", "a1 1a A x10");
}

#[test]
fn the_other_notations_read_as_documented() {
    check(Syntax::Tromp, r"\0 let 1 = 0 in 1 2", r"\a. (\b. b 2) a");
    let recursive = r"(\a. a) ((\a. (\b. a (b b)) (\b. a (b b))) (\a. g a))";
    check(Syntax::Tromp, "let f = g f in f", recursive);
    check(
        Syntax::DeBruijn(FROM_ONE),
        r"λ\2 (1 p) 4",
        r"\a b. a (b p) _2",
    );
    check(Syntax::DeBruijn(FROM_ZERO), r"\.\.1 0", r"\a b. a b");
    check(Syntax::Blc, "0000 01 110 10", r"\a b. a b");
}

#[test]
fn faults_show_their_spot_and_say_what_to_change() {
    for (text, spot, hint) in [
        ("f (a (b c)", "(", "add a `)`"),
        ("a b)", ")", "remove it"),
        (r"\x.", "", "finish it"),
        ("let a = b", "let", "`in`"),
        ("let a = b c = d in a", "=", "`;`"),
        ("let f = g f in f", "f", "let rec"),
        (r"\x - x", "-", r"\x. body"),
        (r"\in. x", "in", "keywords"),
        (r"\1 1", "1", "--from debruijn"),
        (r"λλ2 1", "λ", "--from debruijn"),
        ("0010", "0010", "--from blc"),
        ("a\u{2028}b", "\u{2028}", "remove it"),
        ("caf\u{FFFD}", "\u{FFFD}", "UTF-8"),
    ] {
        refuse(Syntax::Lam, text, spot, hint);
    }
    refuse(Syntax::DeBruijn(FROM_ONE), r"\0", "0", "--index-base 0");
    refuse(Syntax::DeBruijn(FROM_ONE), r"\x. x", ".", "--from lam");
    refuse(Syntax::Blc, "0010 11", "11", "own line");
    refuse(Syntax::Blc, "0100", "", "cut short");
}

#[test]
fn any_text_is_read_or_refused_with_a_span_inside_it() {
    let pieces: Vec<_> = "\\|λ|.|(|)| |x|y|0|1|let |rec | in |=|;|--|\n|é|\u{301}|#"
        .split('|')
        .collect();
    let mut desk = Desk::new();
    for seed in 0..20_000_u64 {
        let piece = |at| pieces[(crate::arena::hash((seed, at)) >> 20) as usize % pieces.len()];
        let text: String = (0..seed % 9).map(piece).collect();
        for syntax in [
            Syntax::Lam,
            Syntax::Tromp,
            Syntax::DeBruijn(FROM_ONE),
            Syntax::Blc,
        ] {
            if text.matches(['0', '1']).count() < 5
                && let Err(Error::Invalid(fault)) = desk.read(&text, syntax)
            {
                assert!(text.get(fault.span().unwrap()).is_some(), "seed {seed}");
                assert!(fault.help().is_some(), "seed {seed}");
            }
        }
    }
    assert_eq!(
        desk.read("x y", Syntax::Lam),
        desk.read("x y", Syntax::DeBruijn(FROM_ONE))
    );
}

#[test]
fn printing_then_reading_is_the_identity() {
    let mut desk = Desk::new();
    for seed in 0..1500 {
        let nodes = 2 + seed as u32 % 150;
        let closed = specimen::closed(&mut desk.store, seed, nodes);
        let open = specimen::open(&mut desk.store, seed, nodes);
        let loose = desk.store.facts(open).loose();
        let named = (0..loose).fold(open, |body, _| desk.store.lam(body).unwrap());
        for (term, format, syntax) in [
            (closed, Format::Blc, Syntax::Blc),
            (named, Format::Lam, Syntax::Lam),
            (named, Format::Lam, Syntax::Tromp),
            (open, Format::DeBruijn(FROM_ONE), Syntax::DeBruijn(FROM_ONE)),
            (
                open,
                Format::DeBruijn(FROM_ZERO),
                Syntax::DeBruijn(FROM_ZERO),
            ),
        ] {
            let text = desk.print(term, format).unwrap();
            assert_eq!(desk.read(&text, syntax), Ok(term), "seed {seed}: {text}");
        }
    }
}

#[test]
fn let_form_unfolds_to_the_term() {
    let (mut desk, mut bindings) = (Desk::new(), 0);
    for seed in 0..600 {
        let term = specimen::closed(&mut desk.store, seed, 4 + seed as u32 % 24);
        let term = desk.inert(term);
        let text = desk.print(term, Format::Let).unwrap();
        bindings += text.matches('=').count();
        let read = desk.read(&text, Syntax::Lam).unwrap();
        assert_eq!(desk.unfold(read), term, "seed {seed}: {text}");
    }
    assert!(bindings > 600, "{bindings}");
}

#[test]
fn the_output_limit_is_exact() {
    let mut desk = Desk::new();
    for seed in 0..40 {
        let term = specimen::closed(&mut desk.store, seed, 40);
        let shared = desk.inert(term);
        let doubled = (0..7).fold(term, |half, _| desk.store.app(half, half).unwrap());
        let indices = Format::DeBruijn(FROM_ONE);
        let cases = [Format::Lam, Format::Let, indices, Format::Dot, Format::Size];
        let cases = cases.map(|format| (shared, format)).into_iter();
        for (term, format) in cases.chain([(doubled, Format::Blc), (doubled, Format::Lam)]) {
            desk.limits.output = u64::MAX;
            let text = desk.print(term, format).unwrap();
            desk.limits.output = text.len() as u64;
            assert_eq!(desk.print(term, format), Ok(text), "seed {seed}");
            desk.limits.output -= 1;
            let refusal = desk.print(term, format);
            assert_eq!(refusal, Err(Stop::Output.into()), "seed {seed}, {format:?}");
        }
    }
}

#[test]
fn depth_never_becomes_call_depth() {
    const DEEP: usize = 1_000_000;
    let run = || {
        for (before, after) in [(r"\x.", ""), ("", " x"), ("x ((", "))")] {
            let mut desk = Desk::new();
            let text = format!(r"\x. {}x{}", before.repeat(DEEP), after.repeat(DEEP));
            let term = desk.read(&text, Syntax::Lam).unwrap();
            assert!(desk.store.len() >= DEEP);
            for (format, syntax) in [
                (Format::Let, Syntax::Lam),
                (Format::DeBruijn(FROM_ONE), Syntax::DeBruijn(FROM_ONE)),
                (Format::Blc, Syntax::Blc),
            ] {
                let text = desk.print(term, format).unwrap();
                assert_eq!(desk.read(&text, syntax), Ok(term));
            }
        }
    };
    let thread = std::thread::Builder::new().stack_size(1 << 20).spawn(run);
    thread.unwrap().join().unwrap();
}

#[test]
fn a_tree_that_repeats_itself_is_printed_whole() {
    let mut desk = Desk::new();
    let mut large = 0;
    for seed in 0..24 {
        let mark = desk.store.mark();
        let store = &mut desk.store;
        let mut terms = vec![specimen::open(store, seed, 12)];
        // Each layer has two earlier ones, under other binders and parentheses.
        while store.facts(terms[terms.len() - 1]).size() < Some(100_000) {
            let (last, turn) = (terms[terms.len() - 1], seed as usize + terms.len());
            let mut pair = [last, terms[terms.len().saturating_sub(1 + turn % 3)]];
            if turn % 5 < 2 {
                pair[turn % 2] = store.lam(pair[turn % 2]).unwrap();
            }
            pair.rotate_left(turn / 2 % 2);
            terms.push(store.app(pair[0], pair[1]).unwrap());
        }
        let term = terms[terms.len() - 1];
        for (format, syntax) in [
            (Format::Lam, Syntax::Lam),
            (Format::DeBruijn(FROM_ONE), Syntax::DeBruijn(FROM_ONE)),
            (Format::Blc, Syntax::Blc),
        ] {
            let loose = desk.store.facts(term).loose();
            let closed = (0..loose).fold(term, |body, _| desk.store.lam(body).unwrap());
            if let Ok(text) = desk.print(closed, format) {
                assert_eq!(desk.read(&text, syntax), Ok(closed), "seed {seed}");
                large += u32::from(text.len() > 256 << 10);
            }
        }
        desk.store.rollback(mark);
    }
    assert!(large > 20, "only {large} texts were long");
}
