//! Cases for the kernel, through its public interface.

mod model;
mod properties;
mod random;
mod scale;

use std::time::Duration;

use super::{Context, Kernel, Kind, KindShape, Shape, Tyc};
use crate::{Cancel, Error, Limits, Stop};

const PRELUDE: &str = r"
prim int : *
prim real : *
prim list : * -> *
var pair : <*, *>
Id = \(a : *). a
Dup = \(a : *). {a, a}
Two = \(f : * -> *). \(x : *). f(f(x))
Mul = \(m : (* -> *) -> * -> *). \(n : (* -> *) -> * -> *). \(f : * -> *). m(n(f))
Gen = \(a : *). \(self : *). [a, self]
";

fn kernel() -> Kernel {
    let mut kernel = Kernel::new();
    kernel.load(PRELUDE, &Limits::default()).unwrap();
    kernel
}

#[track_caller]
fn parse(kernel: &mut Kernel, text: &str) -> Tyc {
    kernel.parse(text, &Limits::default()).unwrap()
}

#[track_caller]
fn check(text: &str, normal: &str, kind: &str) {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let tyc = parse(&mut kernel, text);
    let found = kernel.kind(Context::EMPTY, tyc, &limits).unwrap();
    assert_eq!(kernel.print_kind(found, &limits).unwrap(), kind);
    let found = kernel.normalize(tyc, &limits).unwrap();
    assert_eq!(kernel.print(found, &limits).unwrap(), normal);
}

/// Checks the verdicts without η and with it, both before and after normalizing.
#[track_caller]
fn compare(left: &str, right: &str, verdicts: [bool; 2]) {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let mut sides = [left, right].map(|text| parse(&mut kernel, text));
    for _ in 0..2 {
        let [left, right] = sides;
        let beta = kernel.equivalent(left, right, &limits).unwrap();
        let eta = kernel
            .equivalent_eta(Context::EMPTY, left, right, &limits)
            .unwrap();
        assert_eq!([beta, eta], verdicts);
        sides = [right, left].map(|tyc| kernel.normalize(tyc, &limits).unwrap());
    }
}

/// Checks the class of the error, a part of its message, and the text that it points at.
#[track_caller]
fn refuse(text: &str, is_ill_kinded: bool, message: &str, blamed: &str) {
    let error = kernel().load(text, &Limits::default()).unwrap_err();
    let ((Error::IllTyped(fault), true) | (Error::Invalid(fault), false)) = (&error, is_ill_kinded)
    else {
        panic!("{error:?}")
    };
    assert!(fault.to_string().contains(message), "{fault}");
    assert_eq!(&text[fault.span().unwrap()], blamed);
}

#[test]
fn every_form_is_read_reduced_and_printed() {
    check("Two(list)({int, int})", "list(list({int, int}))", "*");
    check("<int, list>.1(int)", "list(int)", "*");
    check(
        "λ(x : *, y : *). (y, Id(x)) → ()",
        r"\(a : *, b : *). (b, a) -> ()",
        "(*, *) -> *",
    );
    check(
        "(int -> int) -> (int) -> (int, [])",
        "(int -> int) -> int -> (int, [])",
        "*",
    );
    check(
        "<Id(#box(int)), <>, pair.0>",
        "<#box(int), <>, pair.0>",
        "<*, <>, *>",
    );
    check(
        "#fix(Gen, Id(int))",
        r"#fix.0(\(a : *). \(b : *). [a, b], int)",
        "*",
    );
    check(
        r"#fix.1(\(t : *, f : * -> *). <f(t), list>)",
        r"#fix.1(\(a : *, b : * -> *). <b(a), list>)",
        "* -> *",
    );
    check(
        "∀(t : *). #struct(Id(t), int) ~> t",
        "#forall(a : *). #struct(a, int) ~> a",
        "type",
    );
}

#[test]
fn parameters_avoid_the_names_of_constants() {
    let (mut kernel, limits) = (Kernel::new(), Limits::default());
    let text = "prim a : *\nvar c : *\nprim b : *\n\\(x : *, y : *). {a, x, y, c}";
    let tyc = kernel.load(text, &limits).unwrap()[0];
    assert_eq!(
        kernel.print(tyc, &limits).unwrap(),
        r"\(b : *, d : *). {a, b, d, c}"
    );
}

