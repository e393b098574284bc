//! Published terms and their answers, from `../shared`.

use std::fs;
use std::path::PathBuf;

use crate::harness::{records, run, shared, stdout};

/// Each `X.lam` in `directory` that has an `X.nf.lam`, with that twin.
fn twins(directory: PathBuf) -> Vec<[String; 2]> {
    let paths = fs::read_dir(directory).unwrap();
    let paths = paths.map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let twin = |path: String| Some([path.strip_suffix(".nf.lam")?.to_owned() + ".lam", path]);
    paths.filter_map(twin).collect()
}

/// Checks the normal forms of all `twins`, and gives their number. Equal terms print alike.
fn check_twins(twins: &[[String; 2]], machine: &str) -> usize {
    let side = |side: usize| twins.iter().map(move |twin| twin[side].as_str());
    let norm: Vec<_> = ["norm", "--machine", machine]
        .into_iter()
        .chain(side(0))
        .collect();
    let convert: Vec<_> = ["convert"].into_iter().chain(side(1)).collect();
    let (found, expected) = (stdout(&norm, ""), stdout(&convert, ""));
    for (index, (found, expected)) in found.lines().zip(expected.lines()).enumerate() {
        assert_eq!(found, expected, "term {index} on {machine}");
    }
    assert_eq!(found.len(), expected.len());
    found.lines().count()
}

#[test]
fn lambda_n_ways_gives_its_normal_forms() {
    let Some(directory) = shared("data/lambda-n-ways") else {
        return;
    };
    let twins = twins(directory);
    for machine in ["shared", "kn"] {
        assert!(check_twins(&twins, machine) > 900);
    }
}

#[test]
fn kn_takes_the_published_steps() {
    let Some(directory) = shared("data/lambda-n-ways") else {
        return;
    };
    let mut checked = Vec::new();
    for twin in twins(directory) {
        let texts = twin
            .each_ref()
            .map(|path| fs::read_to_string(path).unwrap());
        let counts = texts.iter().map(|text| {
            let comments = text.lines().filter_map(|line| {
                let prefixes = ["-- numSubsts:", "-- num substs:"];
                prefixes.iter().find_map(|prefix| line.strip_prefix(prefix))
            });
            comments
                .map(|it| it.trim().parse().unwrap())
                .collect::<Vec<u64>>()
        });
        let Some(expected) = counts.into_iter().find(|it| !it.is_empty()) else {
            continue;
        };
        let args = [
            "norm",
            "--machine",
            "kn",
            "--json",
            "--to",
            "size",
            &twin[0],
        ];
        let answers = records(&stdout(&args, ""));
        let found: Vec<_> = answers
            .iter()
            .map(|it| it["beta"].as_u64().unwrap())
            .collect();
        assert_eq!(found, expected, "{}", twin[0]);
        checked.extend(found);
    }
    assert!(checked.len() > 900 && checked.contains(&119_697));
}

#[test]
fn a_published_file_with_missing_semicolons_is_refused() {
    let Some(path) = shared("data/lambda-n-ways/fact5.lam") else {
        return;
    };
    let ran = run(&["norm", path.to_str().unwrap()], "");
    assert_eq!(ran.code, 2);
    assert!(ran.stdout.starts_with("-- error") && ran.stderr.contains("`;`"));
}

#[test]
fn lambench_passes() {
    let Some(directory) = shared("data/lambench") else {
        return;
    };
    assert_eq!(check_twins(&twins(directory), "shared"), 601);
}
