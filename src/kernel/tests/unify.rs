//! Unification, and the embedder's equalities.

use super::*;

const CONSTANTS: &str = r"
    rigid zero succ pair
    function pred fst snd
    n: pred (succ n) -> n
    a b: fst (pair a b) -> a
    a b: snd (pair a b) -> b
    first = \a b. a
    id = \a. a";

/// What comes of unifying two texts in the metavariables `m` and `n`, and the variables `x` and `y`.
fn unify(left: &str, right: &str) -> String {
    let mut kernel = kernel(CONSTANTS);
    let metas = [(); 2].map(|()| kernel.meta().unwrap().1);
    let values = [
        metas[0],
        metas[1],
        kernel.fresh().unwrap(),
        kernel.fresh().unwrap(),
    ];
    let [left, right] = [left, right].map(|text| value_in(&mut kernel, "m n x y", &values, text));
    let verdict = match kernel.unify(left, right).unwrap() {
        Unified::Solved => Some("solved".to_owned())
            .filter(|_| kernel.equal(left, right).unwrap())
            .unwrap(),
        Unified::Impossible(_) => "impossible".to_owned(),
        Unified::Blocked(metas) => format!(
            "blocked on {:?}",
            Vec::from_iter(metas.iter().map(|it| it.number()))
        ),
    };
    let [m, n] = metas.map(|meta| kernel.quote(meta, Level::ZERO, Unfold::Nothing).unwrap());
    format!(
        "{verdict}: {}, {}",
        kernel.print(m).unwrap(),
        kernel.print(n).unwrap()
    )
}

#[test]
fn patterns_are_solved_and_the_rest_waits() {
    for (left, right, expected) in [
        ("m y x", "pair x (id y)", r"solved: \a b. pair b (id a), ?1"),
        (r"\z. m z", r"\z. succ z", r"solved: \a. succ a, ?1"),
        ("m x", "first x y", r"solved: \a. a, ?1"),
        ("m x", "n x y", r"solved: ?0, \a b. ?0 a"),
        ("m", "id m", "solved: ?0, ?1"),
        (
            "pair (pred m) m",
            "pair zero (succ n)",
            "solved: succ zero, zero",
        ),
        ("first m n", "first zero zero", "solved: zero, ?1"),
        ("pred (x m)", "pred (x zero)", "solved: zero, ?1"),
        ("m x", "succ y", "impossible: ?0, ?1"),
        ("m", "succ m", "impossible: ?0, ?1"),
        ("pair m zero", "pair zero (succ n)", "impossible: ?0, ?1"),
        ("m", r"\z. succ m", "impossible: ?0, ?1"),
        ("m x y", r"\z. m y x z", "blocked on [0]: ?0, ?1"),
        ("m zero", "zero", "blocked on [0]: ?0, ?1"),
        ("m x x", "x", "blocked on [0]: ?0, ?1"),
        ("m", "succ (n y)", "blocked on [0, 1]: ?0, ?1"),
        ("m x", "x (m zero)", "blocked on [0]: ?0, ?1"),
        (
            "pair (pred m) n",
            "pair zero zero",
            "blocked on [0]: ?0, zero",
        ),
    ] {
        assert_eq!(unify(left, right), expected, "{left} = {right}");
    }
}

#[test]
fn undoing_takes_back_all_that_rested_on_a_solution() {
    let mut kernel = kernel(CONSTANTS);
    let (_, meta) = kernel.meta().unwrap();
    let held = value_in(&mut kernel, "m", &[meta], r"(\n. pair n (id n)) (pred m)");
    for solution in ["zero", "succ zero"] {
        let (mark, successor) = (
            kernel.mark(),
            value(&mut kernel, &format!("succ ({solution})")),
        );
        kernel.solve(meta, successor).unwrap();
        assert!(kernel.solve(meta, successor).is_err());
        let expected = normal(&mut kernel, &format!("pair ({solution}) ({solution})"));
        assert_eq!(show(&mut kernel, held), expected);
        kernel.undo(mark);
        assert_eq!(show(&mut kernel, held), "pair (pred ?0) (pred ?0)");
    }
}

#[test]
fn a_hook_that_panics_leaves_nothing_solved() {
    let mut kernel = kernel(CONSTANTS);
    let (_, meta) = kernel.meta().unwrap();
    let [left, right] =
        ["pair m a", "pair zero b"].map(|it| value_in(&mut kernel, "m", &[meta], it));
    let mut hook = |kernel: &mut Kernel, _| {
        assert!(show(kernel, meta) != "zero", "it is solved");
        Ok(Answer::Decline)
    };
    assert_eq!(
        panic_message(|| kernel.unify_with(left, right, &mut hook)),
        "it is solved"
    );
    assert_eq!(show(&mut kernel, meta), "?0");
}

