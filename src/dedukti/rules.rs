//! The typing of rewrite rules.
//!
//! A variable of the rule takes the type that is expected where it first occurs on the left. Any
//! other pattern has a type of its own, and in a well-typed instance that is the expected one. The
//! right side must have the type of the left, given those equations.

use knorm::Term;
use knorm::kernel::Index;

use super::equations::{Assumptions, Equation, abstracted};
use super::syntax::{Id, Node, Rule, Status, narrow};
use super::typing::{Judged, Typer, Variable, flaw};

/// A rule that keeps types.
#[derive(Debug)]
pub(super) struct Sound {
    /// Why no well-typed term is an instance of its left side, if that is so.
    pub(super) is_idle: Option<&'static str>,
    /// Whether the left side has a definition, which is gone before any rule is tried.
    pub(super) has_definition: bool,
}

/// What the left side has shown so far.
struct Left {
    /// For each variable of the rule that has occurred, by level, how many arguments it had.
    arities: Vec<Option<usize>>,
    equations: Vec<Equation>,
    /// Patterns, the types that they must have, and their depths. The next is last.
    pending: Vec<(Id, Term, u32)>,
    has_definition: bool,
}

impl Left {
    fn variables(&self) -> u32 {
        narrow(self.arities.len())
    }

    /// The level of a variable at `depth`, if it is the rule's.
    fn level(&self, depth: u32, index: u32) -> Option<usize> {
        Some((depth - 1 - index) as usize).filter(|&level| level < self.arities.len())
    }
}

