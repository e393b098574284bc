//! Closures and environments, with their well-formedness (Definition 6.1), the term σ that they
//! stand for (6.2) and their height (6.4).
//!
//! Indices count from 0 and levels from 1. A free name behaves as an index past every environment.

use crate::Stop;
use crate::arena::{Budget, Buffer};
use crate::calculus::pool::Pool;
use crate::calculus::pure::{Builder, Clause, Term, unfold};
use crate::limits::Meter;
use crate::term::Index;

/// `C ::= Λ[ρ] | n̄`
#[derive(Clone, Copy)]
pub(super) enum Closure<'a> {
    Proper(&'a Term<'a>, Env<'a>),
    /// The formal parameter of the λ that lies under `n − 1` others.
    Level(u32),
}

/// `ρ ::= ε | C : ρ`
#[derive(Clone, Copy)]
pub(super) struct Env<'a>(Option<&'a Binding<'a>>);

pub(super) struct Binding<'a> {
    closure: Closure<'a>,
    rest: Env<'a>,
    /// The least ℓ with wf(`closure : rest`, ℓ), if any. Environments share their parts, so working
    /// it out on demand would take exponential time.
    well_formed_from: Option<u32>,
}

/// What an index finds in an environment.
pub(super) enum Found<'a> {
    /// `nth(ρ)`, if `n < |ρ|`.
    Bound(Closure<'a>),
    /// `n − |ρ|`, if not.
    Beyond(u32),
}

impl<'a> Env<'a> {
    pub(super) const EMPTY: Self = Self(None);

    /// `closure : self`
    pub(super) fn bind(
        self,
        closure: Closure<'a>,
        pool: &'a Pool<Binding<'a>>,
    ) -> Result<Self, Stop> {
        let rest = self.well_formed_from();
        let well_formed_from = match closure {
            // wf(ρ, i) and i + 1 ≤ ℓ give wf(i+1 : ρ, ℓ)
            Closure::Level(n) => rest.filter(|&i| i < n).map(|_| n),
            // wf(ρ', i), wf(ρ, j) and i ≤ j ≤ ℓ give wf(T[ρ'] : ρ, ℓ)
            Closure::Proper(_, env) => env.well_formed_from().zip(rest).map(|(i, j)| i.max(j)),
        };
        Ok(Self(Some(pool.alloc(Binding {
            closure,
            rest: self,
            well_formed_from,
        })?)))
    }

    /// The first closure, and the rest.
    pub(super) fn split(self) -> Option<(Closure<'a>, Self)> {
        self.0.map(|binding| (binding.closure, binding.rest))
    }

    pub(super) fn find(mut self, index: Index, meter: &mut Meter) -> Result<Found<'a>, Stop> {
        let mut n = index.get();
        while let Some((closure, rest)) = self.split() {
            meter.tick()?;
            if n == 0 {
                return Ok(Found::Bound(closure));
            }
            (n, self) = (n - 1, rest);
        }
        Ok(Found::Beyond(n))
    }

    fn well_formed_from(self) -> Option<u32> {
        self.0.map_or(Some(0), |binding| binding.well_formed_from)
    }
}

