//! The typing rules of the λΠ-calculus modulo rewriting. `rules` has those of rewrite rules.
//!
//! `Γ ⊢ t ⇒ A` infers a type, and `Γ ⊢ t ⇐ A` checks one. Types are terms. They are compared by
//! their handles first, and reduced only where those differ or where a product is needed.

use knorm::{Error, Stop, Term};

use super::equations::Assumptions;
use super::signature::{Code, Signature};
use super::syntax::{Binder, Id, Node, Offset, Table, narrow};
use super::theory::Theory;

/// Why an entry is not accepted.
#[derive(Debug)]
pub(super) enum Refusal {
    Flaw(Box<Flaw>),
    Stopped(Stop),
}

#[derive(Debug)]
pub(super) struct Flaw {
    pub(super) node: Option<Id>,
    pub(super) text: String,
    /// They lie in the context as the refusal left it.
    pub(super) terms: Vec<(&'static str, Term)>,
    /// Whether it is a name that means nothing, of which no claim is either true or false.
    pub(super) is_meaningless: bool,
}

pub(super) type Judged<T> = Result<T, Refusal>;

#[cold]
pub(super) fn flaw(
    node: impl Into<Option<Id>>,
    text: impl Into<String>,
    terms: &[(&'static str, Term)],
) -> Refusal {
    Refusal::Flaw(Box::new(Flaw {
        node: node.into(),
        text: text.into(),
        terms: terms.into(),
        is_meaningless: false,
    }))
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::Stopped(stop) => Self::Stopped(stop),
            error => flaw(None, error.to_string(), &[]),
        }
    }
}

/// An entry of the context.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    pub(super) name: Option<Offset>,
    pub(super) ty: Term,
    /// How many variables `ty` lies under.
    pub(super) depth: u32,
}

/// A premise, or a conclusion. Each takes the type that was inferred last.
#[derive(Clone, Copy, Debug)]
enum Task {
    Infer(Id),
    Check(Id, Term),
    /// The node's type must be this one.
    Compare(Id, Term),
    /// The binder's domain must be a type. Its variable joins the context.
    Bind(Binder),
    /// The binder's domain must be this one.
    Agree(Binder, Term),
    Unbind,
    Product(Binder),
    Abstraction(Binder),
    /// A function, with the type given or else inferred, meets so many more `applications`. The
    /// `arguments` from `floor` on have yet to be substituted into that type.
    Apply {
        ty: Option<Term>,
        left: u32,
        floor: u32,
    },
    Remember(Id),
}

/// The stacks of a [`Typer`], which one entry leaves to the next.
#[derive(Debug, Default)]
pub(super) struct Stacks {
    pub(super) context: Vec<Variable>,
    tasks: Vec<Task>,
    /// For each application under way its function and its argument, the next one last.
    applications: Vec<(Id, Id)>,
    arguments: Vec<Term>,
}

/// Judges the terms of one entry.
pub(super) struct Typer<'a> {
    pub(super) theory: Theory<'a>,
    pub(super) signature: &'a Signature<'a>,
    pub(super) code: &'a Code<'a>,
    /// The entry's position in its module.
    pub(super) entry: usize,
    /// A node has the same type wherever it occurs: see `syntax`.
    pub(super) types: &'a mut Table<Term>,
    pub(super) stacks: &'a mut Stacks,
    /// In a rule, what follows from its left side being well typed.
    pub(super) assumptions: Option<Assumptions>,
}

