use super::*;
use crate::arena::Budget;
use crate::reducer::Reducer;
use crate::{Machine, Reduction};

/// The families that outgrow the reference at once.
const TOWERS: [Family; 2] = [Family::Tower, Family::Remainder];

/// Checks the normal forms of a family's terms, and returns them with the β steps taken.
fn normalize(family: Family, size: u32, machine: Machine) -> (Vec<TermId>, u64) {
    let (budget, limits) = (Budget::new(1 << 30), Limits::default());
    let (store, meter) = (&mut Store::new(&budget), &mut Meter::new(&limits));
    let how = Reduction::default().with_machine(machine);
    let mut results = Vec::new();
    for member in family.members(size) {
        let term = member.term(store, meter).unwrap();
        let result = Reducer::new(&budget).reduce(store, term, how, meter);
        let answer = member.normal_form(store, meter).unwrap();
        assert_eq!(result, Ok(answer), "{family} {size} on {machine:?}");
        results.push(answer);
    }
    (results, meter.steps())
}

#[test]
fn every_machine_reaches_the_answer_that_was_built_without_reduction() {
    for &family in Family::ALL {
        for size in 0..if TOWERS.contains(&family) { 4 } else { 6 } {
            for machine in [Machine::Shared, Machine::Kn, Machine::Reference] {
                let (results, _) = normalize(family, size, machine);
                let alike = results.iter().all(|&result| result == results[0]);
                assert_eq!(alike, !family.name().starts_with("different"), "{family}");
            }
        }
    }
}

#[test]
fn the_steps_grow_as_documented() {
    for &family in Family::ALL {
        // From one size to another, the steps are multiplied by about this.
        let (from, to, factor) = match family {
            Family::Sum => (100, 200, 1),
            Family::Product
            | Family::Interpreter
            | Family::Redexes
            | Family::Equal
            | Family::Different => (100, 200, 2),
            Family::Predecessor | Family::Scott => (100, 200, 4),
            Family::Power
            | Family::Tree
            | Family::Paths
            | Family::EqualTrees
            | Family::DifferentTrees => (10, 13, 8),
            Family::Identity => (10, 13, 8),
            Family::Factorial | Family::FactorialParity => (7, 8, 8),
            Family::Tower => (3, 4, 256),
            Family::Parity => (6, 8, 9),
            Family::Remainder => (4, 5, 12),
        };
        let [few, many] = [from, to].map(|size| normalize(family, size, Machine::Kn).1);
        let expected = few * factor;
        assert!(
            many.abs_diff(expected) * 8 < expected,
            "{family}: {few}, then {many}"
        );
    }
}

#[test]
fn an_answer_too_large_to_hold_is_refused_at_once() {
    let limits = Limits::default();
    for family in [
        Family::Power,
        Family::Factorial,
        Family::Paths,
        Family::Equal,
    ] {
        let store = &mut Store::new(&Budget::new(1 << 30));
        let answer = family.members(u32::MAX)[0].normal_form(store, &mut Meter::new(&limits));
        assert_eq!((answer, store.len()), (Err(Stop::Handles), 0));
    }
}
