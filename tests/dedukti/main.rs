//! The Dedukti checker, on libraries in memory.
//!
//! Its source is compiled here, outside `knorm`, so it can use nothing but the public interface.

#[path = "../../src/dedukti/mod.rs"]
pub mod dedukti;

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use dedukti::{Host, Kind, Options, Report};
use knorm::{Limits, Stop};

const PRELUDE: &str =
    "N : Type. z : N. s : N -> N. V : N -> Type. v : n : N -> V n. B : Type. b : B.\n";

struct Files {
    texts: HashMap<PathBuf, String>,
    said: Mutex<Vec<Said>>,
}

/// A message: its kind, the text of its span, and its words.
type Said = (Kind, String, String);

impl Host for Files {
    fn read(&self, path: &Path) -> io::Result<String> {
        Ok(self.texts[path].clone())
    }

    fn has(&self, path: &Path) -> bool {
        self.texts.contains_key(path)
    }

    fn report(&self, report: &Report) {
        for message in &report.messages {
            let terms = (message.terms.iter()).map(|(label, term)| format!("; {label}: {term}"));
            let words = message.text.clone() + &terms.collect::<String>();
            let spot = &report.text[message.span.clone().unwrap_or_default()];
            let said = (message.kind, spot.into(), words);
            self.said.lock().unwrap().push(said);
        }
    }
}

/// Checks the module `main`, which is the prelude and then `source` up to any `--- name`.
fn check(source: &str, options: &Options) -> Vec<Said> {
    check_on(1, source, options)
}

fn check_on(threads: usize, source: &str, options: &Options) -> Vec<Said> {
    let source = format!("main\n{PRELUDE}{source}");
    let modules = source
        .split("\n--- ")
        .map(|it| it.split_once('\n').unwrap());
    let texts = modules.map(|(name, text)| (format!("{name}.dk").into(), text.into()));
    let files = Files {
        texts: texts.collect(),
        said: Mutex::default(),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let pool = pool.stack_size(1 << 20).build().unwrap();
    let is_accepted = pool.install(|| dedukti::check(&["main.dk".into()], options, &files));
    let said = files.said.into_inner().unwrap();
    assert_eq!(is_accepted, !said.iter().any(|it| it.0.is_fault()));
    said
}

fn within(limits: Limits) -> Options {
    Options {
        limits,
        ..Options::default()
    }
}

#[test]
fn each_case_gives_its_messages_on_any_number_of_threads() {
    let mut failures = String::new();
    for case in include_str!("cases.txt").split("\n=== ").skip(1) {
        let (title, rest) = case.split_once('\n').unwrap();
        let mut parts = rest.trim_end().split("\n> ");
        let (source, expected) = (parts.next().unwrap(), parts.collect::<Vec<_>>());
        let mut options = within(Limits::default().with_steps(100_000));
        options.eta = title.ends_with("--eta");
        let said = check(source, &options);
        let agrees = |((kind, spot, words), expected): (&Said, &&str)| {
            let kind = format!("{kind:?}");
            let start = format!("{} [{spot}] ", kind.split('(').next().unwrap());
            (expected.strip_prefix(&start)).is_some_and(|part| match &*kind {
                "Output" => words == part,
                _ => words.contains(part),
            })
        };
        if said.len() != expected.len() || !said.iter().zip(&expected).all(agrees) {
            failures += &format!("{title}: {said:#?}\n");
        }
        assert_eq!(check_on(3, source, &options), said, "{title}");
    }
    assert!(failures.is_empty(), "{failures}");
}

#[test]
fn depth_is_not_call_depth() {
    const DEPTH: usize = 100_000;
    let nest = |open: &str, core, close: &str| open.repeat(DEPTH) + core + &close.repeat(DEPTH);
    let (number, arrows) = (nest("s (", "z", ")"), nest("N -> ", "N", ""));
    let source = [
        format!(
            "{} #ASSERT {} == z.",
            nest("(;", "", ";)"),
            nest("(", "z", ")")
        ),
        format!("f : {arrows}. def applied : N := {}.", nest("", "f", " z")),
        format!("def bare : {arrows} := {}.", nest("x => ", "x", "")),
        format!("def typed := {}.", nest("x : N => ", "x", "")),
        format!("def local := {}.", nest("(z : N := s z) => ", "z", "")),
        format!("left : {}.", nest("(", "N", " -> N)")),
        format!("def g : N -> N. [] g ({number}) --> {number}. #ASSERT g local == local."),
        "def P : N -> Type. [n] P (s n) --> N -> P n. p : P z.".into(),
        format!("def unfolded : P ({number}) := {}.", nest("x => ", "p", "")),
        format!("#EVAL local. def bad : V z := v ({number})."),
    ];
    let said = check(&source.join("\n"), &Options::default());
    let kinds: Vec<_> = said.iter().map(|it| it.0).collect();
    assert_eq!(kinds, [Kind::Output, Kind::IllTyped]);
    assert_eq!(said[0].2, number.replace("(z)", "z"));
    assert!(said[1].2.len() < 1000 && said[1].2.ends_with('…'));
}

#[test]
fn long_types_show_where_they_differ() {
    let long = format!("{}z{}", "s (".repeat(200), ")".repeat(200));
    let source = format!("def f (p : V ({long}) -> V z) : V ({long}) -> B := p.");
    let said = check(&source, &Options::default());
    assert!(
        said[0].2.ends_with("expected: … -> B; found: … -> V z"),
        "{said:?}"
    );
}

#[test]
fn the_step_limit_bounds_a_whole_entry_and_no_more() {
    let call = |n| format!("pair{n} (v (id ({}z{})))", "s (".repeat(n), ")".repeat(n));
    let calls: Vec<_> = (1..60).map(call).collect();
    let mut source = "def id (n : N) := n. both : N -> N -> N.\n".to_owned();
    for n in 1..60 {
        source += &format!(
            "pair{n} : V ({}z{}) -> N.\n",
            "s (".repeat(n),
            ")".repeat(n)
        );
    }
    let apart = (calls.iter().zip(1..)).map(|(call, n)| format!("def one{n} : N := {call}.\n"));
    let together = calls.iter().fold("z".to_owned(), |rest, call| {
        format!("both ({call}) ({rest})")
    });
    let options = within(Limits::default().with_steps(20));
    assert_eq!(
        check(&(source.clone() + &apart.collect::<String>()), &options),
        []
    );
    let said = check(&format!("{source}def all : N := {together}."), &options);
    assert_eq!((said.len(), said[0].0), (1, Kind::Stopped(Stop::Steps)));
}

#[test]
fn memory_and_output_are_bounded() {
    let source = "pair : N -> N -> N. def tree : N -> N.
        [] tree z --> z [n] tree (s n) --> (t : N => pair t t) (tree n).
        def five (n : N) := s (s (s (s (s n)))). def many (n : N) := five (five (five (five n))).
        #EVAL tree (many (many z)).
        def grow : N -> N. [n] grow n --> grow (s n).
        thm t : V z := v (grow z).
        #EVAL tree (s z).";
    for threads in [1, 4] {
        let options = within(Limits::default().with_memory(32 << 20).with_output(1 << 20));
        let kinds: Vec<_> = check_on(threads, source, &options)
            .iter()
            .map(|it| it.0)
            .collect();
        let stops = [Stop::Output, Stop::Memory].map(Kind::Stopped);
        assert_eq!(kinds, [stops[0], stops[1], Kind::Output]);
    }
}
