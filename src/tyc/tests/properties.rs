//! The kernel against the model, on random constructors: open, n-ary and of every form.

use std::collections::HashSet;

use super::model::{K, Root, T, build_all};
use super::random::Random;
use crate::tyc::{Context, Kernel, Tyc, unshared};
use crate::{Error, Limits};

struct Case<'a> {
    seed: u64,
    random: Random,
    kernel: &'a mut Kernel,
    limits: Limits,
    context: Context,
    kind: K,
    tree: T,
    tyc: Tyc,
}

/// Runs `check` on `count` cases. They share a kernel, so that a wrong memo entry would show.
fn for_cases(count: u64, depth: usize, mut check: impl FnMut(Case)) {
    struct Seed(u64);
    impl Drop for Seed {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("seed {}", self.0);
            }
        }
    }
    let (mut kernel, limits) = (Kernel::new(), Limits::default().with_steps(100_000));
    for seed in 0..count {
        let (_seed, mut random, mark) = (Seed(seed), Random::new(seed), kernel.mark());
        let kind = if seed % 8 == 0 {
            K::Type
        } else {
            random.kind(2)
        };
        let context = random.context.iter().fold(Context::EMPTY, |outer, kinds| {
            let kinds = build_all(kinds, &mut kernel);
            kernel.bind(outer, &kinds, &limits).unwrap()
        });
        let tree = random.of(&kind, depth);
        let (tyc, limits) = (tree.build(&mut kernel), limits.clone());
        check(Case {
            seed,
            random,
            kernel: &mut kernel,
            limits,
            context,
            kind,
            tree,
            tyc,
        });
        if seed % 3 == 0 {
            kernel.rollback(mark).unwrap();
        }
    }
}

#[test]
fn the_machine_agrees_with_substitution_and_fires_every_rule() {
    let mut fired = HashSet::new();
    for_cases(
        1500,
        5,
        |Case {
             kernel,
             limits,
             tree,
             tyc,
             ..
         }| {
            let normal = kernel.call(&limits, |machine, regions| {
                let normal = machine.normalize(regions.id(tyc.0)?)?;
                fired.extend(machine.fired.drain());
                Ok(Tyc(regions.handle(normal)))
            });
            assert_eq!(normal, Ok(tree.normal().build(kernel)));
        },
    );
    assert_eq!(fired.len(), 13, "{fired:?}");
}

#[test]
fn the_machine_without_sharing_agrees_with_substitution() {
    let mut reduced = 0;
    for_cases(1500, 5, |case| {
        let close = |body, kinds: &Vec<K>| match case.kind {
            K::Type => T(Root::Forall(kinds.clone()), vec![body]),
            _ => T(Root::Fun(kinds.clone()), vec![body]),
        };
        let tree = case.random.context.iter().rev().fold(case.tree, close);
        let (tyc, expected) = (tree.build(case.kernel), tree.normal().build(case.kernel));
        let normal = case.kernel.call(&case.limits, |machine, regions| {
            let normal = unshared::normalize(machine.store, regions.id(tyc.0)?, machine.meter)?;
            Ok(Tyc(regions.handle(normal)))
        });
        assert_eq!(normal, Ok(expected));
        reduced += usize::from(tyc != expected);
    });
    assert!(reduced > 800, "only {reduced}");
}

#[test]
fn each_single_step_keeps_the_kind_and_the_meaning() {
    let mut fired = HashSet::new();
    for_cases(
        400,
        4,
        |Case {
             kernel,
             limits,
             context,
             tree,
             tyc,
             ..
         }| {
            let normal = tree.normal().build(kernel);
            let checked = kernel.call(&limits, |machine, regions| {
                let (context, mut state) = (regions.id(context.0)?, regions.id(tyc.0)?);
                let mut states = vec![state];
                while let Some((rule, next)) = machine.step(state)? {
                    fired.insert(rule);
                    states.push(next);
                    state = next;
                }
                assert_eq!(state, regions.id(normal.0)?);
                for pair in states.windows(2) {
                    let (before, after) = (
                        machine.kind(context, pair[0])?,
                        machine.kind(context, pair[1])?,
                    );
                    assert!(machine.is_subkind(after, before)?);
                    assert_eq!(machine.normalize(pair[1])?, state);
                }
                Ok(())
            });
            checked.unwrap();
        },
    );
    assert_eq!(fired.len(), 13, "{fired:?}");
}

#[test]
fn reduction_preserves_kinds() {
    for_cases(
        500,
        5,
        |Case {
             kernel,
             limits,
             context,
             kind,
             tree,
             tyc,
             random,
             ..
         }| {
            let least = tree.kind(&random.context).unwrap();
            assert!(least.fits(&kind) || kind == K::Type);
            let before = least.build(kernel);
            assert_eq!(kernel.kind(context, tyc, &limits), Ok(before));
            for reduce in [Kernel::whnf, Kernel::normalize] {
                let reduced = reduce(kernel, tyc, &limits).unwrap();
                let after = kernel.kind(context, reduced, &limits).unwrap();
                assert_eq!(kernel.is_subkind(after, before, &limits), Ok(true));
            }
        },
    );
}