#[test]
fn a_hook_gives_pairs_their_eta_rule() {
    let mut kernel = kernel(CONSTANTS);
    let (pair, projections) = (
        kernel.find("pair").unwrap(),
        ["fst", "snd"].map(|it| value(&mut kernel, it)),
    );
    let mut eta = |kernel: &mut Kernel, question: Question| {
        let is_pair = |side| matches!(kernel.force(side, Unfold::Nothing), Ok(Form::Neutral(Head::Constant(it), _)) if it == pair);
        if question.stage != Stage::Mismatch || !question.pair.into_iter().any(is_pair) {
            return Ok(Answer::Decline);
        }
        let parts = projections.map(|it| question.pair.map(|side| kernel.apply(it, side).unwrap()));
        Ok(Answer::Pairs(parts.to_vec()))
    };
    let [whole, parts, swapped] = [
        r"\p. id (f p)",
        r"\p. id (f (pair (fst p) (snd p)))",
        r"\p. id (f (pair (fst p) (fst p)))",
    ]
    .map(|it| value(&mut kernel, it));
    assert_eq!(
        (
            kernel.equal(whole, parts),
            kernel.compare(whole, parts, &mut eta)
        ),
        (Ok(false), Ok(None))
    );
    let differing = kernel.compare(whole, swapped, &mut eta).unwrap().unwrap();
    let differing =
        differing.map(|part| kernel.quote(part, kernel.depth(), Unfold::Nothing).unwrap());
    assert_eq!(
        differing,
        ["snd p", "fst p"].map(|text| open(&mut kernel, "p", text))
    );

    // A hook that never comes to an end meets the limit, and one that panics leaves the kernel usable.
    kernel.set_limits(limits().with_steps(1_000));
    let spin = value(&mut kernel, OMEGA);
    let endless = kernel.compare(whole, parts, &mut |kernel, _| {
        kernel.equal(spin, whole).map(|_| Answer::Equal)
    });
    assert_eq!(endless, Err(Stop::Steps.into()));
    assert_eq!(
        panic_message(|| kernel.compare(whole, parts, &mut |_, _| panic!("hook"))),
        "hook"
    );
    let mut in_scope = |kernel: &mut Kernel, _| {
        let _open = kernel.open();
        Ok(Answer::Pairs(vec![
            ["young a", "young b"].map(|it| value(kernel, it)),
        ]))
    };
    let message = panic_message(|| kernel.compare(whole, parts, &mut in_scope));
    assert!(message.contains("a scope still open"), "{message}");
    assert_eq!(kernel.compare(whole, parts, &mut eta), Ok(None));
}

#[test]
fn the_occurs_check_sees_through_definitions_and_frozen_stores() {
    let mut kernel = kernel(&format!(
        "{CONSTANTS}\n function same\n a: same a a -> zero"
    ));
    let (_, meta) = kernel.meta().unwrap();
    let term = kernel.quote(meta, Level::ZERO, Unfold::Nothing).unwrap();
    kernel.define("hole", term).unwrap();
    let around = value(&mut kernel, "succ hole");
    assert!(matches!(
        kernel.unify(meta, around),
        Ok(Unified::Impossible(_))
    ));
    let mut kernel = kernel.freeze().kernel(limits());
    let [left, right] = ["same hole zero", "zero"].map(|text| value(&mut kernel, text));
    assert!(matches!(kernel.unify(left, right), Ok(Unified::Blocked(_))));
}

#[test]
fn with_eta_a_partial_call_is_a_lambda() {
    let mut kernel = kernel("function second\n a b: second a b -> b");
    assert_eq!(equal(&mut kernel, "second p", "second q").0, Ok(false));
    kernel.set_eta(true);
    assert_eq!(equal(&mut kernel, "second p", "second q").0, Ok(true));
}

#[test]
fn a_hook_that_hands_its_pair_back_meets_the_limit() {
    let mut kernel = Kernel::new(limits().with_steps(10_000));
    let (left, right) = (value(&mut kernel, "p"), value(&mut kernel, "q"));
    let verdict = kernel.compare(left, right, &mut |_, question| {
        Ok(Answer::Pairs(vec![question.pair]))
    });
    assert_eq!(verdict, Err(Stop::Steps.into()));
}
