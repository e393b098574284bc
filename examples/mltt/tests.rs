use knorm::kernel::BigUint;

use crate::check;
use crate::common::Cases;

const COMMUTATIVE: Cases = Cases(check, include_str!("commutative.mltt"));
const FACTORIAL: Cases = Cases(check, include_str!("factorial.mltt"));
const BARE: Cases = Cases(
    check,
    "axiom A : Type; axiom a : A; axiom b : A; axiom B : A -> Type;
     axiom P : Prop; axiom p : P; axiom q : P; axiom T : P -> Type;
     def id {X : Type} (x : X) = x;\n",
);

/// Checks that `program` is refused at what it has in «», with this message.
#[track_caller]
fn refused(cases: &Cases, program: &str, message: &str) {
    let (before, rest) = program.split_once('«').unwrap();
    let (marked, after) = rest.split_once('»').unwrap();
    let (indent, marks) = (" ".repeat(before.len()), "^".repeat(marked.len()));
    let line = format!("{before}{marked}{after}");
    cases.fails(&line, &format!("{message}\n  {line}\n  {indent}{marks}"));
}

/// For each line `program | expected | found`, checks that the message shows those types.
#[track_caller]
fn mismatches(cases: &Cases, table: &str) {
    for line in table.trim().lines() {
        let cells = Vec::from_iter(line.split('|').map(str::trim));
        let mut message = format!("expected type `{}`, found `{}`", cells[1], cells[2]);
        if let [u, v] = cells[3..] {
            message += &format!("; the first is in `{u}`, and the second in `{v}`");
        }
        refused(cases, cells[0], &message);
    }
}

#[test]
fn addition_is_commutative() {
    COMMUTATIVE.passes(
        "",
        "commutative : forall (n : Nat) (m : Nat). Eq {Nat} (plus m n) (plus n m)",
    );
    COMMUTATIVE.passes(
        "eval commutative 2 3;",
        "refl {Nat} {5} : Eq {Nat} (plus 3 2) (plus 2 3)",
    );
}

#[test]
fn the_factorial_of_a_thousand_is_computed() {
    let product: BigUint = (1..=1000_u32).product();
    FACTORIAL.passes("", &format!("{product} : Nat"));
}

#[test]
fn functions_and_pairs_have_eta() {
    BARE.passes(
        r"def e (f : A -> A) : Eq f (\x. f x) = refl; eval 0;",
        "0 : Nat",
    );
    BARE.passes(
        "def e (s : sigma x. B x) : Eq s (fst s, snd s) = refl;",
        "e : forall (s : sigma (x : A). B x). Eq {sigma (x : A). B x} s (fst s, snd s)",
    );
    BARE.passes(
        "def e (s : A * A * A) : Eq (fst s, fst snd s, snd snd s) s = refl; eval (1, a);",
        "(1, a) : Nat * A",
    );
}

#[test]
fn proofs_are_irrelevant() {
    for program in [
        "def cast (t : T p) : T q = t;",
        "def same : Eq[Prop] p q = refl[Prop];",
        "def cast (f g : A -> P) (t : T (f a)) : T (g b) = t;",
        "def subset (s : A * P) : Eq s (fst s, q) = refl;",
        r"def constant (f : P -> A) : Eq f (\_. f p) = refl;",
        "def both (x y : P * P) (F : P * P -> Type) (t : F x) : F y = t;",
        "def U (h : P) = T h; def cast (t : U p) : U q = t;",
        "axiom use {h : P} : T h -> A; def found (t : T p) = use t;",
        r"def induction (Q : Nat -> Prop) (z : Q 0) (s : forall n. Q n -> Q (succ n)) : Q 9 = natrec[Prop] Q z s 9;",
        r"def transport (Q : A -> Prop) (e : Eq a b) (h : Q a) : Q b = J[Type, Prop] (\y _. Q y) h e;",
    ] {
        BARE.passes(&format!("{program} eval a;"), "a : A");
    }
}

