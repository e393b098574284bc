//! The paths around the store give what the one through it gives.

use crate::harness::{run, stdout};

#[test]
fn how_a_small_term_is_written_changes_no_answer_and_no_count() {
    let generate = "gen --count 750 --size 5..90 --measure nodes --seed 3";
    let terms = |free| {
        stdout(
            &[&Vec::from_iter(generate.split(' '))[..], &["--free", free]].concat(),
            "",
        )
    };
    let plain = terms("0") + &terms("2");
    // The quick reader declines a blank before a dot.
    let spaced = plain.replace('.', " .");
    for options in [
        "--max-steps 2000",
        "--max-steps 4",
        "--max-steps 2000 --json",
        "--max-steps 2000 --json --machine kn --to debruijn",
        "--max-steps 2000 --max-output 60 --json",
        "--max-steps 2000 --to let --json",
        "--max-steps 2000 --to number",
    ] {
        let args = Vec::from_iter(["norm"].into_iter().chain(options.split(' ')));
        let (direct, stored) = (run(&args, &plain), run(&args, &spaced));
        assert_eq!(direct.stdout.lines().count(), 1500);
        assert!(direct.stdout == stored.stdout, "{options}");
        assert_eq!(direct.code, stored.code);
    }
}

#[test]
fn kn_prints_a_result_that_its_memory_could_not_intern() {
    let kn = ["norm", "--machine", "kn", "--max-memory", "16MiB"];
    let chain = format!("{}f x{}\n", "f (".repeat(999_999), ")".repeat(999_999));
    assert!(stdout(&kn, "6 10 f x") == chain);
    // A tree that is too long to keep is still answered as a graph.
    let size = stdout(
        &[&kn[..], &["--to", "size"]].concat(),
        r"\n l. 21 (\t. n t t) l",
    );
    assert_eq!(size, format!("{}\n", (4 << 21) - 1));
}
