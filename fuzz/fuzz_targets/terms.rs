//! Every reader of terms gets the same text, and what one reads must survive every printer.

#![no_main]

use knorm::{Engine, Error, Format, IndexBase, Syntax, Term};
use knorm_fuzz::{ample, answer, limits, read};

const FROM_ZERO: IndexBase = IndexBase::Zero;
const FROM_ONE: IndexBase = IndexBase::One;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut engine = Engine::new();
    // A numeral is as large as the memory allows.
    let small = limits().with_memory(128 << 10);
    let graph = format!("#graph1:{text}");
    for (text, syntax) in [
        (text, Syntax::Lam),
        (text, Syntax::Tromp),
        (text, Syntax::DeBruijn(FROM_ZERO)),
        (text, Syntax::DeBruijn(FROM_ONE)),
        (text, Syntax::Textbook),
        (text, Syntax::Sexpr),
        (text, Syntax::Krivine),
        (text, Syntax::Digits(FROM_ONE)),
        (text, Syntax::Blc),
        (&graph, Syntax::Lam),
    ] {
        if let Some(term) = read(text, engine.parse_as(text, syntax, &small)) {
            check_notes(&engine, text);
            round_trip(&mut engine, term);
        }
    }
    if read(text, engine.load(text, &small)).is_some() {
        check_notes(&engine, text);
    }
});

fn check_notes(engine: &Engine, text: &str) {
    assert!(
        engine
            .notes()
            .all(|note| note.span().is_some_and(|span| text.get(span).is_some()))
    );
}

fn round_trip(engine: &mut Engine, term: Term) {
    let facts = engine.facts(term).unwrap();
    let (is_closed, is_nameless) = (facts.loose() == 0, !facts.has_names());
    // Tromp's dialect has free names of digits, which the other notations would take for numbers.
    let has_digits = answer(engine.print(term, Format::Graph, &ample())).is_some_and(|graph| {
        let mut names = graph
            .split('$')
            .skip(1)
            .filter_map(|it| it.split([' ', '@', '^', '\\']).next());
        names.any(|name| name.bytes().all(|byte| byte.is_ascii_digit()))
    });
    if has_digits {
        let refusal = engine.print(term, Format::DeBruijn(FROM_ONE), &ample());
        assert!(matches!(refusal, Err(Error::Invalid(_))));
    }
    // It also has the name `rec`, which they refuse.
    let has_rec =
        answer(engine.print(term, Format::Graph, &ample())).is_some_and(|it| it.contains("$rec"));
    let has_digits = has_digits || has_rec;
    for (format, syntax, is_lossless) in [
        (Format::Graph, Syntax::Lam, true),
        (Format::Lam, Syntax::Lam, is_closed && !has_digits),
        (Format::Lam, Syntax::Tromp, is_closed),
        (
            Format::DeBruijn(FROM_ZERO),
            Syntax::DeBruijn(FROM_ZERO),
            !has_digits,
        ),
        (
            Format::DeBruijn(FROM_ONE),
            Syntax::DeBruijn(FROM_ONE),
            !has_digits,
        ),
        (Format::Blc, Syntax::Blc, is_nameless),
    ] {
        if is_lossless && let Some(text) = answer(engine.print(term, format, &limits())) {
            assert_eq!(engine.parse_as(&text, syntax, &ample()), Ok(term), "{text}");
        }
    }
    if is_closed
        && !has_digits
        && let Some(text) = answer(engine.print(term, Format::Let, &limits()))
    {
        let bound = engine.parse(&text, &ample()).unwrap();
        // In the text of a normal form, the bindings are the only redexes.
        if facts.is_normal() && facts.size().is_some_and(|size| size < 10_000) {
            assert_eq!(engine.normalize(bound, &ample()), Ok(term), "{text}");
        }
    }
}
