//! A type checker for System Fω with recursive types, on the public API of `knorm::tyc`.
//!
//! ```sh
//! cargo run --example fomega examples/fomega/tour.fw
//! ```

mod check;
mod syntax;

use std::io::Write;
use std::process::ExitCode;

/// What is wrong with a program.
#[derive(Debug)]
struct Fault {
    line: Option<usize>,
    message: String,
}

impl Fault {
    fn new(line: usize, message: impl Into<String>) -> Self {
        Self::from(message.into()).at(line)
    }

    /// This fault, on `line` unless it has a more exact one.
    fn at(self, line: usize) -> Self {
        Self {
            line: self.line.or(Some(line)),
            ..self
        }
    }
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self {
            line: None,
            message,
        }
    }
}

impl From<knorm::Error> for Fault {
    fn from(error: knorm::Error) -> Self {
        error.to_string().into()
    }
}

/// The kind or the type of each item of `program`.
fn check(program: &str) -> Result<Vec<String>, Fault> {
    let mut checker = check::Checker::default();
    syntax::parse(program)?
        .iter()
        .map(|item| checker.item(item))
        .collect()
}

fn main() -> ExitCode {
    let Some(path) = std::env::args().nth(1) else {
        eprintln!("usage: fomega FILE");
        return ExitCode::from(2);
    };
    let program = std::fs::read_to_string(&path).map_err(|error| error.to_string().into());
    match program.and_then(|program| check(&program)) {
        Ok(lines) => match writeln!(std::io::stdout(), "{}", lines.join("\n")) {
            Ok(()) => ExitCode::SUCCESS,
            Err(_) => ExitCode::FAILURE,
        },
        Err(Fault { line, message }) => {
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            eprintln!("{path}{line}: {message}");
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use super::check;

    const TOUR: &str = include_str!("tour.fw");

    /// Checks `program` after the tour, and what is said of its last item.
    #[track_caller]
    fn passes(program: &str, last: &str) {
        assert_eq!(
            check(&format!("{TOUR}{program}")).unwrap().last().unwrap(),
            last
        );
    }

    /// Checks that `program` is refused on its last line.
    #[track_caller]
    fn fails(program: &str, message: &str) {
        let program = format!("{TOUR}{program}");
        let fault = check(&program).unwrap_err();
        assert!(fault.message.contains(message), "{fault:?}");
        assert_eq!(fault.line, Some(program.lines().count()));
    }

    #[test]
    fn well_typed_programs_pass() {
        passes("", r"omega : All(\(a : *). (a -> a) -> a -> a)");
        passes("type T = Compose;", "T :: (* -> *) -> (* -> *) -> * -> *");
        passes(
            r"let k = /\a : *. \x : a. /\a : *. \y : a. x;",
            r"k : All(\(a : *). a -> All(\(b : *). b -> a))",
        );
        passes(
            r"let id = /\a : *. \x : a. x; let self = id [forall a : *. a -> a] id;",
            r"self : All(\(a : *). a -> a)",
        );
        passes(
            r"let eta : forall f : * -> *. Equal f (\a : *. f a) = refl; type Done = Nat;",
            "Done :: *",
        );
    }

    #[test]
    fn ill_typed_programs_fail() {
        fails("let x = succ succ;", "expected type");
        fails("let x = zero zero;", "expected a function");
        fails("let x = succ [Nat];", "expected a polymorphic term");
        fails(
            r"let x = /\f : * -> *. \y : f Nat. y [Nat];",
            "expected a polymorphic term",
        );
        fails(
            "let x = zero [Pair];",
            "expected kind `*`, found `* -> * -> *`",
        );
        fails(
            r"let x = \y : Pair Nat. y;",
            "expected kind `*`, found `* -> *`",
        );
        fails("type T = Nat Nat;", "expected a function, found kind `*`");
        fails("let x = apply apply;", "expected type `#fix");
        fails("let x = unfold zero;", "expected a `mu` type");
        fails("let x = x;", "`x` is not in scope");
        fails(
            r"let capture : forall a : *. a -> forall b : *. b = /\a : *. \x : a. /\a : *. x;",
            "expected type",
        );
        fails(
            r"let three : forall f : * -> *. Equal (Two (Two f)) (Compose f (Two f)) = four;",
            "expected type",
        );
    }

    #[test]
    fn malformed_programs_fail() {
        fails("let x = zero", "expected `;`");
        fails(r"let x = /\a. zero;", "expected `:`");
        fails(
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
        passes(&(program("Nat") + "type Done = Nat;"), "Done :: *");
        fails(&program("Self"), "expected type `let T");
    }
}
