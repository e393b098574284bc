use super::super::closure::{Closure, Env};
use super::*;
use crate::Limits;
use crate::calculus::testing::{OMEGA, parse, store};
use crate::generate::specimen;

/// The β steps through which the theorem holds for `term`, and whether they reach a normal form.
#[track_caller]
fn holds(store: &mut Store, term: TermId, steps: u64, label: impl fmt::Display) -> (u64, bool) {
    let (limits, mut agreed) = (Limits::default().with_steps(steps), 0);
    let mut meter = Meter::new(&limits);
    match check(
        &mut Run::new(store, term, Strategy::Normal, &mut meter),
        &mut agreed,
    ) {
        Ok(None) => (agreed, true),
        Ok(Some(mismatch)) => panic!("{label}: {mismatch}"),
        Err(stop) => {
            assert_eq!((stop, agreed), (Stop::Steps, steps), "{label}");
            (agreed, false)
        }
    }
}

#[test]
fn it_holds_on_every_closed_term_up_to_22_bits() {
    let mut store = store();
    let (mut closed, mut normalizing) = (0, 0);
    for bits in 0..=22 {
        for (number, term) in specimen::all_closed(&mut store, bits)
            .into_iter()
            .enumerate()
        {
            let (_, ends) = holds(
                &mut store,
                term,
                30,
                format_args!("term {number} of {bits} bits"),
            );
            (closed, normalizing) = (closed + 1, normalizing + u32::from(ends));
        }
    }
    // OEIS A114852, and John Tromp's counts of the terms with no normal form.
    assert_eq!((closed, closed - normalizing), (6_069, 9));
}

#[test]
fn it_holds_on_random_open_terms() {
    let mut store = store();
    let mut beta = 0;
    for seed in 0..600 {
        let term = specimen::open(&mut store, seed, 5 + (seed % 30) as u32);
        beta += holds(&mut store, term, 10, format_args!("seed {seed}")).0;
    }
    assert!(beta > 1_000, "only {beta} β steps were checked");
}

#[test]
fn it_holds_along_a_loop_and_through_arithmetic() {
    let mut store = store();
    let [omega, power] = [OMEGA, "2 3"].map(|text| parse(&mut store, text));
    assert_eq!(holds(&mut store, omega, 40, OMEGA), (40, false));
    assert_eq!(holds(&mut store, power, 40, "2 3"), (8, true));
}

/// Figure 6, with `sabotage` done to it after each step.
struct Broken<'a> {
    kn: Kn<'a>,
    heap: &'a Heap<'a>,
    sabotage: Sabotage,
}

type Sabotage = for<'a> fn(Rule, &mut Kn<'a>, &'a Heap<'a>, &mut Meter);

impl Follower for Broken<'_> {
    fn name(&self) -> &'static str {
        "broken"
    }

    fn step(&mut self, meter: &mut Meter) -> Result<Option<Rule>, Stop> {
        let rule = self.kn.step(meter)?;
        Ok(rule.inspect(|rule| (self.sabotage)(rule, &mut self.kn, self.heap, meter)))
    }

    fn read(&self, out: &mut Store, meter: &mut Meter) -> Result<Reading, Stop> {
        self.kn.read(out, meter)
    }
}

/// The report on `text`, with the production loop following `strategy`.
fn failure(text: &str, strategy: Strategy, sabotage: Sabotage) -> String {
    let (mut store, limits) = (store(), Limits::default());
    let (root, mut meter) = (parse(&mut store, text), Meter::new(&limits));
    let heap = Heap::new(store.budget());
    let term = pure::load(&heap.terms, &store, root, &mut meter).unwrap();
    let mut broken = Broken {
        kn: Kn::new(&heap, term),
        heap: &heap,
        sabotage,
    };
    let mut run = Run::new(&mut store, root, strategy, &mut meter);
    check_against(&mut run, term, vec![&mut broken], &mut 0)
        .unwrap()
        .unwrap()
        .to_string()
}

#[test]
fn a_machine_that_binds_the_wrong_operand_is_caught() {
    let report = failure(r"(\x y. x) a b", Strategy::Normal, |rule, kn, _, _| {
        if rule == "5"
            && let Some(Frame::Operand(next)) = kn.stack.last_mut()
            && let Control::Closure(Closure::Proper(_, env)) = kn.control
        {
            *next = env.split().unwrap().0;
        }
    });
    assert_eq!(
        report,
        "at step 4 of broken (rule 5, β step 1), the state stands for `(λ.a) a`, where normal order has `(λ.a) b`"
    );
}

#[test]
fn an_administrative_step_that_changes_the_term_is_caught() {
    let report = failure(r"\x y. x", Strategy::Normal, |rule, kn, _, _| {
        if rule == "3" {
            kn.control = Control::Closure(Closure::Level(kn.level));
        }
    });
    assert_eq!(
        report,
        "at step 5 of broken (rule 3, β step 0), the state stands for `λ.λ.0`, where normal order has `λ.λ.1`"
    );
}

#[test]
fn an_ill_formed_state_is_caught() {
    let keeps_its_level = failure(r"f (\x. x) y", Strategy::Normal, |rule, kn, _, _| {
        kn.level += u32::from(rule == "9")
    });
    assert_eq!(
        keeps_its_level,
        "at step 9 of broken (rule 9, β step 0), the state is not well formed"
    );

    // σ of this state is right, so only Definition 6.1 can object.
    let repeats_a_level = failure(r"\x. x", Strategy::Normal, |rule, kn, heap, _| {
        if let ("6", Control::Closure(Closure::Proper(term, env))) = (rule, kn.control) {
            let env: Env = env.bind(Closure::Level(1), &heap.bindings).unwrap();
            kn.control = Control::Closure(Closure::Proper(term, env));
        }
    });
    assert_eq!(
        repeats_a_level,
        "at step 2 of broken (rule 6, β step 0), the state is not well formed"
    );
}

#[test]
fn a_step_too_many_or_too_few_is_caught() {
    let extra = failure("f x", Strategy::Normal, |rule, _, _, meter| {
        if rule == "10" {
            meter.step().unwrap();
        }
    });
    assert_eq!(
        extra,
        "at step 6 of broken (rule 10, β step 0), it takes a β step from the normal form `f x`"
    );

    let idle = failure(r"(\x. x) y", Strategy::Normal, |_, kn, _, _| {
        if let Control::Closure(Closure::Proper(term, _)) = kn.control {
            kn.control = Control::Output(term);
        }
    });
    assert_eq!(
        idle,
        "at step 1 of broken (rule 1, β step 0), it stops at `(λ.0) y`, short of normal order"
    );
}

#[test]
fn a_production_loop_that_skips_operands_is_caught() {
    assert_eq!(
        failure(r"f ((\x. x) y)", Strategy::Head, |_, _, _, _| {}),
        "at step 5 of the production kn (rule 11, β step 0), it stops at `f ((λ.0) y)`, short of normal order"
    );
}
