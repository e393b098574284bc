(* The Church workloads of corpus/, with the types that Coq needs. Compile with -impredicative-set.
   Each `size_` is the number of nodes in the untyped normal form, which shows that it is the same term. *)
Require Import NArith.

Definition Nat : Set := forall A : Set, (A -> A) -> A -> A.
Definition n2 : Nat := fun A s z => s (s z).
Definition n5 : Nat := fun A s z => s (s (s (s (s z)))).
Definition mul (a b : Nat) : Nat := fun A s z => a A (b A s) z.
Definition suc (a : Nat) : Nat := fun A s z => s (a A s z).
Definition n10 := mul n2 n5.
Definition n100 := mul n10 n10.
Definition n10k := mul n100 n100.
Definition n22 := suc (suc (mul n2 n10)).

Definition Tree : Set := forall A : Set, A -> (A -> A -> A) -> A.
Definition leaf : Tree := fun A l n => l.
Definition node (a b : Tree) : Tree := fun A l n => n (a A l n) (b A l n).
Definition full (d : Nat) : Tree := d Tree (fun t => node t t) leaf.

Definition Bool : Set := forall A : Set, A -> A -> A.
Definition yes : Bool := fun A t f => t.
Definition both (a b : Bool) : Bool := fun A t f => a A (b A t f) f.

Definition grow (A : Set) (n : A -> A -> A) (l r below : A -> A) (path : A) :=
  n (below (l path)) (below (r path)).

Definition term_nat := mul (mul n10k n100) n5.
Definition term_tree := full n22.
Definition term_fold := full n22 Bool yes both.
Definition term_paths (A : Set) (n : A -> A -> A) (l r : A -> A) (root : A) :=
  mul n2 n10 (A -> A) (grow A n l r) (fun path => path) root.

Open Scope N_scope.
Definition unary (a : N) := 2 + a.
Definition binary (a b : N) := 3 + a + b.
Definition size_nat := 2 + term_nat N unary 1.
Definition size_tree := 2 + term_tree N 1 binary.
(* The two booleans have one size, so the wrong one counts as 0. *)
Definition size_fold := term_fold N 3 0.
Definition size_paths := 4 + term_paths N binary unary unary 1.
