//! Notations, and files as people save them.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::harness::{Scratch, records, run, stdout};

const CLEAN: &str = "-- café\ntwice = λf x.\n  f (f x)\ntwice é\nlet a = b\nin a é\n";
const ANSWERS: &str = "\\a. é (é a)\nb é\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn files_as_people_save_them_give_the_same_answers() {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{FEFF}{}", CLEAN.replace('\n', "\r\n"));
    let (head, tail) = CLEAN.as_bytes().split_at(18);
    let variants: [Vec<u8>; _] = [
        marked.clone().into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', " \n\n\t\n").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "\u{A0}").into(),
        CLEAN.replace('é', "e\u{301}").into(),
        CLEAN.trim_end().into(),
        [b"-- caf\xE9\n", CLEAN.as_bytes()].concat(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(CLEAN, u16::to_le_bytes),
        wide(CLEAN, u16::to_be_bytes),
        gzip(&wide(&marked, u16::to_le_bytes)),
        [gzip(head), gzip(tail)].concat(),
    ];
    let scratch = Scratch::new();
    for (number, bytes) in variants.iter().enumerate() {
        let file = scratch.file("terms.lam", bytes);
        assert_eq!(stdout(&["norm", &file], ""), ANSWERS, "variant {number}");
        assert_eq!(stdout(&["norm"], bytes), ANSWERS, "variant {number}");
    }
}

#[test]
fn bytes_that_cannot_be_understood_are_refused() {
    let zipped = gzip(CLEAN.as_bytes());
    for (bytes, said) in [
        (&b"caf\xE9"[..], "cannot be told for sure"),
        (b"a\0\0\0\n\0\0\0", "cannot be told for sure"),
        (&zipped[..zipped.len() - 12], "gzip"),
        (b"0010", "--from blc"),
        (br"\\2 1", "--from debruijn"),
    ] {
        let ran = run(&["norm"], bytes);
        assert!(ran.code == 2 && ran.stderr.contains(said), "{ran:?}");
        let mut answers = ran.stdout.lines().filter(|it| !it.starts_with("-- error"));
        assert!(answers.all(|answer| ANSWERS.lines().any(|it| it == answer)));
    }
}

#[test]
fn every_notation_reads_back_by_its_extension() {
    let (scratch, terms) = (
        Scratch::new(),
        "\\a. a\n\\a b. a (a (a b))\n(\\a. a a) (\\a b. a)\n",
    );
    for (format, base) in [
        ("debruijn", "1"),
        ("debruijn", "0"),
        ("blc", "1"),
        ("blc8", "1"),
    ] {
        let file = scratch.path(&format!("terms.{format}"));
        stdout(
            &["convert", "--to", format, "--index-base", base, "-o", &file],
            terms,
        );
        let bytes = std::fs::read(&file).unwrap();
        let zipped = scratch.file(&format!("terms.{format}.gz"), gzip(&bytes));
        let args = ["convert", "--index-base", base, &file, &zipped];
        assert_eq!(stdout(&args, ""), terms.repeat(2));
        let args = ["convert", "--index-base", base, "--from", format];
        assert_eq!(stdout(&args, bytes), terms);
    }
    let packed = std::fs::read(scratch.path("terms.blc8")).unwrap();
    assert_eq!(
        packed[..4],
        [0b0010_0000, 0b0000_0111, 0b0011_1001, 0b1101_0000]
    );
    let tromp = "let\n0 = \\f\\x x;\n\n1 = \\f\\x f (0 f x)\nin 1\ng\n";
    assert_eq!(stdout(&["norm", "--from", "tromp"], tromp), "\\a. g a\n");
}

#[test]
fn layouts_divide_a_file() {
    let doubtful = run(&["norm"], "a\nb\n c\nd\n e");
    assert_eq!(doubtful.stdout, "a\nb c\nd e\n");
    assert!(
        doubtful.stderr.starts_with("note: <stdin>:3:") && doubtful.stderr.lines().count() == 1
    );
    assert_eq!(run(&["norm"], "(a\n b)\nc\n d").stderr, "");
    assert_eq!(stdout(&["norm", "--layout", "lines"], "a\n b"), "a\nb\n");
    assert_eq!(stdout(&["norm", "--layout", "single"], "a\nb"), "a b\n");
}

#[test]
fn json_lines_echo_their_ids() {
    let input = r#"{"id": {"a": [1e400]}, "term": "(\\x. x) \u00e9", "other": 1}

        {"term": "b"}
        {"id": "c", "term": "("}
        {"id": 4}
        {"term": "\x. x"}"#;
    let ran = run(&["norm", "--json"], input);
    let (first, rest) = ran.stdout.split_once('\n').unwrap();
    assert!(first.starts_with(r#"{"index":0,"id":{"a": [1e400]},"status":"normal","term":"é""#));
    let found: Vec<_> = (records(rest).iter())
        .map(|it| json!([it["id"], it["status"]]))
        .collect();
    let expected = json!([
        [null, "normal"],
        ["c", "error"],
        [4, "error"],
        [null, "error"]
    ]);
    assert_eq!((ran.code, json!(found)), (2, expected));
    let args = ["norm", "--from", "blc"];
    assert_eq!(stdout(&args, r#"{"term": "0100100010"}"#), "\\a. a\n");
}

#[test]
fn dot_draws_a_shared_subterm_once() {
    let graph = records(&stdout(
        &["convert", "--to", "dot", "--json"],
        r"(\x. x) (\y. y)",
    ));
    let graph = graph[0]["term"].as_str().unwrap();
    assert_eq!(graph.matches(r#"[label="λ"]"#).count(), 1);
    assert_eq!(graph.matches("n0 -> n1;").count(), 2);
}

#[test]
fn closures_show_what_each_function_captures() {
    let listing = stdout(&["convert", "--to", "closures"], r"\x. x (\y. y x)");
    let expected = [
        "mk_clo(f0, [], 1)",
        "def f0 ! = let ! = mk_clo(f1, [#0b], 1) in #1b #0b",
        "def f1 ! = #0b #0e\n",
    ];
    assert_eq!(listing, expected.join("; "));
}

#[test]
fn an_item_past_the_limit_costs_only_itself() {
    let block = gzip(&[b'x'; 1 << 20]);
    let bomb = |blocks| [gzip(b"a\nf = "), block.repeat(blocks), gzip(b"\nf\nb\n")].concat();
    let expected = "a\n-- error: `f` cannot be used, because its definition failed\nb\n";
    for (blocks, said) in [(3, "--max-memory"), (257, "256 MiB")] {
        let ran = run(&["norm", "--max-memory", "8MiB"], bomb(blocks));
        assert_eq!((ran.code, &*ran.stdout), (2, expected));
        assert!(ran.stderr.contains(said), "{}", ran.stderr);
    }
}