impl Closure<'_> {
    /// wf(C, ℓ): the levels of each environment decrease strictly, and none exceeds `level`.
    pub(super) fn is_well_formed(self, level: u32) -> bool {
        match self {
            Self::Proper(_, env) => env.well_formed_from().is_some_and(|least| least <= level),
            Self::Level(n) => n <= level,
        }
    }

    /// σ(C, ℓ): the term that is left once all delayed substitutions are made. `self` must be well
    /// formed at `level`.
    pub(super) fn flatten<B: Builder>(
        self,
        level: u32,
        out: &mut B,
        meter: &mut Meter,
    ) -> Result<B::Term, Stop> {
        let scratch = Pool::new(out.budget());
        unfold(
            out,
            (self, level),
            meter,
            |(mut closure, level), _, meter| {
                loop {
                    return Ok(match closure {
                        Closure::Proper(&Term::Var(n), env) => match env.find(n, meter)? {
                            // σ(n[ρ], ℓ) = σ(nth(ρ), ℓ)
                            Found::Bound(found) => {
                                closure = found;
                                continue;
                            }
                            // σ(n[ρ], ℓ) = n − (|ρ| − ℓ)
                            Found::Beyond(n) => Clause::Var(Index::new(n + level)?),
                        },
                        Closure::Proper(&Term::Free(name), _) => Clause::Free(name),
                        // σ((λ.B)[ρ], ℓ) = λ.σ(B[ℓ+1 : ρ], ℓ + 1)
                        Closure::Proper(&Term::Lam(body), env) => {
                            let env = env.bind(Closure::Level(level + 1), &scratch)?;
                            Clause::Lam((Closure::Proper(body, env), level + 1))
                        }
                        // σ((M N)[ρ], ℓ) = σ(M[ρ], ℓ) σ(N[ρ], ℓ)
                        Closure::Proper(&Term::App(fun, arg), env) => Clause::App(
                            (Closure::Proper(fun, env), level),
                            (Closure::Proper(arg, env), level),
                        ),
                        // σ(n̄, ℓ) = ℓ − n
                        Closure::Level(n) => Clause::Var(Index::new(level - n)?),
                    });
                }
            },
        )
    }

    /// h(C): a bound on the look-ups and expansions that `self` can take before a β step.
    pub(super) fn height(self, budget: &Budget, meter: &mut Meter) -> Result<u64, Stop> {
        let scratch = Pool::new(budget);
        let mut summands = Buffer::new(budget);
        summands.push(self)?;
        let mut height = 0;
        while let Some(closure) = summands.pop() {
            meter.tick()?;
            height += match closure {
                Closure::Proper(&Term::Var(n), env) => match env.find(n, meter)? {
                    // h(n[ρ]) = 1 + h(nth(ρ))
                    Found::Bound(found) => summands.push(found).map(|()| 1)?,
                    Found::Beyond(_) => 0,
                },
                // h((λ.B)[ρ]) = 1 + h(λ.B[n̄ : ρ]) = 2 + h(B[n̄ : ρ]), for any n
                Closure::Proper(&Term::Lam(body), env) => {
                    summands.push(Closure::Proper(
                        body,
                        env.bind(Closure::Level(1), &scratch)?,
                    ))?;
                    2
                }
                // h((M N)[ρ]) = 1 + h(M[ρ] · N[ρ]) = 2 + h(M[ρ]) + h(N[ρ])
                Closure::Proper(&Term::App(fun, arg), env) => {
                    summands
                        .extend_from_slice(&[fun, arg].map(|term| Closure::Proper(term, env)))?;
                    2
                }
                Closure::Proper(Term::Free(_), _) | Closure::Level(_) => 0,
            };
        }
        Ok(height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Limits;
    use crate::calculus::pure;
    use crate::calculus::stepwise::heap::Heap;
    use crate::calculus::testing::{parse_indices, store};

    fn env<'a>(heap: &'a Heap<'a>, closures: &[Closure<'a>]) -> Env<'a> {
        let bind = |env: Env<'a>, &closure| env.bind(closure, &heap.bindings).unwrap();
        closures.iter().rfold(Env::EMPTY, bind)
    }

    #[test]
    fn levels_must_decrease_and_be_in_scope() {
        let heap = Heap::new(&Budget::new(1 << 20));
        let over = |closures: &[_]| Closure::Proper(&Term::Var(Index::ZERO), env(&heap, closures));
        let least = |closure: Closure| (0..9).find(|&level| closure.is_well_formed(level));
        let [one, two, three] = [1, 2, 3].map(Closure::Level);
        assert_eq!(least(over(&[])), Some(0));
        assert_eq!(least(two), Some(2));
        assert_eq!(least(over(&[three, over(&[two]), one])), Some(3));
        assert_eq!(least(over(&[over(&[two]), one])), Some(2));
        assert_eq!(least(over(&[one, one])), None);
        assert_eq!(least(over(&[two, over(&[two])])), None);
        assert_eq!(least(over(&[over(&[one, two])])), None);
    }

    #[test]
    fn flattening_and_height_follow_their_definitions() {
        let (mut store, limits) = (store(), Limits::default());
        let (heap, meter) = (Heap::new(store.budget()), &mut Meter::new(&limits));
        let [body, operand, expected] =
            [r"\0 1 2 4", r"\1", r"\0 (\3) 2 4"].map(|text| parse_indices(&mut store, text));
        let [body, operand] =
            [body, operand].map(|term| pure::load(&heap.terms, &store, term, meter).unwrap());
        let operand = Closure::Proper(operand, env(&heap, &[Closure::Level(1)]));
        let closure = Closure::Proper(body, env(&heap, &[operand, Closure::Level(1)]));
        assert_eq!(closure.flatten(2, &mut store, meter), Ok(expected));
        // Two λs and three applications count 2 each, and four indices are bound.
        assert_eq!(closure.height(heap.budget(), meter), Ok(14));
    }
}
