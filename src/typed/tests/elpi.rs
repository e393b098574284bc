//! Agreement with the specification itself, as ELPI runs it.
//!
//! Each of our answers is written as a λProlog term, and ELPI compares it with its own first answer.
//! So "up to renaming" is ELPI's own equality.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use super::steps::Stepper;
use super::{WRITTEN, random, source};
use crate::Limits;
use crate::typed::Style::Literal;
use crate::typed::tree::{Binary, Expr, Node, Tree, Unary, Var};
use crate::typed::types::{Former, Graph, Shape, Ty};
use crate::typed::{Language, Program};

const JUDGE: &str = r#"
type judge string -> (A -> prop) -> A -> prop.
judge Name Goal Ours :- Goal Theirs, !, (Theirs = Ours, print "same" Name; print "differs" Name), !.
judge Name _ _ :- print "fails" Name.
"#;

#[test]
fn the_specification_gives_our_literal_answers() {
    let Some(mut script) = specification() else {
        return;
    };
    let written = WRITTEN.iter().map(|&(text, ..)| text.to_owned());
    let programs: Vec<_> = (0..110)
        .map(|seed| random::program(seed, 9, true))
        .chain(written)
        .collect();
    script += JUDGE;
    let mut expected = String::new();
    for (index, text) in programs.iter().enumerate() {
        for (relation, goal, ours) in questions(&source(text)) {
            script += &format!("case :- judge \"{index} {relation}\" ({goal}) {ours}, fail.\n");
            expected += &format!("same {index} {relation}\n");
        }
    }
    // A comparison that could not tell two binders apart would prove nothing.
    script += "case :- judge \"control\" (cps' (fix f\\ x\\ x)) \
        (let (fix f\\ p\\ let (fst_ p) k\\ let (snd_ p) x\\ app x k) v\\ v).\nmain :- case.\n";
    expected += "differs control\n";

    let mut file = tempfile::Builder::new().suffix(".elpi").tempfile().unwrap();
    file.write_all(script.as_bytes()).unwrap();
    let mut elpi = Command::new("elpi");
    let output = elpi.args(["-no-tc", "-test"]).arg(file.path()).output();
    let output = output.unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{stderr}");
    let verdicts = String::from_utf8(output.stdout).unwrap();
    let mut verdicts = verdicts.lines();
    for expected in expected.lines() {
        let index = expected.split(' ').find_map(|word| word.parse().ok());
        let program = index.map(|index: usize| &programs[index]);
        assert_eq!(verdicts.next(), Some(expected), "{program:?}");
    }
}

/// The specification as ELPI loads it, or `None` and a notice that the test is skipped.
fn specification() -> Option<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paper = root.join("../shared/papers/typed-passes.txt");
    let missing = if !paper.exists() {
        "../shared/papers/typed-passes.txt is not here"
    } else if Command::new("elpi").arg("-version").output().is_err() {
        let required = std::env::var_os("KNORM_REQUIRE_PEERS").is_some_and(|value| value == "1");
        assert!(
            !required,
            "KNORM_REQUIRE_PEERS is set, and elpi is not installed"
        );
        "elpi is not installed"
    } else {
        let mut loader = Command::new(root.join("scripts/peers/elpi-spec"));
        let output = loader.arg(paper).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        return Some(String::from_utf8(output.stdout).unwrap());
    };
    // Written directly, since the test runner hides what a passing test prints.
    writeln!(std::io::stderr(), "skipped: {missing}").unwrap();
    None
}

/// For each relation: its name, the goal without its last argument, and our answer for that.
fn questions(source: &Program) -> [(&'static str, String, String); 7] {
    let limits = &Limits::default();
    let ty = source.ty().ground(limits).unwrap();
    let mut stepper = Stepper::new(&source.tree);
    stepper.run();
    let value = term(&stepper.tree, stepper.term, Language::Source);
    let machine = source.evaluate(limits).unwrap().to_text(limits);
    assert_eq!(machine, Ok(stepper.text(stepper.term)));

    let ask = |name, relation, input: &Program, output| {
        (name, format!("{relation} {}", program(input)), output)
    };
    let cps = source.cps(Literal, limits).unwrap();
    let [cc, cps_cc] = [source, &cps].map(|input| input.convert_closures(Literal, limits).unwrap());
    let [ch, cps_ch] = [&cc, &cps_cc].map(|input| input.hoist(Literal, limits).unwrap());
    [
        ask("of", "of", source, type_term(&ty.graph, ty.root)),
        ask("eval", "eval", source, value),
        ask("cps", "cps'", source, program(&cps)),
        ask("cc", "cc'", source, program(&cc)),
        ask("ch", "ch", &cc, program(&ch)),
        ask("cc after cps", "cc'", &cps, program(&cps_cc)),
        ask("ch after cps", "ch", &cps_cc, program(&cps_ch)),
    ]
}

fn type_term(graph: &Graph, ty: Ty) -> String {
    match graph[ty] {
        Shape::Nat => "tnat".into(),
        Shape::Unit => "tunit".into(),
        Shape::Binary(former, a, b) => {
            let name = if former == Former::Product {
                "prod"
            } else {
                "arr"
            };
            format!("({name} {} {})", type_term(graph, a), type_term(graph, b))
        }
        other => panic!("{other:?} is not a ground source type"),
    }
}

fn program(Program { tree, language, .. }: &Program) -> String {
    if *language != Language::Hoisted {
        return term(tree, tree.root(), *language);
    }
    let (mut functions, mut binders, mut rest) = (String::new(), String::new(), tree.root());
    let mut closers = String::new();
    while let Node::Let(name, code, body) = tree[rest]
        && let Node::Code(..) = tree[code]
    {
        functions += &format!("(ccons {} ", term(tree, code, *language));
        binders += &format!("(habs {}\\ ", variable(name));
        closers += ")";
        rest = body;
    }
    let body = term(tree, rest, *language);
    format!("(htm {functions}cnil{closers} {binders}(hbase {body}){closers})")
}

fn variable(var: Var) -> String {
    format!("{var:?}").replace("Var(", "x").replace(')', "")
}

fn term(tree: &Tree, expr: Expr, language: Language) -> String {
    let mut node = tree[expr];
    let binders: String = node.binders().map(|x| variable(x) + "\\ ").collect();
    let children = node
        .children_mut()
        .map(|child| term(tree, *child, language));
    let mut arguments: Vec<_> = children.collect();
    if !binders.is_empty() {
        arguments[0] = format!("({binders}{})", arguments[0]);
    }
    arguments.reverse();
    // The names with an underscore are those that the loader moves out of ELPI's way.
    let name = match node {
        Node::Var(var) => return variable(var),
        Node::Nat(n) => {
            arguments.push((0..n).fold("z".into(), |n, _| format!("(s {n})")));
            "nat_"
        }
        Node::Unit => "unit_",
        Node::Unary(Unary::Pred, _) => "pred_",
        Node::Unary(Unary::Fst, _) => "fst_",
        Node::Unary(Unary::Snd, _) => "snd_",
        Node::Binary(Binary::Plus, ..) => "plus",
        Node::Binary(Binary::Pair, ..) => "pair_",
        Node::Binary(Binary::App, ..) => "app",
        Node::Binary(Binary::Closure, ..) => "clos",
        Node::Ifz(..) => "ifz",
        Node::Let(..) => "let",
        Node::Fix(..) => "fix",
        Node::Code(..) => "abs",
        Node::Open(..) => "open",
    };
    match language {
        Language::Source => format!("({name} {})", arguments.join(" ")),
        _ => format!("({}' {})", name.trim_end_matches('_'), arguments.join(" ")),
    }
}
