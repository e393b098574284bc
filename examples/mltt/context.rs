//! What is in scope.

use std::rc::Rc;

use knorm::kernel::{Env, Index, Kernel, Level, Val};
use knorm::{Error, Term};

use crate::refusal::Result;
use crate::theory::{Sort, Type};

/// Each hole is applied to all the variables around it, so their number is bounded.
const MAX_LOCALS: usize = 1000;

#[derive(Clone)]
pub struct Local {
    pub name: Rc<str>,
    pub of: Type,
    pub is_implicit: bool,
    /// Whether the checker put in its binder, so that the program cannot name it.
    pub is_inserted: bool,
}

#[derive(Clone, Default)]
pub struct Context {
    /// The variables, by level.
    pub locals: Vec<Local>,
    /// Their values, which are themselves.
    pub env: Env,
    /// The names of universes, in the type of a built-in constant.
    pub universes: Vec<(&'static str, Sort)>,
}

impl Context {
    pub fn depth(&self) -> Level {
        Level::new(self.env.len())
    }

    /// Goes under a binder, and returns its variable.
    pub fn bind<'a>(&mut self, kernel: &mut Kernel, local: Local) -> Result<'a, Val> {
        if self.locals.len() == MAX_LOCALS {
            return Err(format!(
                "over {MAX_LOCALS} variables are in scope; give a part of this a name"
            )
            .into());
        }
        let variable = kernel.variable(self.depth())?;
        self.env = kernel.bind(self.env, variable)?;
        self.locals.push(local);
        Ok(variable)
    }

    pub fn find(&self, name: &str) -> Option<(Index, Type)> {
        let mut locals = (0..).zip(self.locals.iter().rev());
        let (index, local) = locals.find(|(_, it)| *it.name == *name && !it.is_inserted)?;
        Some((Index::new(index), local.of))
    }

    /// The variables that were bound since `outer`, innermost first.
    pub fn since(&self, outer: &Self) -> impl Iterator<Item = (Level, &Local)> {
        let levels = (outer.env.len()..self.env.len()).map(Level::new);
        levels.zip(&self.locals[outer.locals.len()..]).rev()
    }

    /// `body` under a λ for each of them.
    pub fn lambdas(
        &self,
        kernel: &mut Kernel,
        outer: &Self,
        body: Term,
    ) -> std::result::Result<Term, Error> {
        self.since(outer)
            .try_fold(body, |body, (_, local)| kernel.lam_named(&local.name, body))
    }
}
