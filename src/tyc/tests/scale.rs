//! Shared, deep, wide and numerous constructors. Work is bounded by steps and bytes, not by time:
//! every memo entry takes memory, so a memory limit catches a traversal that forgets sharing.

use std::fmt::Write;

use num_bigint::BigUint;

use super::{kernel, parse};
use crate::tyc::{Context, Kernel, Kind, KindShape, Shape};
use crate::{Limits, Stop};

fn nest(opener: &str, depth: usize, core: &str, closer: &str) -> String {
    format!("{}{core}{}", opener.repeat(depth), closer.repeat(depth))
}

fn church(n: usize) -> String {
    format!(r"(\(f : * -> *). \(x : *). {})", nest("f(", n, "x", ")"))
}

#[test]
fn towers_compare_in_linear_steps_and_have_exact_sizes() {
    let (mut kernel, limits) = (
        kernel(),
        Limits::default().with_steps(4000).with_memory(4 << 20),
    );
    let left = parse(&mut kernel, &format!("{}(Dup)(int)", church(1000)));
    let [right, wrong] = ["int", "real"].map(|leaf| {
        parse(
            &mut kernel,
            &format!("Mul(Two)({})(Dup)({leaf})", church(500)),
        )
    });
    assert_eq!(kernel.equivalent(left, right, &limits), Ok(true));
    assert_eq!(kernel.equivalent(left, wrong, &limits), Ok(false));
    assert_eq!(
        kernel.equivalent_eta(Context::EMPTY, left, right, &limits),
        Ok(true)
    );
    let normal = kernel.normalize(right, &limits).unwrap();
    assert_eq!(
        kernel.size(normal, &limits),
        Ok((BigUint::from(2_u8) << 1000) - 1_u8)
    );
    assert_eq!(
        kernel.print(normal, &limits.with_output(u64::MAX)),
        Err(Stop::Output.into())
    );
}

#[test]
fn the_output_limit_is_exact_for_shared_open_constructors() {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let tower = format!(r"\(t : *). {}(Dup)({{t, int}})", church(13));
    let wide = (0..30)
        .map(|at| format!("p{at} : *"))
        .collect::<Vec<_>>()
        .join(", ");
    let tyc = parse(&mut kernel, &format!(r"<{tower}, \({wide}). {tower}>"));
    let normal = kernel.normalize(tyc, &limits).unwrap();
    let text = kernel.print(normal, &limits).unwrap();
    assert_eq!(parse(&mut kernel, &text), normal);
    let mut print = |bytes| kernel.print(normal, &limits.clone().with_output(bytes as u64));
    assert_eq!(print(text.len() - 1), Err(Stop::Output.into()));
    assert_eq!(print(text.len()), Ok(text));
}

#[test]
fn shared_open_constructors_are_kind_checked_once() {
    const DEPTH: u32 = 500;
    let (mut kernel, limits) = (Kernel::new(), Limits::default().with_memory(4 << 20));
    let higher = kernel
        .build_kind(&KindShape::Sequence(vec![]), &limits)
        .unwrap();
    let context = kernel.bind(Context::EMPTY, &[Kind::MONO], &limits).unwrap();
    let context = kernel.bind(context, &[Kind::MONO], &limits).unwrap();
    // Each level is shared between two binders of different kinds, so there are 2^DEPTH contexts.
    for (leaf, companion) in [(DEPTH + 1, None), (1, Some(2))] {
        let mut build = |shape| kernel.build(&shape, &limits).unwrap();
        let mut tower = build(Shape::Variable {
            binder: leaf,
            slot: 0,
        });
        for _ in 0..DEPTH {
            let mut items = [Kind::MONO, higher]
                .map(|kind| build(Shape::Function(vec![kind], tower)))
                .to_vec();
            items.extend(companion.map(|binder| build(Shape::Variable { binder, slot: 0 })));
            tower = build(Shape::Sequence(items));
            if companion.is_some() {
                tower = build(Shape::Projection(tower, 2));
            }
        }
        kernel.kind(context, tower, &limits).unwrap();
    }
}

#[test]
fn a_long_result_takes_under_200_bytes_a_node() {
    let (mut kernel, limits) = (kernel(), Limits::default().with_memory(200 * 100_000));
    let power = nest(&format!("Mul({})(", church(10)), 4, &church(10), ")");
    let tyc = parse(&mut kernel, &format!("{power}(list)(int)"));
    let normal = kernel.normalize(tyc, &limits).unwrap();
    assert!(kernel.print(normal, &limits).unwrap() == nest("list(", 100_000, "int", ")"));
}

