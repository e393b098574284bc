//! The type theory as the kernel sees it: constants, the rules that they compute by, and two equalities.
//!
//! | Source | Term |
//! |---|---|
//! | `Prop`, `Type`, `Type1` | `Sort 0`, `Sort 1`, `Sort 2` |
//! | `forall (x : A). B` | `Pi u v A (\x. B)`, where `A : Sort u` and `B : Sort v` |
//! | `natrec[U]` | `natrec u` |
//! | a term `t` whose type is in `Prop` | `proof t` |
//!
//! The kernel knows no types, so soundness rests on three choices.
//!
//! - Universes are not cumulative, and every constant that serves several carries them. Two types that
//!   are unified are in one universe, and hence so are their parts. No hole in `Type` can become `Type`.
//! - For the same reason, whether a term is a proof is known where it is written, and never changes.
//! - No rule looks at a proof. `Eq` is in `Type`, since `J` looks for `refl`, and a Σ is in `Prop` only
//!   if both its parts are. So equal proofs never give different data.

use knorm::kernel::{
    Answer, BigUint, Call, Env, Form, Head, Kernel, Literal, Outcome, Question, Stage, Val,
};
use knorm::{Error, Stop, Term, Unfold};

/// The constants that a program can name: how many universes each takes, and its type.
///
/// `U` and `V` are those universes, and `W` is the larger of `U` and `Type`.
pub const BUILT_IN: [(&str, usize, &str); 9] = [
    ("Nat", 0, "Type;"),
    ("zero", 0, "Nat;"),
    ("succ", 0, "Nat -> Nat;"),
    ("add", 0, "Nat -> Nat -> Nat;"),
    ("mul", 0, "Nat -> Nat -> Nat;"),
    (
        "natrec",
        1,
        "forall (P : Nat -> U). P 0 -> (forall n. P n -> P (succ n)) -> forall n. P n;",
    ),
    ("Eq", 1, "forall {A : U}. A -> A -> W;"),
    ("refl", 1, "forall {A : U} {x : A}. Eq[U] x x;"),
    (
        "J",
        2,
        "forall {A : U} {x : A} (P : forall (y : A). Eq[U] x y -> V).
           P x (refl[U] {A} {x}) -> forall {y : A} (e : Eq[U] x y). P y e;",
    ),
];

/// Each rule's variables, left side and right side.
const RULES: [[&str; 3]; 9] = [
    ["a b", "fst (pair a b)", "a"],
    ["a b", "snd (pair a b)", "b"],
    ["u P z s", "natrec u P z s zero", "z"],
    [
        "u P z s n",
        "natrec u P z s (succ n)",
        "s n (natrec u P z s n)",
    ],
    ["u v A x P d y w B z", "J u v A x P d y (refl w B z)", "d"],
    ["m", "add m zero", "m"],
    ["m n", "add m (succ n)", "succ (add m n)"],
    ["m", "mul m zero", "zero"],
    ["m n", "mul m (succ n)", "add (mul m n) m"],
];

/// A universe. Each is a member of the next.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sort(u64);

impl Sort {
    pub const PROP: Self = Self(0);
    pub const TYPE: Self = Self(1);

    /// `Type0`, which is `Type`, and so on.
    pub fn numbered(number: u32) -> Self {
        Self(u64::from(number) + 1)
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub fn to_term(self, kernel: &mut Kernel) -> Result<Term, Error> {
        kernel.literal(&self.0.into())
    }

    pub fn from_literal(literal: &Literal) -> Self {
        let &Literal::Small(number) = literal else {
            unreachable!("only `to_term` makes a universe's number")
        };
        Self(number)
    }

    fn from_value(kernel: &mut Kernel, value: Val) -> Result<Self, Error> {
        let Form::Literal(literal) = kernel.force(value, Unfold::Nothing)? else {
            unreachable!("a universe's number is never a hole or a variable")
        };
        Ok(Self::from_literal(&literal))
    }
}

impl std::fmt::Display for Sort {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 {
            0 => f.write_str("Prop"),
            1 => f.write_str("Type"),
            number => write!(f, "Type{}", number - 1),
        }
    }
}

