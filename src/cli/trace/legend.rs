//! What the names of rules mean.

use crate::calculus::stepwise::Semantics;
use crate::cli::report::say;

type Meanings = &'static [(&'static str, &'static str)];

const COMPATIBILITY: Meanings = &[
    ("ξ", "under a λ"),
    ("μ", "in the operator"),
    ("μ1", "in the operator, which may yet become a λ"),
    ("μ2", "in the operator, which has a variable at its head"),
    ("ν", "in the operand"),
];
const TERMS: Meanings = &[
    ("β", "the redex in braces was contracted"),
    ("δ", "the name in braces was unfolded, which costs no step"),
];
const CLOSURES: Meanings = &[
    (
        "APP",
        "the environment goes to both sides of an application",
    ),
    (
        "LAM",
        "the environment goes under a λ, and gains its parameter",
    ),
    ("VAR", "an index is looked up"),
    ("PAR", "a parameter becomes an index of the result"),
    ("FRE", "a free variable becomes a result"),
    ("β", "the operand takes the place of the parameter"),
];
const KN: Meanings = &[
    ("1", "start, with an empty environment and stack"),
    (
        "2",
        "a variable passes over the first closure of its environment",
    ),
    ("3", "index 0 takes the first closure of its environment"),
    ("4", "an application pushes its operand"),
    ("5", "β: a λ pops an operand into its environment"),
    ("6", "a λ with no operand is entered"),
    ("7", "a parameter becomes an index of the result"),
    ("8", "a result is pushed, and its next operand is started"),
    ("9", "a finished body gets its λ back"),
    ("10", "a finished operand is joined to its operator"),
    ("11", "the stack is empty, so the result is the answer"),
    ("A", "a free variable becomes a result"),
];
const CBV: Meanings = &[
    ("start", "start, with an empty environment and stack"),
    ("var", "a variable gives the value in its environment"),
    ("lam", "a λ is a value"),
    ("app", "an application pushes its operand"),
    (
        "arg",
        "the operator's value is pushed, and the operand is started",
    ),
    (
        "β",
        "the operator's body is entered, with the operand's value",
    ),
    ("F", "the last value has its environment substituted in"),
];

/// Explains each rule once, after the first trace that uses it.
#[derive(Debug, Default)]
pub(in crate::cli) struct Legend {
    explained: Vec<(&'static str, &'static str)>,
    used: Vec<String>,
}

impl Legend {
    /// Notes `rules`, which have spaces between them.
    pub(super) fn note(&mut self, rules: &str) {
        for rule in rules.split(' ') {
            if !self.used.iter().any(|used| used == rule) {
                self.used.push(rule.into());
            }
        }
    }

    /// Writes to standard error, so that the output stays one table.
    pub(super) fn explain(&mut self, semantics: Semantics) {
        let meanings = match semantics {
            Semantics::Normal => [TERMS, COMPATIBILITY].concat(),
            Semantics::Closures => [CLOSURES, COMPATIBILITY].concat(),
            Semantics::Kn | Semantics::KnOriginal => KN.into(),
            Semantics::Cbv => CBV.into(),
        };
        let (used, mut heading) = (std::mem::take(&mut self.used), "where");
        for entry @ (rule, meaning) in meanings {
            if used.iter().any(|it| it == rule) && !self.explained.contains(&entry) {
                say(&format!(
                    "{:5} {rule:5}  {meaning}\n",
                    std::mem::take(&mut heading)
                ));
                self.explained.push(entry);
            }
        }
    }
}
