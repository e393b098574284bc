//! A type checker for the Calculus of Constructions, on the open values of `knorm::Engine`.
//!
//! ```sh
//! cargo run --example coc examples/coc/million.coc
//! ```

mod check;
#[path = "../common/mod.rs"]
mod common;
mod syntax;

use std::process::ExitCode;

use common::Fault;

/// The type of each item of `program`.
fn check(program: &str) -> Result<Vec<String>, Fault> {
    let mut checker = check::Checker::new()?;
    let items = syntax::parse(program)?;
    items.iter().map(|item| checker.item(item)).collect()
}

fn main() -> ExitCode {
    common::main(check)
}

#[cfg(test)]
mod tests {
    use super::{check, common::Cases};

    const MILLION: Cases = Cases(check, include_str!("million.coc"));
    const BARE: Cases = Cases(check, "axiom A : Prop; axiom x : A; axiom P : A -> Prop;\n");

    #[test]
    fn a_million_is_a_million_by_reflexivity() {
        MILLION.passes("", "same : Eq Nat million million'");
        MILLION.passes(
            "def back = sym Nat million million' same;",
            "back : Eq Nat million' million",
        );
    }

    #[test]
    fn a_million_is_not_its_successor() {
        MILLION.fails(
            "def off : Eq Nat million (succ million') = refl Nat million;",
            "expected type `Eq Nat million (succ million')`, found `Eq Nat million million`",
        );
    }

    #[test]
    fn well_typed_programs_pass() {
        BARE.passes(
            r"def id = \T : Prop. \t : T. t;",
            r"id : Pi Prop (\a. Pi a (\b. a))",
        );
        BARE.passes(r"def y = (\T : Prop. \t : T. t) A x;", "y : A");
        BARE.passes("def Family = A -> Prop;", "Family : Type");
        BARE.passes(
            r"axiom all : forall y : A. P y; def one : (\y : A. P y) x = all x;",
            "one : P x",
        );
        BARE.passes(
            r"def k : forall T : Prop. T -> forall U : Prop. U -> T = \T. \t. \T. \u. t; def y = k A x (P x);",
            r"y : Pi (P x) (\a. A)",
        );
    }

    #[test]
    fn ill_typed_programs_fail() {
        BARE.fails("def y = x x;", "`A` is not a function type");
        BARE.fails("def y = P A;", "expected type `A`, found `Prop`");
        BARE.fails("axiom y : x;", "expected a type, found a `A`");
        BARE.fails("def y : Prop = Prop;", "expected type `Prop`, found `Type`");
        BARE.fails("def y = Type;", "`Type` is not in scope");
        BARE.fails("def y = y;", "`y` is not in scope");
        BARE.fails("axiom x : A;", "`x` is already in use");
        BARE.fails(r"def F = \y : A. Prop;", "cannot return a kind");
        BARE.fails(r"def id = \y. y;", "`y` needs a type");
        BARE.fails(
            r"def absurd : forall T : Prop. forall U : Prop. T -> U = \T. \U. \t. t;",
            "expected type `U`, found `T`",
        );
        BARE.fails(
            r"axiom y : A; def cast : P x -> P y = \p. p;",
            "expected type `P y`, found `P x`",
        );
    }

    #[test]
    fn malformed_programs_fail() {
        BARE.fails("def y = x", "expected `;`");
        BARE.fails("axiom y = x;", "expected `:`");
        let nested = format!("def y = {}", "(".repeat(100_000));
        BARE.fails(&nested, "nested too deeply");
    }
}