/// A type, with the universe that it is in.
#[derive(Clone, Copy)]
pub struct Type {
    pub value: Val,
    pub sort: Sort,
}

/// The types that bind a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Former {
    Pi,
    ImplicitPi,
    Sigma,
}

impl Former {
    pub fn function(is_implicit: bool) -> Self {
        if is_implicit {
            Self::ImplicitPi
        } else {
            Self::Pi
        }
    }

    /// The universe of such a type. `Prop` is impredicative: a function to proofs is a proof.
    pub fn sort(self, domain: Sort, range: Sort) -> Sort {
        match self {
            Self::Pi | Self::ImplicitPi if range == Sort::PROP => Sort::PROP,
            Self::Pi | Self::ImplicitPi | Self::Sigma => domain.max(range),
        }
    }
}

/// A Π or a Σ, taken apart.
#[derive(Clone, Copy)]
pub struct Family {
    pub former: Former,
    pub domain: Type,
    /// A function from the domain to types.
    pub range: Val,
    sort: Sort,
}

impl Family {
    /// The type that goes with `argument`. Instantiation is application.
    pub fn at(self, kernel: &mut Kernel, argument: Val) -> Result<Type, Error> {
        Ok(Type {
            value: kernel.apply(self.range, argument)?,
            sort: self.sort,
        })
    }
}

#[derive(Clone, Copy)]
pub struct Theory {
    pub sort: Term,
    formers: [Term; 3],
    pub pair: Term,
    pub fst: Term,
    pub snd: Term,
    pub proof: Term,
    pub nat: Term,
    pub zero: Term,
    pub succ: Term,
}

impl Theory {
    pub fn new(kernel: &mut Kernel) -> Result<Self, Error> {
        let theory = Self {
            sort: kernel.declare("Sort")?,
            formers: [
                kernel.declare("Pi")?,
                kernel.declare("ImplicitPi")?,
                kernel.declare("Sigma")?,
            ],
            pair: kernel.declare("pair")?,
            fst: kernel.function("fst")?,
            snd: kernel.function("snd")?,
            proof: kernel.declare("proof")?,
            nat: kernel.declare("Nat")?,
            zero: kernel.declare("zero")?,
            succ: kernel.declare("succ")?,
        };
        kernel.declare("Eq")?;
        kernel.declare("refl")?;
        kernel.function("natrec")?;
        kernel.function("J")?;
        kernel.set_eta(true);
        kernel.set_naturals(theory.zero, theory.succ)?;

        // The oldest rule that matches is used, so literals never go through the unary ones.
        let (add, mul) = (kernel.function("add")?, kernel.function("mul")?);
        kernel.primitive(add, &[true, true], |call| {
            arithmetic(call, |_, a, b| Ok(a + b))
        })?;
        kernel.primitive(mul, &[true, true], |call| {
            arithmetic(call, |call, a, b| {
                call.spend((a.bits() / 512).saturating_mul(b.bits() / 512))?;
                Ok(a * b)
            })
        })?;
        for [variables, left, right] in RULES {
            let [left, right] = [left, right].map(|side| {
                let closed = kernel.parse(&format!(r"\{variables}. {side}"));
                closed.map(|term| kernel.body(term))
            });
            kernel.rule(left?, right?)?;
        }
        Ok(theory)
    }

    pub fn constant(self, former: Former) -> Term {
        self.formers[former as usize]
    }

    pub fn former(self, constant: Term) -> Option<Former> {
        let all = [Former::Pi, Former::ImplicitPi, Former::Sigma];
        all.into_iter().find(|&it| self.constant(it) == constant)
    }

    pub fn universe(self, kernel: &mut Kernel, sort: Sort) -> Result<Term, Error> {
        let number = sort.to_term(kernel)?;
        kernel.app(self.sort, number)
    }

    /// The type of the types in `sort`.
    pub fn universe_type(self, kernel: &mut Kernel, sort: Sort) -> Result<Type, Error> {
        let term = self.universe(kernel, sort)?;
        Ok(Type {
            value: kernel.eval(term, Env::EMPTY)?,
            sort: sort.next(),
        })
    }

