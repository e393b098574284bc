mod cliffs;
mod model;
mod properties;
mod rules;
mod scopes;
mod unify;

use super::*;
use crate::{Error, Stop, Term, Unfold};

const OMEGA: &str = r"((\x. x x) (\x. x x))";

fn limits() -> Limits {
    Limits::default()
        .with_steps(10_000_000)
        .with_memory(256 << 20)
}

/// A kernel with a constant for each line: `rigid a b`, `function f g`, `name = body`, or
/// `x y: left -> right`, which is a rule with the variables `x` and `y`.
fn kernel(lines: &str) -> Kernel {
    let mut kernel = Kernel::new(limits());
    load(&mut kernel, lines);
    kernel
}

fn load(kernel: &mut Kernel, lines: &str) {
    for line in lines.lines().map(str::trim) {
        if let Some(names) = line.strip_prefix("rigid ") {
            names
                .split(' ')
                .for_each(|name| _ = kernel.declare(name).unwrap());
        } else if let Some(names) = line.strip_prefix("function ") {
            names
                .split(' ')
                .for_each(|name| _ = kernel.function(name).unwrap());
        } else if let Some((name, body)) = line.split_once(" = ") {
            let body = kernel.parse(body).unwrap();
            kernel.define(name, body).unwrap();
        } else if !line.is_empty() {
            add_rule(kernel, line).unwrap();
        }
    }
}

fn add_rule(kernel: &mut Kernel, line: &str) -> Result<(), Error> {
    let (variables, rule) = line.split_once(": ").unwrap_or(("", line));
    let (left, right) = rule.split_once(" -> ").unwrap();
    let [left, right] = [left, right].map(|side| open(kernel, variables, side));
    kernel.rule(left, right)
}

/// `text`, in which the `variables` are loose indices, the last one 0.
fn open(kernel: &mut Kernel, variables: &str, text: &str) -> Term {
    let binders: String = variables
        .split_whitespace()
        .map(|name| format!(r"\{name}. "))
        .collect();
    let term = kernel.parse(&(binders + text)).unwrap();
    variables
        .split_whitespace()
        .fold(term, |term, _| match kernel.view(term) {
            Node::Lam(body) => body,
            other => panic!("{other:?} is no λ"),
        })
}

fn value(kernel: &mut Kernel, text: &str) -> Val {
    value_in(kernel, "", &[], text)
}

fn value_in(kernel: &mut Kernel, variables: &str, values: &[Val], text: &str) -> Val {
    let term = open(kernel, variables, text);
    let env = values
        .iter()
        .fold(Env::EMPTY, |env, &value| kernel.bind(env, value).unwrap());
    kernel.eval(term, env).unwrap()
}

fn show(kernel: &mut Kernel, value: Val) -> String {
    let term = kernel
        .quote(value, Level::ZERO, Unfold::Definitions)
        .unwrap();
    kernel.print(term).unwrap()
}

fn normal(kernel: &mut Kernel, text: &str) -> String {
    let value = value(kernel, text);
    show(kernel, value)
}

/// The verdict, and the steps that it took.
fn equal(kernel: &mut Kernel, left: &str, right: &str) -> (Result<bool, Error>, u64) {
    let (left, right, before) = (value(kernel, left), value(kernel, right), kernel.steps());
    (kernel.equal(left, right), kernel.steps() - before)
}

fn on_small_stack(job: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(1 << 20).spawn(job);
    thread.unwrap().join().unwrap();
}

fn panic_message<T>(job: impl FnOnce() -> T) -> String {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job))
        .err()
        .expect("it panics");
    let text = payload.downcast_ref::<&str>().map(|&text| text.to_owned());
    text.or(payload.downcast_ref::<String>().cloned()).unwrap()
}
