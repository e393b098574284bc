//! Deep, wide, exponential and endless programs: bounds on stack, size, steps and bytes.

use std::time::Duration;

use super::{source, stages, value};
use crate::arena::Budget;
use crate::limits::Meter;
use crate::term::Store;
use crate::typed::{Language, Program, Style};
use crate::{Cancel, Error, Limits, Stop};

fn on_a_small_stack(test: impl FnOnce() -> Result<(), Error> + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    assert_eq!(thread.spawn(test).unwrap().join().unwrap(), Ok(()));
}

/// `middle`, inside `depth` copies of `before` and `after`.
fn nest(before: &str, middle: &str, after: &str, depth: usize) -> String {
    before.repeat(depth) + middle + &after.repeat(depth)
}

/// Takes `text` through every operation, and bounds each stage by a multiple of the source.
fn compile(text: &str, expected: &str) -> Result<(), Error> {
    let (limits, style, source) = (&Limits::default(), Style::Linear, source(text));
    let cps = source.cps(style, limits)?;
    let hoisted = cps.convert_closures(style, limits)?.hoist(style, limits)?;
    hoisted.check(limits)?;
    assert!(hoisted.tree.nodes().len() <= 60 * source.tree.nodes().len());
    assert!(value(&source)? == expected && value(&hoisted)? == expected);
    assert!(hoisted.to_text(limits)?.len() <= 200 * text.len());
    source.ty().to_text(limits)?;
    let store = &mut Store::new(&Budget::new(limits.memory));
    source.lower_into(store, &mut Meter::new(limits)).map(drop)
}

#[test]
fn every_operation_takes_a_program_a_million_deep() {
    on_a_small_stack(|| compile(&nest("pred ", "1000007", "", 1_000_000), "7"));
}

/// At this depth a recursion of even 16 bytes a level would overflow the stack.
#[test]
fn every_construct_nests_deeply_in_linear_space() {
    const DEPTH: usize = 10_000;
    on_a_small_stack(|| {
        for (before, middle, after, expected) in [
            ("let x = x + 1 in ", "x", "", "10000"),
            ("let x = ", "x", " in x + 1", "10000"),
            ("let x = ifz x then 1 else x + 1 in ", "x", "", "10000"),
            ("ifz ", "0", " then 1 else 0", "0"),
            ("f (", "0", ")", "10000"),
            ("fun y. ", "x", "", "<fun>"),
        ] {
            let text = nest(before, middle, after, DEPTH);
            compile(&format!("let x = 0; f = fun n. n + 1 in {text}"), expected)?;
        }
        let pairs = nest("(", "0", ", 1)", DEPTH);
        compile(&pairs, &pairs)
    });
}

#[test]
fn a_wide_environment_takes_linear_space() -> Result<(), Error> {
    let lets: String = (0..3_000)
        .map(|n| format!("let x{n} = pred 2 in "))
        .collect();
    let sum: String = (0..3_000).map(|n| format!(" + x{n}")).collect();
    compile(&format!("{lets} (fun y. y {sum}) 0"), "3000")
}

#[test]
fn recursion_a_million_deep_evaluates() {
    on_a_small_stack(|| {
        let program = source("(fix f n. ifz n then 0 else 1 + f (pred n)) 1000000");
        assert_eq!(value(&program)?, "1000000");
        Ok(())
    });
}

#[test]
fn an_endless_loop_meets_the_step_limit_in_constant_space() -> Result<(), Error> {
    let program = source("(fix f x. f (snd x, fst x + 1)) (0, 0) + 0");
    let limits = Limits::default().with_steps(100_000).with_memory(128 << 10);
    for stage in stages(&program, Style::Linear)?.iter().chain([&program]) {
        assert_eq!(stage.evaluate(&limits).err(), Some(Stop::Steps.into()));
    }
    Ok(())
}

#[test]
fn an_endless_recursion_meets_each_limit() {
    let (program, cancel) = (source("(fix f x. 1 + f x) 0"), Cancel::new());
    cancel.cancel();
    for (limits, stop) in [
        (Limits::default().with_steps(1_000), Stop::Steps),
        (Limits::default().with_memory(1 << 20), Stop::Memory),
        (Limits::default().with_time(Duration::ZERO), Stop::Time),
        (Limits::default().with_cancel(cancel), Stop::Cancelled),
    ] {
        assert_eq!(program.evaluate(&limits).err(), Some(stop.into()));
    }
}

#[test]
fn exponential_types_and_values_stay_shared() -> Result<(), Error> {
    let limits = &Limits::default();
    let doubled = |x| {
        format!(
            "let {x} = 0 in {}",
            format!("let {x} = ({x}, {x}) in ").repeat(200)
        )
    };
    let both = doubled('a') + &doubled('b');
    let program = source(&format!("{both} ifz 0 then a else b"));
    assert_eq!(program.ty().to_text(limits), Err(Stop::Output));
    for stage in stages(&program, Style::Linear)? {
        stage.check(limits)?;
        assert_eq!(value(&stage), Err(Stop::Output.into()));
    }
    let refused = Program::parse(&format!("{both} pred a"), Language::Source, limits);
    let Err(Error::IllTyped(fault)) = refused else {
        panic!("{refused:?}");
    };
    assert!(fault.message().len() < 250 && fault.message().ends_with("…`"));
    Ok(())
}

#[test]
fn the_output_limit_is_exact() -> Result<(), Error> {
    let program = source("fun x. let y = (x, 1234) in fun z. let w = y in w");
    let text = program.to_text(&Limits::default())?;
    let within = |bytes| program.to_text(&Limits::default().with_output(bytes as u64));
    assert_eq!(within(text.len() - 1), Err(Stop::Output));
    assert_eq!(within(text.len()), Ok(text));
    Ok(())
}
