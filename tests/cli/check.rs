//! `knorm check`: its files, messages and exit codes, and Dedukti's own tests and libraries.

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use crate::harness::{Scratch, records, run, shared};

const NAT: &str = "N : Type.\nz : N.\ns : N -> N.\n";

#[test]
fn the_corpus_is_accepted_as_a_folder_as_files_and_from_its_last_file() {
    let files = ["vector", "logic", "nat"].map(|it| format!("corpus/dedukti/{it}.dk"));
    let [vector, logic, nat] = files.each_ref().map(String::as_str);
    for given in [
        &["corpus/dedukti"][..],
        &[vector, logic, nat, vector],
        &[vector],
    ] {
        let ran = run(&[&["check"], given].concat(), "");
        assert_eq!(ran.stdout, "Vector nat.nat (nat.s (nat.s nat.z))\n");
        assert_eq!(
            (ran.code, &*ran.stderr),
            (0, "accepted: 3 modules, 53 entries\n")
        );
    }
}

#[test]
fn a_module_is_found_under_include_in_any_encoding() {
    let (library, work) = (Scratch::new(), Scratch::new());
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let wide = "\u{FEFF}".encode_utf16().chain(NAT.encode_utf16());
    packer
        .write_all(&wide.flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    library.file("nat.dk.gz", packer.finish().unwrap());
    let user = work.file("user.dk", b"(; F\xE4rber ;)\r\n#EVAL nat.s nat.z.\r\n");

    let ran = run(&["check", &user], "");
    assert_eq!(ran.code, 2);
    assert!(ran.stderr.contains("no module `nat`") && ran.stderr.contains("user.dk:2:7"));
    let ran = run(&["check", "-I", &library.path(""), &user], "");
    assert_eq!((ran.code, &*ran.stdout), (0, "nat.s nat.z\n"));
}

#[test]
fn modules_of_one_name_are_told_apart_by_their_folders() {
    let scratch = Scratch::new();
    for (folder, symbol) in [("a", "A"), ("b", "B")] {
        fs::create_dir(scratch.path(folder)).unwrap();
        scratch.file(&format!("{folder}/base.dk"), format!("{symbol} : Type."));
        scratch.file(&format!("{folder}/user.dk"), format!("x : base.{symbol}."));
    }
    assert_eq!(run(&["check", &scratch.path("")], "").code, 0);
    scratch.file("torn.dk", "x : base.A.");
    let ran = run(&["check", &scratch.path("")], "");
    assert!(ran.code == 2 && ran.stderr.contains("are the module `base`"));
}

#[test]
fn each_kind_of_fault_has_its_exit_code_and_its_record() {
    for (source, code, status, column) in [
        ("def x : N := s N.", 1, "ill-typed", 16),
        ("#ASSERT z == s z.", 1, "ill-typed", 9),
        ("def x : N := s (z.", 2, "unreadable", 18),
        ("defac plus [N].", 2, "unreadable", 1),
        (
            "def f : N -> N. [n] f n --> f (s n). #EVAL f z.",
            3,
            "limit",
            38,
        ),
    ] {
        let args = ["check", "--json", "--max-steps", "1000", "-"];
        let ran = run(&args, format!("{NAT}{source}"));
        let [fault, module] = &records(&ran.stdout)[..] else {
            panic!("{source}: {}", ran.stdout);
        };
        assert_eq!(ran.code, code, "{source}");
        assert_eq!([&fault["kind"], &module["kind"]], ["fault", "module"]);
        assert_eq!([&fault["status"], &module["status"]], [status; 2]);
        assert_eq!(
            [&fault["line"], &fault["column"], &module["faults"]],
            [4, column, 1]
        );
        assert!(
            ran.stderr.contains(&format!(":4:{column}")),
            "{}",
            ran.stderr
        );
    }
    let (empty, absent) = (Scratch::new(), "no-such-file.dk");
    for path in [&empty.path(""), absent] {
        let ran = run(&["check", path], "");
        assert!(ran.code == 2 && ran.stderr.contains(path), "{}", ran.stderr);
    }
}

#[test]
fn output_does_not_depend_on_the_threads() {
    let scratch = Scratch::new();
    let plus = "def plus : N -> N -> N. [n] plus z n --> n [m, n] plus (s m) n --> s (plus m n).";
    scratch.file(
        "nat.dk",
        format!("{NAT}{plus} V : N -> Type. v : n : N -> V n."),
    );
    for module in 0..6 {
        let mut text = "def n0 := nat.z.\n".to_owned();
        for n in 1..60 {
            let (before, other) = (n - 1, n - usize::from(n % 7 == module));
            text += &format!(
                "def n{n} : nat.N := nat.s n{before}. #EVAL nat.plus n{n} n{n}.\n\
                 thm t{n} : nat.V (nat.plus n{n} nat.z) := nat.v n{other}.\n"
            );
        }
        scratch.file(&format!("m{module}.dk"), text);
    }
    let [one, two, many] = ["1", "2", "7"].map(|threads| {
        let ran = run(
            &[
                "check",
                "--json",
                "--max-steps",
                "40",
                "-j",
                threads,
                &scratch.path(""),
            ],
            "",
        );
        (ran.code, ran.stdout, ran.stderr)
    });
    assert!(
        ["ill-typed", "limit", "output"]
            .iter()
            .all(|it| one.1.contains(it))
    );
    assert!(one == two && one == many);
}

#[test]
fn each_conformance_case_has_its_verdict() {
    let Some(folder) = shared("data/dedukti/conformance") else {
        return;
    };
    let expected = fs::read_to_string(folder.join("expected.tsv")).unwrap();
    for row in expected.lines().skip(1) {
        let mut fields = row.split_whitespace();
        let (file, verdict) = (folder.join(fields.next().unwrap()), fields.next().unwrap());
        let args: Vec<_> = ["check", file.to_str().unwrap()]
            .into_iter()
            .chain(fields)
            .collect();
        let ran = run(&args, "");
        let codes = if verdict == "accept" { 0..=0 } else { 1..=2 };
        assert!(codes.contains(&ran.code), "{row}: {}", ran.stderr);
    }
    assert!(expected.lines().count() > 60);
}

/// Unpacks a library into `scratch`, and gives its folder.
fn unpack(library: &str, scratch: &Scratch) -> Option<PathBuf> {
    let archive = shared(&format!("data/dedukti/libraries/{library}.tar.xz"))?;
    let mut tar = Command::new("tar");
    tar.arg("-xJf").arg(archive).args(["-C", &scratch.path("")]);
    assert!(tar.status().unwrap().success());
    Some(scratch.path(library).into())
}

#[test]
fn real_libraries_are_accepted() {
    let scratch = Scratch::new();
    let libraries = ["fermat", "matita-light", "verine"].map(|it| unpack(it, &scratch));
    for folder in libraries
        .into_iter()
        .chain([shared("data/dedukti/compute")])
        .flatten()
    {
        let ran = run(&["check", folder.to_str().unwrap()], "");
        assert!(
            ran.code == 0 && ran.stderr.starts_with("accepted"),
            "{}",
            ran.stderr
        );
    }
}

/// For each seed from 0, whether kocheck 0.4.2 accepts that mutant (`+`) or refuses it (`-`).
const VERDICTS: &str = include_str!("fixtures/mutants.txt");

fn names(text: &str) -> Vec<Range<usize>> {
    let words = text.split(|it: char| !it.is_alphanumeric() && !"_.'".contains(it));
    let words = words.map(|word| word.trim_end_matches('.'));
    let names = words.filter(|word| !["", "def", "thm", "Type"].contains(word));
    let start = |name: &str| name.as_ptr().addr() - text.as_ptr().addr();
    names
        .map(|name| start(name)..start(name) + name.len())
        .collect()
}

/// Puts a neighbour in the place of one name of `library`, and asks each of `checkers` whether it
/// accepts the modules up to that one. The first is spared, since kocheck does not check its rules.
fn judge_mutant(library: &Path, seed: u64, checkers: &[&[&str]]) -> Vec<bool> {
    let mut dice = SplitMix64::seed_from_u64(seed);
    let mut below = |bound: usize| (dice.next_u64() % bound as u64) as usize;
    let order = fs::read_to_string(library.join("ORDER")).unwrap();
    let mut files: Vec<_> = order.lines().collect();
    files.truncate(2 + below(files.len() - 1));
    let path = library.join(files[files.len() - 1]);
    let original = fs::read_to_string(&path).unwrap();
    let names = names(&original);
    let (target, name) = (1 + below(names.len() - 1), |it: usize| {
        &original[names[it].clone()]
    });
    let near = |reach| target.saturating_sub(reach).max(1)..names.len().min(target + reach);
    let near = |reach| near(reach).filter(|&it| name(it) != name(target));
    // A name that follows the same one is likely to have the same type, which makes a subtle mutant.
    let mut others: Vec<_> = near(200)
        .filter(|it| name(it - 1) == name(target - 1))
        .collect();
    if others.is_empty() {
        others.extend(near(12));
    }
    let mut mutant = original.clone();
    mutant.replace_range(names[target].clone(), name(others[below(others.len())]));

    fs::write(&path, mutant).unwrap();
    let accepts = |checker: &&[&str]| {
        let mut command = Command::new(checker[0]);
        command
            .args(&checker[1..])
            .args(&files)
            .current_dir(library);
        let code = command.output().unwrap().status.code();
        assert!(
            matches!(code, Some(0..=2)),
            "{checker:?}, seed {seed}: {code:?}"
        );
        code == Some(0)
    };
    let verdicts = checkers.iter().map(accepts).collect();
    fs::write(&path, original).unwrap();
    verdicts
}

/// With `KOCHECK` set to that program, all the mutants are tried, and it is asked again too.
#[test]
fn mutants_of_a_library_have_the_verdicts_of_kocheck() {
    let scratch = Scratch::new();
    let Some(library) = unpack("fermat", &scratch) else {
        return;
    };
    let peer = std::env::var("KOCHECK").ok();
    let (ours, theirs) = ([env!("CARGO_BIN_EXE_knorm"), "check"], peer.as_deref());
    let checkers = [&ours, theirs.as_slice()];
    let checkers = &checkers[..1 + usize::from(peer.is_some())];
    let stored = VERDICTS.lines().flat_map(str::chars).map(|it| it == '+');
    let is_tried = |&(seed, is_accepted): &(u64, bool)| peer.is_some() || seed < 40 || is_accepted;
    let tried: Vec<_> = (0..).zip(stored).filter(is_tried).collect();
    assert!(tried.len() > 40);
    for (seed, verdict) in tried {
        let found = judge_mutant(&library, seed, checkers);
        assert!(
            found.iter().all(|&it| it == verdict),
            "seed {seed}: {found:?}"
        );
    }
}