#[test]
fn universes_are_stratified() {
    BARE.passes("eval Prop;", "Prop : Type");
    BARE.passes("eval Type -> Type1;", "Type -> Type1 : Type2");
    BARE.passes("def False = forall (Q : Prop). Q;", "False : Prop");
    BARE.passes("def Subset = sigma (h : P). T h;", "Subset : Type");
    BARE.passes(
        r"eval natrec[Type1] (\_. Type) A (\_ X. A -> X) 2;",
        "A -> A -> A : Type",
    );
}

#[test]
fn holes_are_solved() {
    BARE.passes("eval id id 3;", "3 : Nat");
    BARE.passes("def f x = succ x;", "f : Nat -> Nat");
    BARE.passes(
        r"def k : forall {X Y : Type}. X -> Y -> X = \x _. x; eval k {Nat} 1 a;",
        "1 : Nat",
    );
    BARE.passes(
        "def s : sigma n. Eq (succ n) 8 = (_, refl); eval fst s;",
        "7 : Nat",
    );
    // The equation for the second argument waits for the third.
    BARE.passes(
        "axiom f {n : Nat} : Eq (mul 2 n) 6 -> Eq n 3 -> A; def x = f refl refl;",
        "x : A",
    );
    BARE.passes(
        "def pair = 1; def Pi = (pair, pair); eval Pi;",
        "(1, 1) : Nat * Nat",
    );
}

#[test]
fn wrong_programs_show_both_types() {
    mismatches(
        &BARE,
        r"
        def x : Nat = «a»;                                      | Nat | A
        def x = succ «(\(y : A). y)»;                           | Nat | A -> A
        def f : A -> Nat = \y. «y»;                             | Nat | A
        def f : A -> A = \(«n» : Nat). a;                       | A | Nat
        def f : A -> A = \x «y. succ y»;                        | A | Nat -> Nat
        def f : forall {Item : Type}. Item -> Item = \x. «0»;   | Item | Nat
        def f (X Y : Type) (x : X) : Y = «x»;                   | Y | X
        def f (X : Type) (x : X) (X : Type) : X = «x»;          | X | X'
        def f (A : Type) : A = «a»;                             | A' | A
        def f (x : B a) : B b = «x»;                            | B b | B a
        def s : A * Nat = (a, «b»);                             | Nat | A
        def s (x : B a) : sigma y. B y = (b, «x»);              | B b | B a
        def s : Nat = «(a, 1)»;                                 | Nat | A * Nat
        def f (s : sigma y. B y) : B a = «snd s»;               | B a | B (fst s)
        def e (s : A * A) : Eq s (snd s, fst s) = «refl»;       | Eq {A * A} s (snd s, fst s) | Eq {A * A} s s
        def e : Eq (add 2 2) 5 = «refl»;                        | Eq {Nat} 4 5 | Eq {Nat} 4 4
        def e (n : Nat) : Eq (add 0 n) n = «refl»;              | Eq {Nat} (add 0 n) n | Eq {Nat} (add 0 n) (add 0 n)
        def e = Eq a «0»;                                       | A | Nat
        def x = id {Nat} «a»;                                   | Nat | A
        def r = natrec (\_. A) a (\n x. «n»);                   | A | Nat
        def j (e : Eq a b) (x : B b) = J (\y _. B y) x «e»;     | Eq {A} b _ | Eq {A} a b
        ",
    );
    mismatches(
        &COMMUTATIVE,
        r"
        def c m n : Eq (plus m n) (plus n m) = «refl»;          | Eq {Nat} (plus m n) (plus n m) | Eq {Nat} (plus m n) (plus m n)
        def c (i j : Nat) (e : Eq i j) : Eq i j = «sym e»;      | Eq {Nat} i j | Eq {Nat} j i
        ",
    );
}

#[test]
fn no_type_is_in_itself() {
    mismatches(
        &BARE,
        r"
        def t : Type = «Type»;                         | Type | Type1 | Type1 | Type2
        def t : Prop = «Prop»;                         | Prop | Type | Type | Type1
        def t : Type = «forall (X : Type). X»;         | Type | Type1 | Type1 | Type2
        def t : Type = «sigma (X : Type). X»;          | Type | Type1 | Type1 | Type2
        def t = id «Nat»;                              | _ | Type | Type | Type1
        def t = natrec (\_. «Type»);                   | Type | Type1 | Type1 | Type2
        ",
    );
    // Both are in `Type1`, so only the universes that a Π carries keep `X` from becoming `Type`.
    BARE.fails(
        "axiom f {X : Type} : (X -> Type) -> A; axiom g : Type -> Type; def t = f g;",
        "expected type `_ -> Type`, found `Type -> Type`",
    );
}