impl Typer<'_> {
    /// `Γ ⊢ term ⇒ A`
    pub(super) fn infer(&mut self, term: Id) -> Judged<Term> {
        self.run(Task::Infer(term))
    }

    /// `Γ ⊢ term ⇐ ty`
    pub(super) fn check(&mut self, term: Id, ty: Term) -> Judged<()> {
        self.run(Task::Check(term, ty)).map(drop)
    }

    /// `Γ ⊢ ty ⇒ Type` or `Γ ⊢ ty ⇒ Kind`
    pub(super) fn check_sorted(&mut self, ty: Id) -> Judged<()> {
        let found = self.infer(ty)?;
        self.sort(ty, found)
    }

    fn run(&mut self, goal: Task) -> Judged<Term> {
        let (code, builtins) = (self.code, self.theory.builtins);
        let (mut found, mut count) = (builtins.hole, 0_u16);
        self.stacks.tasks.clear();
        self.stacks.applications.clear();
        self.stacks.arguments.clear();
        self.then([goal]);
        while let Some(task) = self.stacks.tasks.pop() {
            count = count.wrapping_add(1);
            if count.is_multiple_of(1 << 10) {
                self.theory.poll()?;
            }
            match task {
                Task::Infer(id) => found = self.begin(id)?.unwrap_or(found),
                Task::Check(id, expected) => match code.node(id) {
                    // C →* Πx:A'. B    Γ ⊢ A ⇒ Type    A ≡ A'    Γ, x:A ⊢ t ⇐ B
                    // ──────────────────────────────────────────────────────────
                    // Γ ⊢ λx:A. t ⇐ C,  and with no A,  Γ ⊢ λx. t ⇐ C
                    Node::Lam(binder) => {
                        let (domain, codomain) = self.product_for(id, expected)?;
                        self.then([Task::Check(binder.body, codomain), Task::Unbind]);
                        if let Node::Unstated = code.node(binder.domain) {
                            self.bind(binder.name, domain);
                        } else {
                            let agree = Task::Agree(binder, domain);
                            self.then([Task::Infer(binder.domain), agree, Task::Bind(binder)]);
                        }
                    }
                    // Γ ⊢ t ⇒ A    A ≡ B
                    // ──────────────────
                    // Γ ⊢ t ⇐ B
                    _ => self.then([Task::Infer(id), Task::Compare(id, expected)]),
                },
                Task::Compare(id, expected) => {
                    self.expect(id, "this has the wrong type", expected, found)?;
                }
                Task::Agree(Binder { domain, .. }, expected) => {
                    let text = "this is the wrong type for the variable";
                    self.expect(domain, text, expected, code.term(domain))?;
                }
                Task::Bind(Binder { name, domain, .. }) => {
                    if found != builtins.ty {
                        let text = "the type of a variable must itself have the type `Type`";
                        return Err(flaw(domain, text, &[("found", found)]));
                    }
                    self.bind(name, code.term(domain));
                }
                Task::Unbind => _ = self.stacks.context.pop(),
                Task::Product(binder) => self.sort(binder.body, found)?,
                Task::Abstraction(binder) => {
                    if found == builtins.kind {
                        let text = "this is a kind, which no function may return";
                        return Err(flaw(binder.body, text, &[]));
                    }
                    let family = self.signature.lam(self.theory.kernel, binder, found)?;
                    found =
                        builtins.product(self.theory.kernel, code.term(binder.domain), family)?;
                }
                Task::Apply { ty, left, floor } => {
                    found = self.apply(ty.unwrap_or(found), left, floor)?;
                }
                Task::Remember(id) => self.types.insert(id, found),
            }
        }
        Ok(found)
    }

    /// The type of a node if it is plain or known. If not, the tasks that will infer it are added.
    #[inline]
    fn begin(&mut self, id: Id) -> Judged<Option<Term>> {
        if let Some(known) = self.types.get(id) {
            return Ok(Some(known));
        }
        self.then([Task::Remember(id)]);
        match self.code.node(id) {
            // Γ ⊢ Type ⇒ Kind
            Node::Type => return Ok(Some(self.theory.builtins.kind)),
            // Γ ⊢ c ⇒ A, where c : A has been declared
            Node::Symbol(name) => return self.type_of_symbol(id, name).map(Some),
            // Γ ⊢ x ⇒ A, where x:A is in Γ
            Node::Var(index, _) => return self.type_of_variable(index).map(Some),
            // Γ ⊢ A ⇒ Type    Γ, x:A ⊢ B ⇒ s, a sort
            // ──────────────────────────────────────
            // Γ ⊢ Πx:A. B ⇒ s
            Node::Pi(binder) => self.under(binder, Task::Product(binder)),
            // Γ ⊢ A ⇒ Type    Γ, x:A ⊢ t ⇒ B    B ≠ Kind
            // ──────────────────────────────────────────
            // Γ ⊢ λx:A. t ⇒ Πx:A. B
            Node::Lam(binder) => self.under(binder, Task::Abstraction(binder)),
            Node::Unstated => {
                let text = "the type of this variable cannot be inferred; write `x : A =>`";
                return Err(flaw(id, text, &[]));
            }
            Node::App(..) => {
                let (mut head, mut left) = (id, 0);
                while let Node::App(fun, arg) = self.code.node(head) {
                    self.stacks.applications.push((fun, arg));
                    (head, left) = (fun, left + 1);
                }
                let (ty, floor) = (None, narrow(self.stacks.arguments.len()));
                self.then([Task::Infer(head), Task::Apply { ty, left, floor }]);
            }
        }
        Ok(None)
    }

    /// ```text
    /// Γ ⊢ t ⇒ C    C →* Πx:A. B    Γ ⊢ u ⇐ A
    /// ──────────────────────────────────────
    /// Γ ⊢ t u ⇒ B[x := u]
    /// ```
    ///
    /// Substitutions wait while `B` is a product as it stands, so a spine copies its type once.
    /// With no application left, this is the type of the whole.
    #[inline]
    fn apply(&mut self, mut ty: Term, left: u32, floor: u32) -> Judged<Term> {
        let builtins = self.theory.builtins;
        let product = builtins.as_product(self.theory.kernel, ty);
        if left == 0 || product.is_none() {
            ty = self.instantiate(ty, floor)?;
            self.stacks.arguments.truncate(floor as usize);
        }
        let Some(left) = left.checked_sub(1) else {
            return Ok(ty);
        };
        let (fun, arg) = self.stacks.applications.pop().expect("it was counted");
        let (domain, codomain) = match product {
            Some(product) => product,
            None => self.product_of(fun, ty)?,
        };
        let (domain, ty) = (self.instantiate(domain, floor)?, Some(codomain));
        self.stacks.arguments.push(self.code.term(arg));
        self.then([Task::Check(arg, domain), Task::Apply { ty, left, floor }]);
        Ok(codomain)
    }

    #[inline]
    fn instantiate(&mut self, ty: Term, floor: u32) -> Result<Term, Error> {
        match &self.stacks.arguments[floor as usize..] {
            [] => Ok(ty),
            arguments => self.theory.kernel.instantiate(ty, arguments),
        }
    }

    /// Adds tasks, to be done in this order and before those that wait.
    #[inline]
    fn then<const N: usize>(&mut self, tasks: [Task; N]) {
        self.stacks.tasks.extend(tasks.into_iter().rev());
    }

    /// Infers the type of a binder's body, and then draws `conclusion`.
    fn under(&mut self, binder: Binder, conclusion: Task) {
        let (domain, body) = (Task::Infer(binder.domain), Task::Infer(binder.body));
        self.then([domain, Task::Bind(binder), body, conclusion, Task::Unbind]);
    }

    pub(super) fn depth(&self) -> u32 {
        narrow(self.stacks.context.len())
    }

    pub(super) fn bind(&mut self, name: Offset, ty: Term) {
        let (name, depth) = (Some(name), self.depth());
        self.stacks.context.push(Variable { name, ty, depth });
    }

    pub(super) fn type_of_variable(&mut self, index: u32) -> Judged<Term> {
        let depth = self.depth();
        let variable = self.stacks.context[(depth - 1 - index) as usize];
        Ok(self.theory.moved(variable.ty, variable.depth, depth)?)
    }

    pub(super) fn type_of_symbol(&self, id: Id, name: Offset) -> Judged<Term> {
        let signature = self.signature;
        if let Some(ty) = signature.symbol(self.code.term(id)).and_then(|it| it.ty) {
            return Ok(ty);
        }
        let text = signature
            .resolve(self.theory.kernel, name, self.entry)
            .err();
        Err(Refusal::Flaw(Box::new(Flaw {
            node: Some(id),
            text: text.unwrap_or("this has no type, as its definition was refused".into()),
            terms: Vec::new(),
            is_meaningless: true,
        })))
    }

    /// `found`, the type of `id`, must be `Type` or `Kind`. No other term reduces to those.
    fn sort(&self, id: Id, found: Term) -> Judged<()> {
        match found == self.theory.builtins.ty || found == self.theory.builtins.kind {
            true => Ok(()),
            false => {
                let text = "a type is needed here, and this is an object or lacks arguments";
                Err(flaw(id, text, &[("found", found)]))
            }
        }
    }

    #[inline]
    pub(super) fn expect(&mut self, id: Id, text: &str, expected: Term, found: Term) -> Judged<()> {
        let depth = self.depth();
        let holds = match &self.assumptions {
            None => self.theory.convertible(expected, found)?,
            Some(it) => it.convertible(&mut self.theory, depth, [expected, found])?,
        };
        match holds {
            true => Ok(()),
            false => Err(flaw(id, text, &[("expected", expected), ("found", found)])),
        }
    }

    /// The domain and the codomain of `ty`, which is the type of the function `fun`.
    pub(super) fn product_of(&mut self, fun: Id, ty: Term) -> Judged<(Term, Term)> {
        let text = "this is given an argument, and is not a function";
        let product = self.product(ty)?;
        product.ok_or_else(|| flaw(fun, text, &[("found", ty)]))
    }

    /// The domain and the codomain of `ty`, which the abstraction `lam` is to have.
    pub(super) fn product_for(&mut self, lam: Id, ty: Term) -> Judged<(Term, Term)> {
        let text = "this is a function, and none is expected here";
        let product = self.product(ty)?;
        product.ok_or_else(|| flaw(lam, text, &[("expected", ty)]))
    }

    #[inline]
    fn product(&mut self, mut ty: Term) -> Result<Option<(Term, Term)>, Error> {
        if let Some(product) = self.theory.builtins.as_product(self.theory.kernel, ty) {
            return Ok(Some(product));
        }
        if let Some(assumptions) = &self.assumptions {
            let depth = self.depth();
            ty = assumptions.substitute(&mut self.theory, depth, ty)?;
        }
        self.theory.reduce_to_product(ty)
    }
}
