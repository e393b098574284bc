//! `gen`: counts, lists, samples and families.

use std::collections::{BTreeSet, HashMap};

use knorm::generate::Family;
use sha2::{Digest, Sha256};

use crate::census::CLOSED;
use crate::harness::{Ran, run, stdout};

fn arguments(options: &str) -> Vec<&str> {
    ["gen"]
        .into_iter()
        .chain(options.split_whitespace())
        .collect()
}

#[track_caller]
fn generate(options: &str) -> String {
    stdout(&arguments(options), "")
}

fn numbers(text: &str) -> Vec<u64> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn totals_are_the_published_ones() {
    assert_eq!(numbers(&generate("--total --size 4..36")), CLOSED);
    assert_eq!(generate("--total --size 40"), "130880047\n");
    // OEIS A220894.
    let inner = [0, 1, 3, 14, 82, 579, 4741, 43977, 454283];
    assert_eq!(
        numbers(&generate("--total --size 0..8 --measure inner")),
        inner
    );
}

#[test]
fn all_terms_come_once_each_by_size() {
    let listed = generate("--all --size 4..22 --to blc");
    let lengths = (4..=22)
        .zip(CLOSED)
        .flat_map(|(bits, count)| vec![bits; count as usize]);
    assert!(listed.lines().map(str::len).eq(lengths));
    assert_eq!(
        BTreeSet::from_iter(listed.lines()).len(),
        listed.lines().count()
    );
    // Call by value refuses an open term.
    let values = run(&["norm", "--from=blc", "--strategy=cbv"], &listed);
    assert!(values.code == 3 && !values.stdout.contains("error"));
    let open = generate("--all --size 1..2 --measure nodes --free 1 --to debruijn");
    assert_eq!(open, "1\n\\1\n\\2\n");
    // OEIS A220471.
    assert_eq!(
        generate("--all --typed --size 5 --measure inner")
            .lines()
            .count(),
        238
    );
}

/// Users keep seeds in place of data sets, so these may never change. There is one for each sampler.
#[test]
fn a_seed_gives_the_same_terms_for_ever() {
    let first = "\\a. (\\b c d. c) (\\b. b) (\\b. a)\n\\a b. a (b (\\c. c c))\n";
    assert_eq!(generate("--count 2 --size 20..30 --seed 1"), first);
    for (options, digest) in [
        ("--size 30", "0c2712e5778d668d"),
        ("--size 700", "274efd80620da8a4"),
        ("--size 12 --measure nodes", "3a40738028d74832"),
        ("--size 500 --measure nodes", "0c009ae52b170ea4"),
        ("--size 6 --measure inner", "d9ad5b5800f92f0c"),
        ("--size 700 --typed", "c9471d20bba27847"),
        ("--size 500 --measure nodes --typed", "60c712448949a214"),
        ("--size 6 --measure inner --typed", "51e1e49bcd720bb7"),
    ] {
        let terms = generate(&format!("--count 20 --seed 7 --to debruijn {options}"));
        assert_eq!(
            &format!("{:x}", Sha256::digest(terms))[..16],
            digest,
            "{options}"
        );
    }
}

/// Neighbouring positions have their own random streams, which must not be related.
#[test]
fn sizes_are_even_and_the_terms_of_one_are_uniform() {
    const DRAWS: f64 = 30_000.0;
    let drawn = generate(&format!("--count {DRAWS} --size 15..17 --seed 2 --to blc"));
    let all = generate("--all --size 15..17 --to blc");
    let mut seen: HashMap<_, _> = all.lines().map(|term| (term, 0.0)).collect();
    drawn
        .lines()
        .for_each(|term| *seen.get_mut(term).unwrap() += 1.0);
    let deviation = |(term, count): (&&str, &f64)| {
        let expected = DRAWS / 3.0 / CLOSED[term.len() - 4] as f64;
        (count - expected).powi(2) / expected
    };
    let (chi_squared, freedom) = (
        seen.iter().map(deviation).sum::<f64>(),
        seen.len() as f64 - 1.0,
    );
    assert!(
        (chi_squared - freedom).abs() < 4.0 * (2.0 * freedom).sqrt(),
        "χ² = {chi_squared}"
    );
}

#[test]
fn large_terms_have_their_size() {
    assert_eq!(
        generate("--size 10000 --measure nodes --to size"),
        "10000\n"
    );
    assert_eq!(
        generate("--size 100000 --measure nodes --typed --to size"),
        "100000\n"
    );
    assert_eq!(generate("--size 50000 --to blc").trim_end().len(), 50_000);
}

#[test]
fn typed_terms_all_normalize() {
    let terms = generate("--typed --count 2000 --size 20..120 --measure nodes --free 1");
    assert_eq!(stdout(&["norm"], terms).lines().count(), 2000);
}

#[test]
fn every_family_normalizes_to_its_answer() {
    let each = |more| {
        let one = |family| generate(&format!("--family {family} --size 0..4 {more}"));
        Family::ALL.iter().map(one).collect::<String>()
    };
    let (terms, answers) = (each(""), each("--answer"));
    assert_eq!(answers.lines().count(), 5 * (Family::ALL.len() + 4));
    assert_eq!(stdout(&["norm"], terms), answers);
    let huge = run(&arguments("--family factorial --size 30 --answer"), "");
    assert_eq!((huge.code, &*huge.stdout), (3, "-- limit: memory\n"));
}

#[test]
fn shards_and_threads_give_the_whole() {
    for options in ["--count 1000 --size 20..60 --seed 3", "--all --size 4..19"] {
        let whole = generate(&format!("{options} -j1"));
        assert_eq!(generate(&format!("{options} -j5")), whole);
        for first in 0..3 {
            let part = generate(&format!("{options} --shard {}/3", first + 1));
            assert!(part.lines().eq(whole.lines().skip(first).step_by(3)));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_killed_run_resumes_to_the_same_bytes() {
    use std::fs;

    use crate::harness::{Scratch, kill_after_a_checkpoint};

    const OPTIONS: &str = "--count 30000 --size 20..60 --measure nodes -j1";
    let scratch = Scratch::new();
    let out = scratch.path("out");
    let args = [arguments(OPTIONS), vec!["-o", &out, "--resume"]].concat();
    for _ in 0..3 {
        kill_after_a_checkpoint(&args, &out);
        scratch.file("out", fs::read_to_string(&out).unwrap() + r"\a. (");
    }
    let other = run(&[&args[..], &["--seed", "1"]].concat(), "");
    assert!(
        other.code == 2 && other.stderr.contains("options"),
        "{other:?}"
    );
    stdout(&args, "");
    assert!(fs::read_to_string(&out).unwrap() == generate(OPTIONS));
}

#[test]
fn slips_get_a_message_that_says_what_to_do() {
    for (options, said) in [
        ("--count 3", "--size"),
        ("--size 5", "ask for a larger size"),
        ("--size 9..4", "put the smaller size first"),
        ("--size 4-9", "such as 30 or 20..120"),
        ("--size 1e8", "sizes go up to 10000000"),
        ("--all --size 90", "draw a sample"),
        ("--all --size 9 --count 2", "cannot be used with"),
        ("--size 9 --answer", "--family"),
        ("--size 9 --family nat", "possible values"),
    ] {
        let Ran {
            code,
            stdout,
            stderr,
        } = run(&arguments(options), "");
        assert!(
            code == 2 && stdout.is_empty() && stderr.contains(said),
            "{options}: {stderr}"
        );
    }
}