#[test]
fn a_let_is_sequential_and_captures_nothing() {
    check(
        "let Id = Dup; Id = Id(int); in {Id, let Id = real in Id, Id}",
        "{{int, int}, real, {int, int}}",
        "*",
    );
    check(
        r"\(x : *). let y = list(x) in \(x : *). {x, y}",
        r"\(a : *). \(b : *). {b, list(a)}",
        "* -> * -> *",
    );
    refuse("{let y = int in y, y}", false, "not in scope", "y");
    refuse(
        "let y = list(list) in int",
        true,
        "expected kind `*`",
        "list",
    );
    refuse("let y = int, y", false, "`;` or `in`", ",");
}

#[test]
fn shared_parts_are_named_where_their_variables_are_bound() {
    let (mut kernel, limits) = (kernel(), Limits::default());
    kernel.load("prim T1 : *", &limits).unwrap();
    let tyc = parse(
        &mut kernel,
        r"<\(a : *). {[a], [a], [T1]}, \(a : *). {[a], [T1]}>",
    );
    let shared = r"let T3 = [T1] in <\(a : *). let T2 = [a] in {T2, T2, T3}, \(a : *). {[a], T3}>";
    assert_eq!(kernel.print_shared(tyc, &limits).unwrap(), shared);
}

#[test]
fn kind_errors_point_at_the_source() {
    refuse(
        r"(\(a : *, b : *). b)(int)",
        true,
        "expected 2 arguments, found 1",
        r"(\(a : *, b : *). b)(int)",
    );
    refuse(
        "list(Id(int, int))",
        true,
        "expected 1 argument, found 2",
        "Id(int, int)",
    );
    refuse(
        "{int, Two(int)}",
        true,
        "expected kind `* -> *`, found `*`",
        "int",
    );
    refuse(
        "{int, list, int}",
        true,
        "expected kind `*`, found `* -> *`",
        "list",
    );
    refuse("int -> Id", true, "expected kind `*`", "Id");
    refuse("real(int)", true, "expected a function", "real");
    refuse("list(pair.2)", true, "has no component 2", "pair.2");
    refuse("list(int.0)", true, "expected a sequence", "int.0");
    refuse("#fix(Gen)", true, "expected a generator", "Gen");
    refuse(
        "#fix.1(Gen, int)",
        true,
        "a family of 1 has no member 1",
        "#fix.1(Gen, int)",
    );
    refuse("#fix(Gen, list)", true, "expected kind `*`", "list");
    refuse(
        r"(\(a : boxed). a)(int)",
        true,
        "expected kind `boxed`, found `*`",
        "int",
    );
    refuse(
        "Id(#forall(a : *). a)",
        true,
        "found `type`",
        "#forall(a : *). a",
    );
    refuse(
        r"\(a : *). #struct(a)",
        true,
        "expected a constructor",
        "#struct(a)",
    );
    refuse(
        r"Self = \(f : * -> *). f(f)",
        true,
        "expected kind `*`",
        "f",
    );
    refuse("{#(1, 0)}", true, "a variable is free", "#(1, 0)");
}

#[test]
fn syntax_errors_say_what_to_change() {
    refuse("list(lst)", false, "`lst` is not in scope", "lst");
    refuse("list int", false, "arguments go in parentheses", "int");
    refuse("list(list) }", false, "expected the end of the item", "}");
    refuse("{int, real)", false, "expected `,` or `}`", ")");
    refuse("list(int", false, "the item ends here", "");
    refuse(r"\a. a", false, "with its kind", "a");
    refuse(r"\(a : int). a", false, "a kind is", "int");
    refuse(r"\(a : *, a : *). a", false, "two parameters", "a");
    refuse(
        "list((int, int))",
        false,
        "a tuple is written",
        "(int, int)",
    );
    refuse("prim p : * -> (*, *)", false, "cannot stand here", "(*, *)");
    refuse(
        "pair.4294967296",
        false,
        "expected a position",
        "4294967296",
    );
    refuse("#mu(int)", false, "`#fix`", "mu");
    refuse("#box()", false, "one constructor", "#box()");
    refuse("#fix()", false, "generator is missing", "#fix()");
    refuse("#(0, 0)", false, "no binder 0", "0");
    refuse("prim 7 : *", false, "is not a name", "7");
    refuse("prim int : * -> *", false, "already declared", "int");
    refuse("int = real", false, "already declared", "int");
}

