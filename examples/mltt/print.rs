//! Terms as the program would write them.

use knorm::kernel::{BigUint, Index, Level, Node, Val};
use knorm::{Term, Unfold};

use crate::check::{Checker, PREFIX};
use crate::context::Context;
use crate::refusal::Result;
use crate::theory::{BUILT_IN, Former, Sort};

/// A short program can compute a huge term. What lies deeper, or comes after so many parts, is `…`.
const MAX_DEPTH: usize = 100;
const MAX_PARTS: usize = 2000;

/// How tightly a phrase holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Grip {
    Binder,
    Product,
    Application,
    Operand,
}

impl<'a> Checker<'a> {
    /// The text of `value`, with definitions left folded.
    pub fn show(&mut self, context: &Context, value: Val) -> Result<'a, String> {
        let term = self.kernel.quote(value, context.depth(), Unfold::Nothing)?;
        self.show_term(context, term)
    }

    pub fn show_term(&mut self, context: &Context, term: Term) -> Result<'a, String> {
        let mut printer = Printer {
            checker: self,
            variables: Vec::new(),
            depth: 0,
            parts: 0,
        };
        // Of two variables with one name, the inner one keeps it.
        for (level, local) in context.since(&Context::default()) {
            let of = printer
                .checker
                .kernel
                .quote(local.of.value, level, Unfold::Nothing)?;
            printer.bind(&local.name, Some(of));
        }
        printer.variables.reverse();
        printer.term(term, Grip::Binder)
    }
}

struct Printer<'c, 'a> {
    checker: &'c mut Checker<'a>,
    /// The name of each variable, and its type if that is known.
    variables: Vec<(String, Option<Term>)>,
    depth: usize,
    parts: usize,
}

