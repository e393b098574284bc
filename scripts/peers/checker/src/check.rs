//! The checker: Pi, U : U, let, top-level definitions, explicit arguments.
use crate::syntax::{Def, Raw};
pub trait Nbe {
    type Tm: Clone;
    type Val: Clone;
    type Env: Clone + Default;
    type Family;
    fn var(&mut self, index: u32) -> Self::Tm;
    fn u(&mut self) -> Self::Tm;
    fn lam(&mut self, body: Self::Tm) -> Self::Tm;
    fn app(&mut self, f: Self::Tm, a: Self::Tm) -> Self::Tm;
    fn pi(&mut self, a: Self::Tm, b: Self::Tm) -> Self::Tm;
    fn let_in(&mut self, t: Self::Tm, b: Self::Tm) -> Self::Tm {
        let f = self.lam(b);
        self.app(f, t)
    }
    fn define(&mut self, name: &str, body: Self::Tm) -> Self::Tm;
    fn eval(&mut self, t: &Self::Tm, env: &Self::Env) -> Self::Val;
    fn bind(&mut self, env: &Self::Env, v: &Self::Val) -> Self::Env;
    fn variable(&mut self, level: u32) -> Self::Val;
    fn apply(&mut self, f: &Self::Val, a: &Self::Val) -> Self::Val;
    fn force_pi(&mut self, v: &Self::Val) -> Option<(Self::Val, Self::Family)>;
    fn instantiate(&mut self, family: &Self::Family, a: &Self::Val) -> Self::Val;
    fn equal(&mut self, depth: u32, a: &Self::Val, b: &Self::Val) -> bool;
    fn quote(&mut self, depth: u32, v: &Self::Val, unfold: bool) -> Self::Tm;
    /// Of the values made from here on, only one is needed after the next `end`.
    fn begin(&mut self) {}
    fn end(&mut self, _kept: &mut Self::Val) {}
}
pub struct Checker<N: Nbe> {
    pub n: N,
    pub tops: Vec<(N::Tm, N::Val)>,
    types: Vec<N::Val>,
    u: N::Val,
}
type R<T> = Result<T, &'static str>;
impl<N: Nbe> Checker<N> {
    pub fn new(mut n: N) -> Self {
        let u = n.u();
        let u = n.eval(&u, &N::Env::default());
        Checker {
            n,
            tops: vec![],
            types: vec![],
            u,
        }
    }
    fn depth(&self) -> u32 {
        self.types.len() as u32
    }
    fn under<T>(
        &mut self,
        env: &N::Env,
        v: &N::Val,
        ty: N::Val,
        f: impl FnOnce(&mut Self, &N::Env) -> T,
    ) -> T {
        let env = self.n.bind(env, v);
        self.types.push(ty);
        let r = f(self, &env);
        self.types.pop();
        r
    }
    fn ty(&mut self, env: &N::Env, a: &Raw) -> R<(N::Tm, N::Val)> {
        let a = self.check(env, a, &self.u.clone())?;
        let v = self.n.eval(&a, env);
        Ok((a, v))
    }
    fn annotated(&mut self, env: &N::Env, a: Option<&Raw>, t: &Raw) -> R<(N::Tm, N::Val)> {
        let Some(a) = a else {
            return self.infer(env, t);
        };
        let (_, a) = self.ty(env, a)?;
        Ok((self.check(env, t, &a)?, a))
    }
    pub fn check(&mut self, env: &N::Env, raw: &Raw, ty: &N::Val) -> R<N::Tm> {
        match raw {
            Raw::Lam(None, b) => {
                let (a, family) = self.n.force_pi(ty).ok_or("a λ needs a Pi")?;
                let x = self.n.variable(self.depth());
                let ty = self.n.instantiate(&family, &x);
                let b = self.under(env, &x, a, |c, env| c.check(env, b, &ty))?;
                Ok(self.n.lam(b))
            }
            Raw::Let(a, t, b) => {
                let (t, a) = self.annotated(env, a.as_deref(), t)?;
                let v = self.n.eval(&t, env);
                let b = self.under(env, &v, a, |c, env| c.check(env, b, ty))?;
                Ok(self.n.let_in(t, b))
            }
            _ => {
                let (t, found) = self.infer(env, raw)?;
                if self.n.equal(self.depth(), &found, ty) {
                    Ok(t)
                } else {
                    Err("type mismatch")
                }
            }
        }
    }
    pub fn infer(&mut self, env: &N::Env, raw: &Raw) -> R<(N::Tm, N::Val)> {
        Ok(match raw {
            Raw::Var(i) => (
                self.n.var(*i),
                self.types[self.types.len() - 1 - *i as usize].clone(),
            ),
            Raw::Top(i) => self.tops[*i].clone(),
            Raw::U => (self.n.u(), self.u.clone()),
            Raw::Pi(a, b) => {
                let (a, va) = self.ty(env, a)?;
                let x = self.n.variable(self.depth());
                let b = self.under(env, &x, va, |c, env| c.check(env, b, &c.u.clone()))?;
                (self.n.pi(a, b), self.u.clone())
            }
            Raw::Lam(None, _) => return Err("cannot infer a λ"),
            Raw::Lam(Some(a), b) => {
                let (a, va) = self.ty(env, a)?;
                let x = self.n.variable(self.depth());
                let (b, ty) = self.under(env, &x, va, |c, env| c.infer(env, b))?;
                let ty = self.n.quote(self.depth() + 1, &ty, false);
                let pi = self.n.pi(a, ty);
                (self.n.lam(b), self.n.eval(&pi, env))
            }
            Raw::App(f, a) => {
                let (f, ty) = self.infer(env, f)?;
                let (domain, family) = self.n.force_pi(&ty).ok_or("not a function")?;
                let a = self.check(env, a, &domain)?;
                let v = self.n.eval(&a, env);
                (self.n.app(f, a), self.n.instantiate(&family, &v))
            }
            Raw::Let(a, t, b) => {
                let (t, a) = self.annotated(env, a.as_deref(), t)?;
                let v = self.n.eval(&t, env);
                let (b, ty) = self.under(env, &v, a, |c, env| c.infer(env, b))?;
                (self.n.let_in(t, b), ty)
            }
        })
    }
    /// Checks a definition. Its type is quoted, folded, as for an interface file. One named `nf…` is normalized.
    pub fn definition(&mut self, def: &Def) -> R<()> {
        let env = N::Env::default();
        self.n.begin();
        let (t, mut ty) = self.annotated(&env, def.ty.as_ref(), &def.body)?;
        std::hint::black_box(self.n.quote(0, &ty, false));
        if def.name.starts_with("nf") {
            let v = self.n.eval(&t, &env);
            std::hint::black_box(self.n.quote(0, &v, true));
        }
        let name = self.n.define(&def.name, t);
        self.n.end(&mut ty);
        self.tops.push((name, ty));
        Ok(())
    }
}
