//! The readers of type constructors and of typed programs get the same text. What they accept must
//! be read back from print, and keep its kind or its type and value when it is reduced or compiled.

#![no_main]

use knorm::Error;
use knorm::tyc::{Context, Kernel};
use knorm::typed::{Language, Program, Style};
use knorm_fuzz::{ample, answer, limits, read};

libfuzzer_sys::fuzz_target!(|text: &str| {
    constructors(text);
    for language in [Language::Source, Language::Target, Language::Hoisted] {
        program(text, language);
    }
});

fn constructors(text: &str) -> Option<()> {
    let (mut kernel, limits) = (Kernel::new(), limits());
    kernel
        .load("prim int : *\nprim list : * -> *", &limits)
        .unwrap();
    let tyc = read(text, kernel.load(text, &limits))?.pop()?;
    let kind = answer(kernel.kind(Context::EMPTY, tyc, &limits))?;
    let normal = answer(kernel.normalize(tyc, &limits))?;
    let least = answer(kernel.kind(Context::EMPTY, normal, &limits))?;
    assert!(answer(kernel.is_subkind(least, kind, &limits))?);
    assert!(answer(kernel.equivalent(tyc, normal, &limits))?);
    assert!(answer(kernel.equivalent_eta(
        Context::EMPTY,
        tyc,
        normal,
        &limits
    ))?);
    for tyc in [tyc, normal] {
        for print in [Kernel::print, Kernel::print_shared] {
            let printed = answer(print(&mut kernel, tyc, &limits))?;
            let again = kernel.parse(&printed, &ample()).expect(&printed);
            assert_eq!(kernel.normalize(again, &ample()), Ok(normal), "{printed}");
        }
    }
    Some(())
}

fn program(text: &str, language: Language) -> Option<()> {
    let limits = limits();
    let mut program = read(text, Program::parse(text, language, &limits))?;
    let printed = program.to_text(&limits).ok()?;
    let again = Program::parse(&printed, language, &ample()).expect(&printed);
    assert_eq!(
        again.ty().to_text(&limits).ok()?,
        program.ty().to_text(&limits).ok()?,
        "{printed}"
    );
    let expected = value(&program);
    let agrees = |other: &Program| {
        value(other)
            .zip(expected.as_ref())
            .is_none_or(|it| it.0 == *it.1)
    };
    assert!(agrees(&again), "{printed}");

    let passes = [Program::cps, Program::convert_closures, Program::hoist];
    let done = match language {
        Language::Source => 0,
        Language::Target => 2,
        _ => 3,
    };
    let style = [Style::Linear, Style::Literal][text.len() % 2];
    for pass in &passes[done..] {
        program = answer(pass(&program, style, &limits))?;
        answer(program.check(&limits))?;
        assert!(agrees(&program));
    }
    Some(())
}

/// The value of `program` as text, unless a limit was met.
fn value(program: &Program) -> Option<String> {
    match program.evaluate(&limits()) {
        Ok(value) => value.to_text(&limits()).ok(),
        Err(Error::Stopped(_)) => None,
        Err(overflow) => Some(overflow.to_string()),
    }
}