#[test]
fn data_is_never_irrelevant() {
    mismatches(
        &BARE,
        r"
        def t : Type = «P»;                                     | Type | Prop | Type1 | Type
        def t : Prop = «sigma (x : A). P»;                      | Prop | Type | Type | Type1
        def t : Prop = «Eq a b»;                                | Prop | Type | Type | Type1
        def t = id «p»;                                         | _ | P | Type | Prop
        def e : Eq ((a, p) : A * P) (b, p) = «refl»;            | Eq {A * P} (a, p) (b, p) | Eq {A * P} (a, p) (a, p)
        def e (Q : Prop) : Eq P Q = «refl»;                     | Eq {Prop} P Q | Eq {Prop} P P
        def f (Q : Prop) : Q = «p»;                             | Q | P
        def out (h : forall (Q : Prop). (A -> Q) -> Q) = h «A»; | Prop | Type | Type | Type1
        ",
    );
    let open = "nothing determines this hole, of type `P`; write it out";
    refused(&BARE, "def h : P = «_»;", open);
    BARE.fails(
        "def h : sigma (x : P). Eq[Prop] x x = (_, refl[Prop]);",
        "nothing determines",
    );
}

#[test]
fn other_faults_name_their_cause() {
    for (program, message) in [
        (
            "def x = «a b»;",
            "expected a function, found a term of type `A`",
        ),
        (
            "def x = fst «a»;",
            "expected a pair, found a term of type `A`",
        ),
        (
            "axiom x : «a»;",
            "expected a type, found a term of type `A`",
        ),
        ("def x = Eq[«Nat»];", "expected a universe, found `Nat`"),
        (
            "def x = «J[Type]»;",
            "the number of universes that `J` takes is 2",
        ),
        ("def x = «x»;", "`x` is not in scope"),
        (
            r"def f : forall {X : Type}. X -> X = \(x : «X»). x;",
            "`X` is not in scope",
        ),
        (
            "axiom «Nat» : Type;",
            "`Nat` is already defined; choose another name",
        ),
        (
            "def f «x» = x;",
            "nothing determines the type of this variable, of type `Type`; write it out",
        ),
        (
            "def s : sigma n. Eq (mul n n) 4 = (_, «refl»);",
            "that has no one solution, so fill in a `_` or an implicit argument",
        ),
    ] {
        refused(&BARE, program, message);
    }
    BARE.fails(
        "def s : sigma n. Eq n (succ n) = (_, refl);",
        "expected type",
    );
    BARE.fails("def x = a", "expected `;`");
    BARE.fails("def 1 = a;", "expected a name");
}

#[test]
fn deep_input_gets_an_answer_or_an_error() {
    for opening in [
        "(",
        r"\x. ",
        "A -> ",
        "A * ",
        "fst ",
        "(a, ",
        "id {",
        "Eq[",
        "forall (x : ",
    ] {
        BARE.fails(
            &format!("def x = {}", opening.repeat(100_000)),
            "nested too deeply",
        );
    }
    BARE.passes(
        &format!("eval {}0{};", "succ (".repeat(199), ")".repeat(199)),
        "199 : Nat",
    );
    BARE.fails(
        &format!(r"def f = \({}: A). a;", "x ".repeat(100_000)),
        "variables are in scope",
    );
    BARE.passes(
        &format!(
            r"axiom f : natrec[Type1] (\_. Type) A (\_ X. A -> X) 20000; def x = f {};",
            "a ".repeat(20_000)
        ),
        "x : A",
    );
    COMMUTATIVE.passes("eval plus 1000000 1;", "1000001 : Nat");
    BARE.fails(
        "def e (n : Nat) : Eq (add n 100000) n = refl;",
        "(succ (succ …))",
    );
    BARE.fails(
        r"eval natrec (\_. Nat) 2 (\_ n. mul n n) 64;",
        "the step limit was reached",
    );
}