#[test]
fn recursive_families_have_no_names_and_are_not_unrolled() {
    let renamed = r"#fix(\(element : *). \(stream : *). [element, stream], Id(int))";
    compare("#fix(Gen, int)", renamed, [true; 2]);
    compare("#fix(Gen, int)", "#fix(Gen, real)", [false; 2]);
    compare("#fix(Gen, int)", "Gen(int)(#fix(Gen, int))", [false; 2]);
}

#[test]
fn a_monotype_never_equals_a_forall() {
    compare("int", "#forall(a : *). Id(real)", [false; 2]);
    compare("Id(int)", "#forall(a : *). Id(int)", [false; 2]);
    compare("#struct(int)", "{Id(int)}", [false; 2]);
    compare("int ~> int", "int -> Id(int)", [false; 2]);
    compare("#forall(a : *). Id(a)", "#forall(b : *). b", [true; 2]);
    compare(
        "#forall(a : *). Id(int)",
        "#forall(a : * -> *). int",
        [false; 2],
    );
}

#[test]
fn eta_respects_kinds() {
    compare(r"\(a : *). list(a)", "list", [false, true]);
    compare(r"\(a : boxed). list(a)", "list", [false, true]);
    compare("<pair.0, pair.1>", "pair", [false, true]);
    compare("<pair.1, pair.0>", "pair", [false; 2]);
    compare("<pair.0>", "pair", [false; 2]);
    compare("({int, int}) -> int", "(int, Id(int)) -> int", [false; 2]);
}

#[test]
fn equivalence_forces_only_what_it_must() {
    let (mut kernel, limits) = (kernel(), Limits::default().with_steps(2));
    let heavy = format!("{}list{}(int)", "Two(".repeat(60), ")".repeat(60));
    for (left, right, verdict) in [
        (
            format!("Dup({heavy})"),
            format!("{{{heavy}, Id({heavy})}}"),
            None,
        ),
        (
            format!("Dup({heavy})"),
            format!("{{{heavy}, {heavy}}}"),
            Some(true),
        ),
        (
            format!("{{Id(int), {heavy}}}"),
            "{real, int}".to_owned(),
            Some(false),
        ),
        (format!("{{{heavy}, int}}"), "{int}".to_owned(), Some(false)),
    ] {
        let (left, right) = (parse(&mut kernel, &left), parse(&mut kernel, &right));
        assert_eq!(kernel.equivalent(left, right, &limits).ok(), verdict);
    }
}

#[test]
fn instantiation_checks_its_arguments() {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let [forall, int, list] =
        ["#forall(a : *). a", "int", "list"].map(|text| parse(&mut kernel, text));
    let mut instantiate =
        |binder, args: &[Tyc]| kernel.instantiate(Context::EMPTY, binder, args, &limits);
    assert_eq!(instantiate(forall, &[int]), Ok(int));
    for args in [&[][..], &[int, int], &[list], &[forall]] {
        assert!(matches!(instantiate(forall, args), Err(Error::IllTyped(_))));
    }
    assert!(matches!(instantiate(int, &[int]), Err(Error::IllTyped(_))));
}