impl<'a> Printer<'_, 'a> {
    fn term(&mut self, term: Term, least: Grip) -> Result<'a, String> {
        if self.depth == MAX_DEPTH || self.parts == MAX_PARTS {
            return Ok("…".to_owned());
        }
        (self.depth, self.parts) = (self.depth + 1, self.parts + 1);
        let (grip, text) = self.phrase(term)?;
        self.depth -= 1;
        Ok(if grip < least {
            format!("({text})")
        } else {
            text
        })
    }

    fn phrase(&mut self, mut term: Term) -> Result<'a, (Grip, String)> {
        let theory = self.checker.theory;
        if let Some(number) = self.number(term) {
            return Ok((Grip::Operand, number.to_string()));
        }
        let (mut head, mut arguments) = self.spine(term);
        while head == theory.proof {
            term = self.checker.kernel.apps(arguments[0], &arguments[1..])?;
            (head, arguments) = self.spine(term);
        }
        if let (Some(former), &[_, _, domain, range]) = (theory.former(head), &arguments[..]) {
            return self.family(former, domain, range);
        }
        let (text, of, used) = match (self.view(head), &arguments[..]) {
            (_, &[number]) if head == theory.sort => (self.sort(number).to_string(), None, 1),
            (_, &[first, second]) if head == theory.pair => {
                let [first, second] = [first, second].map(|it| self.term(it, Grip::Binder));
                (format!("({}, {})", first?, second?), None, 2)
            }
            (Node::Lam(_), []) => {
                let (name, body) = self.under(head, None, Grip::Binder)?;
                return Ok((Grip::Binder, format!(r"\{name}. {body}")));
            }
            (Node::Var(index), _) => {
                let level = Level::new(self.variables.len() as u32).level_of(index);
                let (name, of) = &self.variables[level.expect("it is in scope").get() as usize];
                (name.clone(), *of, 0)
            }
            (Node::Meta(meta), _) => ("_".to_owned(), None, self.checker.holes.variables(meta)),
            (Node::Constant(_), _) => self.constant(head, &arguments)?,
            _ => (self.term(head, Grip::Operand)?, None, 0),
        };
        self.application(text, of, arguments.get(used..).unwrap_or_default())
    }

    /// The text of a constant, its type, and how many of its `arguments` are universes.
    fn constant(
        &mut self,
        head: Term,
        arguments: &[Term],
    ) -> Result<'a, (String, Option<Term>, usize)> {
        let name = self.checker.kernel.name(head).expect("it is a constant");
        let count = BUILT_IN.iter().find(|it| it.0 == name).map_or(0, |it| it.1);
        let mut text = name.trim_start_matches(PREFIX).to_owned();
        let sorts = Vec::from_iter(arguments[..count].iter().map(|&it| self.sort(it)));
        if sorts.iter().any(|&sort| sort != Sort::TYPE) {
            text += &format!(
                "[{}]",
                Vec::from_iter(sorts.iter().map(Sort::to_string)).join(", ")
            );
        }
        let instance = self.checker.kernel.apps(head, &arguments[..count])?;
        Ok((
            text,
            self.checker.types.get(&instance).map(|it| it.0),
            count,
        ))
    }

    /// The type of the function says which of its arguments go in braces.
    fn application(
        &mut self,
        mut text: String,
        mut of: Option<Term>,
        arguments: &[Term],
    ) -> Result<'a, (Grip, String)> {
        for &argument in arguments {
            if self.parts == MAX_PARTS {
                text += " …";
                break;
            }
            let (head, parts) = of.map(|of| self.spine(of)).unzip();
            of = parts.and_then(|it| it.last().map(|&range| self.checker.kernel.body(range)));
            text += &if head == Some(self.checker.theory.constant(Former::ImplicitPi)) {
                format!(" {{{}}}", self.term(argument, Grip::Binder)?)
            } else {
                format!(" {}", self.term(argument, Grip::Operand)?)
            };
        }
        Ok((
            if arguments.is_empty() {
                Grip::Operand
            } else {
                Grip::Application
            },
            text,
        ))
    }

    fn family(&mut self, former: Former, domain: Term, range: Term) -> Result<'a, (Grip, String)> {
        let kernel = &mut self.checker.kernel;
        let is_dependent = kernel.mentions(kernel.body(range), Index::ZERO)?;
        let (operator, grip, left) = match (former, is_dependent) {
            (Former::Pi, false) => ("->", Grip::Binder, Grip::Product),
            (Former::Sigma, false) => ("*", Grip::Product, Grip::Application),
            (Former::ImplicitPi, _) | (_, true) => {
                let of = self.term(domain, Grip::Binder)?;
                let (name, range) = self.under(range, Some(domain), Grip::Binder)?;
                let keyword = if former == Former::Sigma {
                    "sigma "
                } else {
                    "forall "
                };
                let binder = match former {
                    Former::ImplicitPi => format!("{{{name} : {of}}}"),
                    Former::Pi | Former::Sigma => format!("({name} : {of})"),
                };
                let text = match range.strip_prefix(keyword) {
                    Some(rest) => format!("{keyword}{binder} {rest}"),
                    None => format!("{keyword}{binder}. {range}"),
                };
                return Ok((Grip::Binder, text));
            }
        };
        let (domain, (_, range)) = (self.term(domain, left)?, self.under(range, None, grip)?);
        Ok((grip, format!("{domain} {operator} {range}")))
    }

    /// The name of the variable of `lambda`, and the text of its body.
    fn under(
        &mut self,
        lambda: Term,
        of: Option<Term>,
        least: Grip,
    ) -> Result<'a, (String, String)> {
        let Node::Lam(body) = self.view(lambda) else {
            unreachable!("a binder is a λ")
        };
        let is_used = self.checker.kernel.mentions(body, Index::ZERO)?;
        let name = self
            .checker
            .kernel
            .binder_name(lambda)
            .filter(|&it| it != "_");
        let name = if is_used { name.unwrap_or("x") } else { "_" }.to_owned();
        self.bind(&name, of);
        let body = self.term(body, least)?;
        Ok((self.variables.pop().expect("it was bound").0, body))
    }

    /// Adds a variable, with primes if its name is taken.
    fn bind(&mut self, name: &str, of: Option<Term>) {
        let is_taken = |name: &str| {
            self.variables.iter().any(|it| it.0 == name)
                || self
                    .checker
                    .kernel
                    .find(&format!("{PREFIX}{name}"))
                    .is_some()
                || BUILT_IN.iter().any(|it| it.0 == name)
        };
        let mut name = name.to_owned();
        while name != "_" && is_taken(&name) {
            name.push('\'');
        }
        self.variables.push((name, of));
    }

    fn number(&self, mut term: Term) -> Option<BigUint> {
        let (theory, mut successors) = (self.checker.theory, 0_u64);
        loop {
            match self.view(term) {
                Node::App(fun, arg) if fun == theory.succ => {
                    (term, successors) = (arg, successors + 1)
                }
                Node::Literal(literal) => return Some(literal.natural()? + successors),
                _ => return (term == theory.zero).then(|| successors.into()),
            }
        }
    }

    fn sort(&self, number: Term) -> Sort {
        let Node::Literal(literal) = self.view(number) else {
            unreachable!("a universe's number is a literal")
        };
        Sort::from_literal(&literal)
    }

    fn spine(&self, mut head: Term) -> (Term, Vec<Term>) {
        let mut arguments = Vec::new();
        while let Node::App(fun, arg) = self.view(head) {
            arguments.push(arg);
            head = fun;
        }
        arguments.reverse();
        (head, arguments)
    }

    fn view(&self, term: Term) -> Node {
        self.checker.kernel.view(term)
    }
}