    /// `term`, marked if its type is in `Prop`.
    pub fn marked(self, kernel: &mut Kernel, term: Term, sort: Sort) -> Result<Term, Error> {
        if sort == Sort::PROP {
            kernel.app(self.proof, term)
        } else {
            Ok(term)
        }
    }

    pub fn as_universe(self, kernel: &mut Kernel, value: Val) -> Result<Option<Sort>, Error> {
        let number = arguments(kernel, value, self.sort, Unfold::Definitions)?;
        number.map(|[it]| Sort::from_value(kernel, it)).transpose()
    }

    pub fn as_family(self, kernel: &mut Kernel, of: Type) -> Result<Option<Family>, Error> {
        if let Form::Neutral(Head::Constant(head), spine) =
            kernel.force(of.value, Unfold::Definitions)?
            && let (Some(former), Some([u, v, value, range])) = (self.former(head), spine.array())
        {
            let domain = Type {
                value,
                sort: Sort::from_value(kernel, u)?,
            };
            let sort = Sort::from_value(kernel, v)?;
            return Ok(Some(Family {
                former,
                domain,
                range,
                sort,
            }));
        }
        Ok(None)
    }

    /// The hook that conversion asks.
    pub fn equalities(self, kernel: &mut Kernel, question: Question) -> Result<Answer, Error> {
        match question.stage {
            Stage::Before => self.irrelevance(kernel, question),
            Stage::Mismatch => self.pair_eta(kernel, question.pair),
            _ => Ok(Answer::Decline),
        }
    }

    /// All proofs of a proposition are equal.
    fn irrelevance(self, kernel: &mut Kernel, question: Question) -> Result<Answer, Error> {
        let (mut bare, mut is_marked, mut has_hole) = (question.pair, [false; 2], false);
        for (side, is_marked) in bare.iter_mut().zip(&mut is_marked) {
            while let Some([inner]) = arguments(kernel, *side, self.proof, Unfold::Nothing)? {
                (*side, *is_marked) = (inner, true);
            }
            has_hole |= matches!(
                kernel.force(*side, Unfold::Nothing)?,
                Form::Neutral(Head::Meta(_), _)
            );
        }
        Ok(match (is_marked, question.guessing) {
            // η makes proofs with no mark. Outside a guess both sides have one type, so one mark will do.
            ([false, false], _) | ([true, false] | [false, true], true) => Answer::Decline,
            // A hole still needs a proof, and the other side is one.
            (_, false) if has_hole => Answer::Pairs(vec![bare]),
            _ => Answer::Equal,
        })
    }

    /// `(a, b)` is `p` if `a` is `fst p` and `b` is `snd p`.
    fn pair_eta(self, kernel: &mut Kernel, [left, right]: [Val; 2]) -> Result<Answer, Error> {
        for side in [left, right] {
            if arguments::<2>(kernel, side, self.pair, Unfold::Definitions)?.is_some() {
                let parts = [self.fst, self.snd].map(|projection| {
                    let projection = kernel.eval(projection, Env::EMPTY)?;
                    Ok([
                        kernel.apply(projection, left)?,
                        kernel.apply(projection, right)?,
                    ])
                });
                return parts
                    .into_iter()
                    .collect::<Result<_, _>>()
                    .map(Answer::Pairs);
            }
        }
        Ok(Answer::Decline)
    }
}

/// The arguments of `value`, if it applies `constant` to `N` of them.
fn arguments<const N: usize>(
    kernel: &mut Kernel,
    value: Val,
    constant: Term,
    unfold: Unfold,
) -> Result<Option<[Val; N]>, Error> {
    Ok(match kernel.force(value, unfold)? {
        Form::Neutral(Head::Constant(head), spine) if head == constant => spine.array(),
        _ => None,
    })
}

fn arithmetic(
    call: &mut Call,
    operation: fn(&mut Call, BigUint, BigUint) -> Result<BigUint, Stop>,
) -> Result<Option<Outcome>, Stop> {
    let [a, b] = [0, 1].map(|at| call.literals()[at].natural());
    let result = a.zip(b).map(|(a, b)| operation(call, a, b)).transpose()?;
    Ok(result.map(|number| Outcome::Literal(number.into())))
}