#[test]
fn damaged_constructors_are_judged_as_the_model_judges_them() {
    let mut verdicts = [0; 2];
    for_cases(
        1500,
        4,
        |Case {
             kernel,
             limits,
             context,
             tree,
             mut random,
             ..
         }| {
            let tree = random.mutate(&tree);
            let (tyc, expected) = (tree.build(kernel), tree.kind(&random.context));
            verdicts[usize::from(expected.is_some())] += 1;
            match (kernel.kind(context, tyc, &limits), expected) {
                (Ok(kind), Some(expected)) => assert_eq!(kind, expected.build(kernel)),
                (Err(Error::IllTyped(_)), None) => {
                    let reduced = kernel.normalize(tyc, &limits);
                    assert!(!matches!(reduced, Err(Error::Invalid(_))));
                    let reread = kernel
                        .print(tyc, &limits)
                        .and_then(|text| kernel.parse_in(context, &text, &limits));
                    assert!(matches!(reread, Err(Error::IllTyped(_))), "{reread:?}");
                }
                mismatch => panic!("{mismatch:?}"),
            }
        },
    );
    assert!(verdicts.iter().all(|&count| count > 300), "{verdicts:?}");
}

#[test]
fn equivalence_is_equality_of_normal_forms() {
    let mut verdicts = [0; 3];
    for_cases(
        1500,
        4,
        |Case {
             seed,
             kernel,
             limits,
             context,
             kind,
             tree,
             tyc,
             mut random,
         }| {
            let binders = random.context.clone();
            let other = match seed % 4 {
                0 => tree.normal(),
                1 => tree.normal().long(&binders),
                2 => random.mutate(&tree),
                _ => random.of(&kind, 2),
            };
            let Some(other_kind) = other.kind(&binders) else {
                return;
            };
            let (left, right) = (tree.normal(), other.normal());
            let beta = left == right;
            let eta = other_kind.unboxed() == tree.kind(&binders).unwrap().unboxed()
                && left.long(&binders) == right.long(&binders);
            verdicts[usize::from(beta) + usize::from(eta)] += 1;
            let other = other.build(kernel);
            for (left, right) in [(tyc, other), (other, tyc)] {
                assert_eq!(kernel.equivalent(left, right, &limits), Ok(beta));
                assert_eq!(
                    kernel.equivalent_eta(context, left, right, &limits),
                    Ok(eta)
                );
            }
        },
    );
    assert!(verdicts.iter().all(|&count| count > 80), "{verdicts:?}");
}

#[test]
fn instantiation_and_shifting_are_substitution() {
    for_cases(
        500,
        0,
        |Case {
             kernel,
             limits,
             context,
             mut random,
             ..
         }| {
            let (outer, inner) = (random.kinds(1), random.kinds(1));
            random.context.push(outer.clone());
            let body = T(
                Root::Forall(inner.clone()),
                vec![random.under(&inner, &K::Type, 4)],
            );
            random.context.pop();
            let mut expected = T(Root::Forall(outer.clone()), vec![body]);
            let mut tyc = expected.build(kernel);
            for kinds in [outer, inner] {
                let args = random.all(&kinds, 2);
                expected = expected.1[0].substitute(&args);
                let args: Vec<_> = args.iter().map(|arg| arg.build(kernel)).collect();
                tyc = kernel.instantiate(context, tyc, &args, &limits).unwrap();
            }
            let (tyc, expected) = (kernel.shift(tyc, 2, &limits).unwrap(), expected.shift(2));
            assert_eq!(kernel.size(tyc, &limits), Ok(expected.size().into()));
            let (unreduced, normal) = (expected.build(kernel), expected.normal().build(kernel));
            assert_eq!(kernel.print(tyc, &limits), kernel.print(unreduced, &limits));
            assert_eq!(kernel.normalize(tyc, &limits), Ok(normal));
        },
    );
}

#[test]
fn text_and_shapes_read_back() {
    for_cases(
        700,
        5,
        |Case {
             kernel,
             limits,
             context,
             tyc,
             ..
         }| {
            let text = kernel.print(tyc, &limits).unwrap();
            assert_eq!(kernel.parse_in(context, &text, &limits), Ok(tyc), "{text}");
            // A name that is used under a binder reads back as a shift, which printing carries out.
            let shared = kernel.print_shared(tyc, &limits).unwrap();
            let reread = kernel.parse_in(context, &shared, &limits).unwrap();
            assert_eq!(kernel.print(reread, &limits), Ok(text), "{shared}");

            let (head, shape) = (
                kernel.whnf(tyc, &limits).unwrap(),
                kernel.view(tyc, &limits).unwrap(),
            );
            assert_eq!(kernel.build(&shape, &limits), Ok(head));
            let text = kernel.print(head, &limits).unwrap();
            let reread = kernel.parse_in(context, &text, &limits).unwrap();
            assert_eq!(kernel.equivalent(reread, tyc, &limits), Ok(true), "{text}");

            let kind = kernel.kind(context, tyc, &limits).unwrap();
            assert_eq!(
                kernel.build_kind(&kernel.view_kind(kind).unwrap(), &limits),
                Ok(kind)
            );
        },
    );
}

#[test]
fn a_rollback_or_a_stop_leaves_no_trace_in_the_step_count() {
    for_cases(
        400,
        5,
        |Case {
             kernel,
             limits,
             tyc,
             ..
         }| {
            let mark = kernel.mark();
            kernel.normalize(tyc, &limits).unwrap();
            let steps = kernel.steps();
            kernel.rollback(mark).unwrap();
            if let Some(fewer) = steps.checked_sub(1) {
                let stopped = kernel.normalize(tyc, &limits.clone().with_steps(fewer));
                assert_eq!(stopped, Err(crate::Stop::Steps.into()));
            }
            kernel.normalize(tyc, &limits).unwrap();
            assert_eq!(kernel.steps(), steps);
            kernel.normalize(tyc, &limits).unwrap();
            assert_eq!(kernel.steps(), 0);
        },
    );
}
