//! What the example checkers share: faults, tokens and a command line. None of it involves knorm.

pub mod parser;

use std::io::Write;
use std::process::ExitCode;

/// What is wrong with a program.
#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub message: String,
}

impl Fault {
    pub fn new(line: usize, message: impl Into<String>) -> Self {
        Self::from(message.into()).at(line)
    }

    /// This fault, on `line` unless it has a more exact one.
    pub fn at(self, line: usize) -> Self {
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

/// Checks the file that the command line names, and prints what `check` says of each item.
pub fn main(check: fn(&str) -> Result<Vec<String>, Fault>) -> ExitCode {
    let Some(path) = std::env::args().nth(1) else {
        eprintln!("usage: {} FILE", env!("CARGO_CRATE_NAME"));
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

/// Programs that are checked after a prelude of well-typed items.
#[cfg(test)]
pub struct Cases(pub fn(&str) -> Result<Vec<String>, Fault>, pub &'static str);

#[cfg(test)]
impl Cases {
    /// Checks `program`, and what is said of its last item.
    #[track_caller]
    pub fn passes(&self, program: &str, last: &str) {
        let lines = self.0(&format!("{}{program}", self.1)).unwrap();
        assert_eq!(lines.last().unwrap(), last);
    }

    /// Checks that `program` is refused on its last line.
    #[track_caller]
    pub fn fails(&self, program: &str, message: &str) {
        let program = format!("{}{program}", self.1);
        let fault = self.0(&program).unwrap_err();
        assert!(fault.message.contains(message), "{fault:?}");
        assert_eq!(fault.line, Some(program.lines().count()));
    }
}