#[test]
fn definitions_take_linear_memory() {
    const COUNT: usize = 20_000;
    let mut text = "F0 = list\n".to_owned();
    for at in 1..=COUNT {
        writeln!(
            text,
            r"F{at} = \(a : *). <F{}(list(a)), F{}>.0",
            at - 1,
            at / 2
        )
        .unwrap();
    }
    let (mut kernel, limits) = (kernel(), Limits::default().with_memory(2000 * COUNT));
    kernel.load(&text, &limits).unwrap();
    assert_eq!(kernel.steps(), 0);
    let last = parse(&mut kernel, &format!("F{COUNT}(int)"));
    let normal = kernel.normalize(last, &limits).unwrap();
    assert_eq!(kernel.size(normal, &limits), Ok((2 * COUNT + 3).into()));
}

#[test]
fn depth_and_width_never_become_call_depth() {
    const DEPTH: usize = 30_000;
    let params = (0..DEPTH)
        .map(|at| format!("p{at} : *"))
        .collect::<Vec<_>>()
        .join(", ");
    let uses = (0..DEPTH)
        .rev()
        .map(|at| format!("p{at}"))
        .collect::<Vec<_>>()
        .join(", ");
    let texts = [
        nest("Id(", DEPTH, "int", ")"),
        nest("{", DEPTH, "Id(int)", ", int}"),
        nest("<", DEPTH, "int", ">") + &".0".repeat(DEPTH),
        nest("int -> ", DEPTH, "Id(int)", ""),
        format!(
            r"(\(far : *). {})(int)",
            nest(r"\(a : *). <far, ", DEPTH, "a", ">")
        ),
        format!(r"\(f : {}). Id(int)", nest("(", DEPTH, "*", " -> *)")),
        format!(
            r"(\({params}). {{{uses}}})({}real)",
            "int, ".repeat(DEPTH - 1)
        ),
    ];
    let check = move || {
        for text in texts {
            let (mut kernel, limits) = (kernel(), Limits::default());
            let (tyc, mark) = (parse(&mut kernel, &text), kernel.mark());
            let head = kernel.whnf(tyc, &limits).unwrap();
            kernel.kind(Context::EMPTY, head, &limits).unwrap();
            let normal = kernel.normalize(tyc, &limits).unwrap();
            let printed = kernel.print(normal, &limits).unwrap();
            kernel.rollback(mark).unwrap();
            let reread = parse(&mut kernel, &printed);
            assert_eq!(kernel.equivalent(tyc, reread, &limits), Ok(true));
        }
    };
    std::thread::Builder::new()
        .stack_size(128 << 10)
        .spawn(check)
        .unwrap()
        .join()
        .unwrap();
}

/// `\(a0 : *). let a1 = … in … a{length}`, where `link` has `_` for the name before.
fn chain(link: &str, length: usize) -> String {
    let bind = |n| {
        format!(
            "let a{} = {} in ",
            n + 1,
            link.replace('_', &format!("a{n}"))
        )
    };
    let bindings = String::from_iter((0..length).map(bind));
    format!(r"\(a0 : *). {bindings}a{length}")
}

#[test]
fn an_open_part_is_named_outside_the_binders_that_it_ignores() {
    let (mut kernel, limits) = (kernel(), Limits::default().with_memory(64 << 20));
    for link in [r"{_, #fix(\(z : *). _)}", r"{_, #fix(\(z : *). {z, _})}"] {
        let tyc = parse(&mut kernel, &chain(link, 70));
        let normal = kernel.normalize(tyc, &limits).unwrap();
        let text = kernel.print_shared(normal, &limits).unwrap();
        assert!(text.len() < 150_000, "{} bytes", text.len());
        let reread = parse(&mut kernel, &text);
        assert_eq!(kernel.normalize(reread, &limits), Ok(normal));
    }
}

#[test]
fn abbreviations_under_binders_take_linear_memory() {
    let (mut kernel, limits) = (kernel(), Limits::default().with_memory(16 << 20));
    let text = chain(r"#fix(\(z : *). {z, _})", 5_000);
    let tyc = kernel.parse(&text, &limits).unwrap();
    let normal = kernel.normalize(tyc, &limits).unwrap();
    assert_eq!(kernel.size(normal, &limits), Ok(BigUint::from(20_002_u32)));
    assert_eq!(
        kernel.print_shared(normal, &limits),
        kernel.print(normal, &limits)
    );
}

#[test]
fn eta_passes_curried_binders_in_linear_memory() {
    const BINDERS: usize = 5_000;
    let (mut kernel, limits) = (kernel(), Limits::default().with_memory(16 << 20));
    let binders = String::from_iter((0..BINDERS).map(|n| format!(r"\(a{n} : *). ")));
    let spine = String::from_iter((1..BINDERS).map(|n| format!("(a{n})")));
    let kind = "* -> ".repeat(BINDERS);
    let text =
        format!("prim many : {kind}*\nmany\n{binders}many(a0){spine}\n{binders}many(a1){spine}");
    let [short, long, wrong] = kernel.load(&text, &limits).unwrap()[..] else {
        panic!("there are three expressions");
    };
    for (left, right, is_equal) in [(short, long, true), (wrong, short, false)] {
        let verdict = kernel.equivalent_eta(Context::EMPTY, left, right, &limits);
        assert_eq!(verdict, Ok(is_equal));
    }
}
