//! The evaluator on knorm's kernel.
use crate::check::Nbe;
use knorm::kernel::{Env, Form, Frame, Head, Index, Kernel, Level, Val};
use knorm::{Limits, Term, Unfold};
pub struct Knorm {
    k: Kernel,
    pi: Term,
    u: Term,
    /// Where the values of the definition at hand begin.
    frame: Frame,
}
impl Knorm {
    pub fn new() -> Self {
        let mut k = Kernel::new(Limits::default());
        let (pi, u) = (k.declare("Pi").unwrap(), k.declare("U").unwrap());
        let frame = k.frame();
        Knorm { k, pi, u, frame }
    }
}
impl Default for Knorm {
    fn default() -> Self {
        Self::new()
    }
}
impl Nbe for Knorm {
    type Tm = Term;
    type Val = Val;
    type Env = Env;
    type Family = Val;
    fn var(&mut self, i: u32) -> Term {
        self.k.var(Index::new(i)).unwrap()
    }
    fn u(&mut self) -> Term {
        self.u
    }
    fn lam(&mut self, b: Term) -> Term {
        self.k.lam(b).unwrap()
    }
    fn app(&mut self, f: Term, a: Term) -> Term {
        self.k.app(f, a).unwrap()
    }
    fn pi(&mut self, a: Term, b: Term) -> Term {
        let (f, b) = (self.app(self.pi, a), self.lam(b));
        self.app(f, b)
    }
    fn define(&mut self, name: &str, body: Term) -> Term {
        self.k.define(name, body).unwrap()
    }
    fn eval(&mut self, t: &Term, env: &Env) -> Val {
        self.k.eval(*t, *env).unwrap()
    }
    fn bind(&mut self, env: &Env, v: &Val) -> Env {
        self.k.bind(*env, *v).unwrap()
    }
    fn variable(&mut self, level: u32) -> Val {
        self.k.variable(Level::new(level)).unwrap()
    }
    fn apply(&mut self, f: &Val, a: &Val) -> Val {
        self.k.apply(*f, *a).unwrap()
    }
    fn force_pi(&mut self, v: &Val) -> Option<(Val, Val)> {
        match self.k.force(*v, Unfold::Definitions).unwrap() {
            Form::Neutral(Head::Constant(c), parts) if c == self.pi => {
                parts.array().map(|[a, b]| (a, b))
            }
            _ => None,
        }
    }
    fn instantiate(&mut self, f: &Val, a: &Val) -> Val {
        self.apply(f, a)
    }
    fn equal(&mut self, _: u32, a: &Val, b: &Val) -> bool {
        self.k.equal(*a, *b).unwrap()
    }
    fn quote(&mut self, depth: u32, v: &Val, unfold: bool) -> Term {
        let unfold = if unfold {
            Unfold::Definitions
        } else {
            Unfold::Nothing
        };
        self.k.quote(*v, Level::new(depth), unfold).unwrap()
    }
    fn begin(&mut self) {
        self.frame = self.k.frame();
    }
    fn end(&mut self, kept: &mut Val) {
        self.k
            .release(self.frame, std::slice::from_mut(kept))
            .unwrap()
    }
}
