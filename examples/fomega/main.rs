//! A type checker for System Fω with recursive types, on the public API of `knorm::tyc`.
//!
//! ```sh
//! cargo run --example fomega examples/fomega/tour.fw
//! ```

mod check;
#[path = "../common/mod.rs"]
mod common;
mod syntax;

use std::process::ExitCode;

use common::Fault;

/// The kind or the type of each item of `program`.
fn check(program: &str) -> Result<Vec<String>, Fault> {
    let mut checker = check::Checker::default();
    syntax::parse(program)?
        .iter()
        .map(|item| checker.item(item))
        .collect()
}

fn main() -> ExitCode {
    common::main(check)
}

#[cfg(test)]
mod tests {
    use super::{check, common::Cases};

    const TOUR: Cases = Cases(check, include_str!("tour.fw"));

    #[test]
    fn well_typed_programs_pass() {
        TOUR.passes("", r"omega : All(\(a : *). (a -> a) -> a -> a)");
        TOUR.passes("type T = Compose;", "T :: (* -> *) -> (* -> *) -> * -> *");
        TOUR.passes(
            r"let k = /\a : *. \x : a. /\a : *. \y : a. x;",
            r"k : All(\(a : *). a -> All(\(b : *). b -> a))",
        );
        TOUR.passes(
            r"let id = /\a : *. \x : a. x; let self = id [forall a : *. a -> a] id;",
            r"self : All(\(a : *). a -> a)",
        );
        TOUR.passes(
            r"let eta : forall f : * -> *. Equal f (\a : *. f a) = refl; type Done = Nat;",
            "Done :: *",
        );
    }

    #[test]
    fn ill_typed_programs_fail() {
        TOUR.fails("let x = succ succ;", "expected type");
        TOUR.fails("let x = zero zero;", "expected a function");
        TOUR.fails("let x = succ [Nat];", "expected a polymorphic term");
        TOUR.fails(
            r"let x = /\f : * -> *. \y : f Nat. y [Nat];",
            "expected a polymorphic term",
        );
        TOUR.fails(
            "let x = zero [Pair];",
            "expected kind `*`, found `* -> * -> *`",
        );
        TOUR.fails(
            r"let x = \y : Pair Nat. y;",
            "expected kind `*`, found `* -> *`",
        );
        TOUR.fails("type T = Nat Nat;", "expected a function, found kind `*`");
        TOUR.fails("let x = apply apply;", "expected type `#fix");
        TOUR.fails("let x = unfold zero;", "expected a `mu` type");
        TOUR.fails("let x = x;", "`x` is not in scope");
        TOUR.fails(
            r"let capture : forall a : *. a -> forall b : *. b = /\a : *. \x : a. /\a : *. x;",
            "expected type",
        );
        TOUR.fails(
            r"let three : forall f : * -> *. Equal (Two (Two f)) (Compose f (Two f)) = four;",
            "expected type",
        );
    }

    #[test]
    fn malformed_programs_fail() {
        TOUR.fails("let x = zero", "expected `;`");
        TOUR.fails(r"let x = /\a. zero;", "expected `:`");
        TOUR.fails(
            &format!("let x = {}", "(".repeat(100_000)),
            "nested too deeply",
        );
    }

    #[test]
    fn types_that_are_exponential_as_trees_are_compared_as_graphs() {
        let tower = |name: &str, level: &str| -> String {
            let item = |at: usize| level.replace('@', &format!("{name}{}", at - 1));
            (1..=200)
                .map(|at| format!("type {name}{at} = {};\n", item(at)))
                .collect()
        };
        let towers = tower("A", "@ -> @") + &tower("B", r"(\a : *. a -> a) @");
        let program = |leaf| {
            format!(
                r"type A0 = Nat; type B0 = {leaf}; {towers} let cast : A200 -> B200 = \x : A200. x;"
            )
        };
        TOUR.passes(&(program("Nat") + "type Done = Nat;"), "Done :: *");
        TOUR.fails(&program("Self"), "expected type `let T");
    }
}