#[test]
fn stale_and_foreign_handles_are_refused() {
    let (mut kernel, mut twin, limits) = (kernel(), kernel(), Limits::default());
    let (kept, outer) = (parse(&mut kernel, "int"), kernel.mark());
    let (stale, inner) = (parse(&mut kernel, "{int}"), kernel.mark());
    assert_eq!(parse(&mut kernel, "int"), kept);
    kernel.rollback(outer).unwrap();
    let reborn = parse(&mut kernel, "{real}");
    assert_ne!(reborn, stale);
    let is_refused = |result: Result<Tyc, Error>| matches!(result, Err(Error::Invalid(_)));
    assert!(is_refused(kernel.normalize(stale, &limits)));
    assert!(is_refused(
        kernel.build(&Shape::Tuple(vec![kept, stale]), &limits)
    ));
    assert!(is_refused(twin.normalize(kept, &limits)));
    assert!(kernel.rollback(inner).is_err() && twin.rollback(outer).is_err());
    assert_eq!(kernel.print(kept, &limits).unwrap(), "int");
    kernel.rollback(outer).unwrap();
    assert!(is_refused(kernel.whnf(reborn, &limits)));
}

#[test]
fn parts_that_could_not_be_printed_are_refused() {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let int = parse(&mut kernel, "int");
    for shape in [
        Shape::Variable { binder: 0, slot: 0 },
        Shape::Primitive("two words".into(), Kind::MONO),
        Shape::Primitive("in".into(), Kind::MONO),
        Shape::Named("int".into(), Kind::MONO),
        Shape::Function(vec![Kind::TYPE], int),
    ] {
        assert!(
            matches!(kernel.build(&shape, &limits), Err(Error::Invalid(_))),
            "{shape:?}"
        );
    }
    assert!(
        kernel
            .build_kind(&KindShape::Sequence(vec![Kind::TYPE]), &limits)
            .is_err()
    );
}

#[test]
fn names_follow_rollbacks_and_failed_loads() {
    let (mut kernel, limits) = (kernel(), Limits::default());
    let (id, dup, mark) = (
        parse(&mut kernel, "Id"),
        parse(&mut kernel, "Dup"),
        kernel.mark(),
    );
    assert!(kernel.load("Id = Dup\nlist(list)", &limits).is_err());
    assert_eq!(parse(&mut kernel, "Id"), id);
    kernel.define("Id", dup, &limits).unwrap();
    assert_eq!(parse(&mut kernel, "Id"), dup);
    kernel.rollback(mark).unwrap();
    assert_eq!(parse(&mut kernel, "Id"), id);
}

#[test]
fn every_limit_stops_a_call_and_leaves_the_kernel_usable() {
    let (mut kernel, ample) = (kernel(), Limits::default());
    let huge = parse(
        &mut kernel,
        &format!("{}list{}(int)", "Two(".repeat(60), ")".repeat(60)),
    );
    let (small, cancel) = (parse(&mut kernel, "Two(list)(int)"), Cancel::new());
    let canceller = std::thread::spawn({
        let cancel = cancel.clone();
        move || cancel.cancel()
    });
    for (limits, stop) in [
        (ample.clone().with_cancel(cancel), Stop::Cancelled),
        (ample.clone().with_steps(1000), Stop::Steps),
        (ample.clone().with_memory(1 << 20), Stop::Memory),
        (
            ample.clone().with_time(Duration::from_millis(2)),
            Stop::Time,
        ),
    ] {
        assert_eq!(kernel.normalize(huge, &limits), Err(stop.into()));
        assert!(kernel.memory() < 1 << 16);
    }
    canceller.join().unwrap();
    let moved = std::thread::spawn(move || {
        let normal = kernel.normalize(small, &ample).unwrap();
        [15, 14].map(|bytes| kernel.print(normal, &ample.clone().with_output(bytes)))
    });
    assert_eq!(
        moved.join().unwrap(),
        [Ok("list(list(int))".into()), Err(Stop::Output.into())]
    );
}

#[test]
fn an_unchecked_omega_meets_a_limit() {
    let (mut kernel, limits) = (Kernel::new(), Limits::default().with_steps(1000));
    let mut build = |shape| kernel.build(&shape, &limits).unwrap();
    let x = build(Shape::Variable { binder: 1, slot: 0 });
    let body = build(Shape::Application(x, vec![x]));
    let half = build(Shape::Function(vec![Kind::MONO], body));
    let omega = build(Shape::Application(half, vec![half]));
    assert_eq!(kernel.whnf(omega, &limits), Err(Stop::Steps.into()));
}
