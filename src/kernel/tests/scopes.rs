//! Scopes, frames and frozen stores.

use super::*;

fn many_definitions(count: usize) -> Kernel {
    let mut kernel = kernel(r"d0 = \x. x");
    let x = kernel.var(Index::ZERO).unwrap();
    let mut last = kernel.find("d0").unwrap();
    for number in 1..count {
        let body = kernel
            .app(last, x)
            .and_then(|body| kernel.lam(body))
            .unwrap();
        last = kernel.define(&format!("d{number}"), body).unwrap();
    }
    kernel
}

#[test]
fn queries_in_scopes_run_in_constant_memory() {
    let mut kernel = many_definitions(100_000);
    let [x, repeat] = [r"\x. x", "300"].map(|text| kernel.parse(text).unwrap());
    let mut held = Vec::new();
    for query in 0..400_000 {
        kernel.scoped(|kernel| {
            let [earlier, later] =
                [0, 1].map(|more| kernel.find(&format!("d{}", query % 99_999 + more)).unwrap());
            let own = kernel.declare(&format!("q{query}")).unwrap();
            let mut body = kernel.app(own, x).unwrap();
            if query % 200 == 0 {
                // This one gets hot, and so has code of its own.
                let step = kernel
                    .var(Index::ZERO)
                    .and_then(|it| kernel.apps(it, &[body]))
                    .and_then(|it| kernel.lam(it))
                    .unwrap();
                let start = open(kernel, "", r"let rec eat = \x. eat in eat");
                body = kernel.apps(repeat, &[step, start]).unwrap();
                let hot = kernel.eval(body, Env::EMPTY).unwrap();
                assert_eq!(kernel.force(hot, Unfold::Definitions), Ok(Form::Lambda));
            }
            let name = kernel.define("Local.name", body).unwrap();
            let [left, right] = [earlier, later].map(|fun| {
                kernel
                    .app(fun, name)
                    .and_then(|it| kernel.eval(it, Env::EMPTY))
                    .unwrap()
            });
            assert_eq!(kernel.equal(left, right), Ok(true));
        });
        assert!(kernel.memory() < 64 << 20);
        if query % 100_000 == 99_999 {
            kernel.trim();
            held.push(kernel.memory());
        }
    }
    // The tables of names and of nodes may each take one step up, to make room for what was deleted.
    assert!(held[3] < held[0] + (3 << 19), "{held:?}");
}

#[test]
fn code_dies_with_its_scope() {
    let mut kernel = kernel(r"twice = \f x. f (f x)");
    let (outer, mut sizes) = (value(&mut kernel, r"\x. 200 (\y. y) x"), Vec::new());
    for round in 0..3_000 {
        kernel.scoped(|kernel| {
            let operands = (0..12)
                .map(|bit| if round >> bit & 1 == 1 { " a" } else { " y" })
                .collect::<String>();
            let text = format!(r"outer (100 (\y. (\k. k{operands}) (12 (\r x. r) y)) a{round})");
            let hot = value_in(kernel, "outer", &[outer], &text);
            assert_eq!(show(kernel, hot), format!("a{round}"));
        });
        sizes.push(kernel.machine.code_size());
    }
    assert!(
        sizes[2_999] <= 2 * sizes[99],
        "{} and then {}",
        sizes[99],
        sizes[2_999]
    );
}

#[test]
fn a_kernel_on_a_frozen_store_starts_with_nothing() {
    let frozen = many_definitions(100_000).freeze();
    let mut kernel = frozen.kernel(limits());
    assert_eq!(kernel.memory(), 0);
    assert_eq!(equal(&mut kernel, "d99999 a", "d99998 a").0, Ok(true));
    assert!(kernel.memory() < 400 << 10, "{}", kernel.memory());
    let frozen = frozen.thaw(limits()).unwrap_err();
    drop(kernel);
    assert_eq!(normal(&mut frozen.thaw(limits()).unwrap(), "d9 a"), "a");
}

#[test]
fn scopes_nest_and_unwind_and_leave_outer_values_valid() {
    let mut kernel = kernel("");
    let outer = value(&mut kernel, r"(\x. x x) p");
    let (term, inner) = kernel.scoped(|kernel| {
        let (term, inner) = (kernel.declare("+").unwrap(), value(kernel, "q q"));
        let job = |kernel: &mut Kernel| panic!("{}", kernel.declare("rec").is_ok());
        assert_eq!(panic_message(|| kernel.scoped(job)), "true");
        assert_eq!((kernel.find("rec"), kernel.name(term)), (None, Some("+")));
        assert_eq!([outer, inner].map(|it| show(kernel, it)), ["p p", "q q"]);
        (term, inner)
    });
    kernel.declare("Nat.add").unwrap();
    value(&mut kernel, "r r");
    assert_eq!(show(&mut kernel, outer), "p p");
    assert!(panic_message(|| kernel.view(term)).contains("a scope that has ended"));
    assert!(panic_message(|| kernel.apply(outer, inner)).contains("has been released"));
    let mut other = Kernel::new(limits());
    value(&mut other, "p");
    assert!(panic_message(|| other.apply(outer, outer)).contains("another kernel"));
}

#[test]
fn a_stream_is_consumed_in_constant_memory() {
    let mut kernel = Kernel::new(limits().with_memory(12 << 20));
    kernel.set_streaming(true);
    let (frame, mut input) = (kernel.frame(), kernel.meta().unwrap().1);
    let mut output = value_in(
        &mut kernel,
        "input",
        &[input],
        r"let rec copy = \s. s (\h t. out h (copy t)) in copy input",
    );
    let cell = open(&mut kernel, "rest", r"\k. k item rest");
    for _ in 0..400_000 {
        assert!(matches!(
            kernel.force(output, Unfold::Nothing),
            Ok(Form::Neutral(Head::Meta(_), _))
        ));
        let (_, rest) = kernel.meta().unwrap();
        let solution = kernel
            .bind(Env::EMPTY, rest)
            .and_then(|env| kernel.eval(cell, env))
            .unwrap();
        kernel.solve(input, solution).unwrap();
        let Ok(Form::Neutral(Head::Constant(_), parts)) = kernel.force(output, Unfold::Nothing)
        else {
            panic!("an item has come in");
        };
        let mut kept = [rest, parts.get(1).unwrap()];
        kernel.release(frame, &mut kept).unwrap();
        [input, output] = kept;
    }
}

#[test]
fn shifting_and_instantiating_keep_their_scopes() {
    let mut kernel = kernel("");
    let (body, arg) = (
        open(&mut kernel, "a b x", r"\y. x a y"),
        open(&mut kernel, "a b", r"\z. z b"),
    );
    let expected = open(&mut kernel, "a b", r"\y. (\z. z b) a y");
    assert_eq!(kernel.instantiate(body, &[arg]), Ok(expected));
    let shifted = open(&mut kernel, "a b c d", r"\z. z b");
    assert_eq!(
        (kernel.shift(arg, 2), kernel.shift(shifted, -2)),
        (Ok(shifted), Ok(arg))
    );
    assert!(kernel.shift(shifted, -3).is_err());
    assert_eq!(
        [0, 1, 2].map(|index| kernel.mentions(body, Index::new(index)).unwrap()),
        [true, false, true]
    );
}