impl Typer<'_> {
    pub(super) fn rule(&mut self, rule: &Rule) -> Judged<Sound> {
        let variables = rule.wildcards + rule.variables.len();
        let names = rule.variables.iter().map(|it| Some(it.0));
        let names = std::iter::repeat_n(None, rule.wildcards).chain(names);
        let (ty, depth) = (self.theory.builtins.hole, narrow(variables));
        let context = names.map(|name| Variable { name, ty, depth });
        self.stacks.context.extend(context);
        let mut left = Left {
            arities: vec![None; variables],
            equations: Vec::new(),
            pending: Vec::new(),
            has_definition: false,
        };

        self.head(rule.left)?;
        let ty = self.rigid(rule.left, &mut left)?;
        while let Some((pattern, expected, depth)) = left.pending.pop() {
            self.stacks.context.truncate(depth as usize);
            self.pattern(pattern, expected, &mut left)?;
        }
        self.stacks.context.truncate(variables);
        self.occurrences(rule.right, &left)?;

        let equations = std::mem::take(&mut left.equations);
        let assumptions = Assumptions::solve(&mut self.theory, self.signature, depth, equations)?;
        let is_idle = if left.has_definition {
            Some("its left side has a defined name, which is unfolded before any rule is tried")
        } else if assumptions.is_absurd {
            Some("no well-typed term has the form of its left side")
        } else {
            None
        };
        self.assumptions = Some(assumptions);
        self.check(rule.right, ty)?;
        self.annotations(rule, &left)?;
        let has_definition = left.has_definition;
        Ok(Sound {
            is_idle,
            has_definition,
        })
    }

    /// The left side must start with a symbol that may have rules.
    fn head(&self, left: Id) -> Judged<()> {
        let (head, _) = self.code.spine(left);
        if !matches!(self.code.node(head), Node::Symbol(_)) {
            return Err(flaw(head, "a rule must start with a symbol", &[]));
        }
        match self.signature.symbol(self.code.term(head)) {
            Some(symbol) if symbol.status == Status::Static => {
                let text = "this symbol is static; declare it with `def` to give it rules";
                Err(flaw(head, text, &[]))
            }
            Some(_) | None => Ok(()),
        }
    }

    /// `Γ ⊢ pattern ⇐ expected`
    fn pattern(&mut self, pattern: Id, expected: Term, left: &mut Left) -> Judged<()> {
        let (head, arguments) = self.code.spine(pattern);
        let depth = self.depth();
        match self.code.node(head) {
            Node::Lam(binder) if arguments.is_empty() => {
                if !matches!(self.code.node(binder.domain), Node::Unstated) {
                    let text = "a λ in a pattern has no type on its variable; remove this";
                    return Err(flaw(binder.domain, text, &[]));
                }
                let (domain, codomain) = self.product_for(pattern, expected)?;
                self.bind(binder.name, domain);
                left.pending.push((binder.body, codomain, depth + 1));
                return Ok(());
            }
            Node::Var(index, _) if let Some(level) = left.level(depth, index) => {
                let bound = self.distinct_variables(&arguments, left)?;
                match left.arities[level].replace(bound.len()) {
                    None => return self.first_occurrence(pattern, level, &bound, expected, left),
                    Some(arity) if arity == bound.len() => {}
                    Some(arity) => {
                        let text = format!("this variable had {arity} arguments before");
                        return Err(flaw(pattern, text, &[]));
                    }
                }
            }
            _ => {}
        }
        let sides = [self.rigid(pattern, left)?, expected];
        left.equations.push(Equation { depth, sides });
        Ok(())
    }

    /// `Γ ⊢ h p₁ … pₙ ⇒ A`, where `h` has a type already. The `pᵢ` are left pending.
    fn rigid(&mut self, pattern: Id, left: &mut Left) -> Judged<Term> {
        let (head, arguments) = self.code.spine(pattern);
        let mut ty = match self.code.node(head) {
            Node::Symbol(name) => self.type_of_symbol(head, name)?,
            Node::Var(index, _) => self.type_of_variable(index)?,
            Node::Type | Node::Pi(_) | Node::Lam(_) | Node::App(..) | Node::Unstated => {
                let text =
                    "this is no pattern; write a symbol, a variable, or a λ with no arguments";
                return Err(flaw(head, text, &[]));
            }
        };
        let symbol = self.signature.symbol(self.code.term(head));
        left.has_definition |= symbol.is_some_and(|it| it.status == Status::Defined);
        let floor = left.pending.len();
        for argument in arguments {
            let (domain, codomain) = self.product_of(head, ty)?;
            left.pending.push((argument, domain, self.depth()));
            let argument = self.code.term(argument);
            ty = self.theory.kernel.instantiate(codomain, &[argument])?;
        }
        left.pending[floor..].reverse();
        Ok(ty)
    }

    /// Miller's condition: the `arguments` of a rule's variable are distinct bound variables.
    fn distinct_variables(&self, arguments: &[Id], left: &Left) -> Judged<Vec<u32>> {
        let mut bound = Vec::new();
        for &argument in arguments {
            match self.code.node(argument) {
                Node::Var(index, _)
                    if left.level(self.depth(), index).is_none() && !bound.contains(&index) =>
                {
                    bound.push(index);
                }
                _ => {
                    let text = "a rule's variable can be applied only to distinct bound variables";
                    return Err(flaw(argument, text, &[]));
                }
            }
        }
        Ok(bound)
    }

    /// `Γ ⊢ X x₁ … xₙ ⇐ B` gives `X` the type `Πx₁:A₁ … Πxₙ:Aₙ. B`.
    fn first_occurrence(
        &mut self,
        pattern: Id,
        level: usize,
        bound: &[u32],
        expected: Term,
        left: &Left,
    ) -> Judged<()> {
        let depths = self.depth()..left.variables();
        let under = |typer: &mut Self, ty, bound| {
            let text = "the type of this variable depends on a bound one; apply it to that too";
            let ty = abstracted(&mut typer.theory, ty, depths.start, depths.end, bound)?;
            ty.ok_or_else(|| flaw(pattern, text, &[("expected", expected)]))
        };
        let mut ty = under(self, expected, bound)?;
        for (position, &index) in bound.iter().enumerate().rev() {
            let domain = self.type_of_variable(index)?;
            let domain = under(self, domain, &bound[..position])?;
            let kernel = &mut *self.theory.kernel;
            let family = kernel.lam(ty)?;
            ty = self.theory.builtins.product(kernel, domain, family)?;
        }
        self.stacks.context[level].ty = ty;
        Ok(())
    }

    /// Each variable of the `right` side must occur on the left, with no more arguments than here.
    fn occurrences(&self, right: Id, left: &Left) -> Judged<()> {
        let mut pending = vec![(right, left.variables(), 0)];
        while let Some((id, depth, arguments)) = pending.pop() {
            match self.code.node(id) {
                Node::Type | Node::Symbol(_) | Node::Unstated => {}
                Node::App(fun, arg) => {
                    pending.extend([(arg, depth, 0), (fun, depth, arguments + 1)])
                }
                Node::Pi(it) | Node::Lam(it) => {
                    pending.extend([(it.body, depth + 1, 0), (it.domain, depth, 0)]);
                }
                Node::Var(index, _) => match left.level(depth, index).map(|it| left.arities[it]) {
                    Some(None) => {
                        return Err(flaw(id, "this variable is not in the left side", &[]));
                    }
                    Some(Some(arity)) if arguments < arity => {
                        let text =
                            "this variable has more arguments on the left; apply it to as many";
                        return Err(flaw(id, text, &[]));
                    }
                    Some(Some(_)) | None => {}
                },
            }
        }
        Ok(())
    }

    /// A type that is written for a variable must be the one that the left side gives it. That says
    /// nothing of a variable that the left side lacks, or of a type that mentions one.
    fn annotations(&mut self, rule: &Rule, left: &Left) -> Judged<()> {
        let (arities, count) = (
            &left.arities[rule.wildcards..],
            narrow(rule.variables.len()),
        );
        let lacking = (0..).zip(arities.iter().rev()).filter(|it| it.1.is_none());
        let lacking: Vec<_> = lacking.map(|it| Index::new(it.0)).collect();
        'variables: for (position, &(_, written)) in rule.variables.iter().enumerate() {
            let Some(written) = written.filter(|_| arities[position].is_some()) else {
                continue;
            };
            let found = self
                .theory
                .moved(self.code.term(written), narrow(position), count)?;
            for &index in &lacking {
                if self.theory.kernel.mentions(found, index)? {
                    continue 'variables;
                }
            }
            let expected = self.stacks.context[rule.wildcards + position].ty;
            let text = "the left side gives the variable another type than this";
            self.expect(written, text, expected, found)?;
        }
        Ok(())
    }
}
