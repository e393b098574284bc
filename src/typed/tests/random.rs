//! Random source programs that are well typed and end.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

/// The program of about `size` constructs that `seed` stands for.
///
/// If `pinned`, each function's type follows from its own text. The specification needs that: it
/// guesses at a type that is still unknown after a `fix`, and its guesses never reach a function.
pub(super) fn program(seed: u64, size: u32, pinned: bool) -> String {
    let mut generator = Generator {
        rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        scope: Vec::new(),
        pinned,
    };
    let ty = generator.ty(2);
    generator.expr(&ty, size)
}

#[derive(Clone, PartialEq)]
enum Type {
    Nat,
    Unit,
    Pair(Box<Type>, Box<Type>),
    Function(Box<Type>, Box<Type>),
}

/// So few that they often hide each other, and spelled like those that the passes and printer make.
const NAMES: [&str; 7] = ["x", "k", "p", "e", "k_1", "code", "é"];

struct Generator {
    rng: Xoshiro256PlusPlus,
    scope: Vec<(&'static str, Type)>,
    pinned: bool,
}

impl Generator {
    fn below(&mut self, bound: u32) -> u32 {
        self.rng.next_u32() % bound
    }

    fn name(&mut self) -> &'static str {
        NAMES[self.below(7) as usize]
    }

    fn ty(&mut self, depth: u32) -> Type {
        match self.below(if depth == 0 { 5 } else { 9 }) {
            0..4 => Type::Nat,
            4 => Type::Unit,
            5 | 6 => Type::Pair(self.ty(depth - 1).into(), self.ty(depth - 1).into()),
            _ => Type::Function(self.ty(depth - 1).into(), self.ty(depth - 1).into()),
        }
    }

    fn under(&mut self, name: &'static str, bound: &Type, ty: &Type, size: u32) -> String {
        self.scope.push((name, bound.clone()));
        let body = self.expr(ty, size);
        self.scope.pop();
        body
    }

    /// A variable of type `ty`, or one that a projection or a call takes to that type.
    fn use_of_variable(&mut self, ty: &Type, size: u32) -> Option<String> {
        let name = self.name();
        let (_, found) = self.scope.iter().rfind(|entry| entry.0 == name)?.clone();
        match found {
            _ if found == *ty && size < 3 => Some(name.into()),
            Type::Pair(first, _) if *first == *ty && size < 3 => Some(format!("(fst {name})")),
            Type::Pair(_, second) if *second == *ty && size < 3 => Some(format!("(snd {name})")),
            Type::Function(from, to) if *to == *ty && size > 0 => {
                Some(format!("({name} {})", self.expr(&from, size - 1)))
            }
            _ => None,
        }
    }

    fn expr(&mut self, ty: &Type, size: u32) -> String {
        let tries = if size < 3 { 12 } else { 3 };
        if let Some(text) = (0..tries).find_map(|_| self.use_of_variable(ty, size)) {
            return text;
        }
        let Some(rest) = size.checked_sub(1) else {
            return self.introduction(ty, 0);
        };
        let (other, name, half) = (self.ty(2), self.name(), rest / 2);
        match self.below(12) {
            0..4 => {
                let value = self.expr(&other, rest / 3);
                let body = self.under(name, &other, ty, rest - rest / 3);
                format!("(let {name} = {value} in {body})")
            }
            4 => {
                let [test, zero, other] = [&Type::Nat, ty, ty].map(|ty| self.expr(ty, rest / 3));
                format!("(ifz {test} then {zero} else {other})")
            }
            5 => {
                let function = Type::Function(other.clone().into(), ty.clone().into());
                format!(
                    "({} {})",
                    self.expr(&function, half),
                    self.expr(&other, half)
                )
            }
            6 => {
                let (mut op, mut parts) = ("fst", [ty.clone(), other]);
                if self.below(2) == 0 {
                    (op, ()) = ("snd", parts.reverse());
                }
                let [first, second] = parts.map(Box::new);
                format!("({op} {})", self.expr(&Type::Pair(first, second), rest))
            }
            // Primitive recursion: `name` is the result for the number before.
            7 => {
                let (base, step) = (self.expr(ty, half / 2), self.under(name, ty, ty, half));
                let count = self.below(4);
                format!(
                    "((fix r n. ifz n then {base} else let {name} = r (pred n) in {step}) {count})"
                )
            }
            _ => self.introduction(ty, rest),
        }
    }

    fn introduction(&mut self, ty: &Type, size: u32) -> String {
        match ty {
            Type::Nat if size == 0 => self.below(4).to_string(),
            Type::Nat if self.below(4) == 0 => format!("(pred {})", self.expr(ty, size)),
            Type::Nat => format!(
                "({} + {})",
                self.expr(ty, size / 2),
                self.expr(ty, size / 2)
            ),
            Type::Unit => "()".into(),
            Type::Pair(a, b) => format!("({}, {})", self.expr(a, size / 2), self.expr(b, size / 2)),
            Type::Function(from, to) => {
                let name = self.name();
                let body = self.under(name, from, to, size);
                if self.pinned {
                    format!("(fun {name}. let _ = {} in {body})", pin(name, from))
                } else {
                    format!("(fun {name}. {body})")
                }
            }
        }
    }
}

/// An expression that is well typed only if `name` has the type `ty`.
fn pin(name: &str, ty: &Type) -> String {
    fn witness(ty: &Type) -> String {
        match ty {
            Type::Nat => "0".into(),
            Type::Unit => "()".into(),
            Type::Pair(a, b) => format!("({}, {})", witness(a), witness(b)),
            Type::Function(a, b) => format!("(fun w. let _ = {} in {})", pin("w", a), witness(b)),
        }
    }
    match ty {
        Type::Nat => format!("pred {name}"),
        _ => format!("ifz 0 then {name} else {}", witness(ty)),
    }
}
