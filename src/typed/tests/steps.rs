//! The specification's `step` and `step'`, by substitution: the oracle for the machine.

use crate::typed::tree::{Binary, Expr, Node, Tree, Unary, Var};

/// A term under reduction, with every term that it has been.
pub(super) struct Stepper {
    pub(super) tree: Tree,
    pub(super) term: Expr,
}

impl Stepper {
    pub(super) fn new(program: &Tree) -> Self {
        let mut tree = program.with_same_variables().unwrap();
        for &node in program.nodes() {
            tree.add(node).unwrap();
        }
        let term = tree.root();
        Self { tree, term }
    }

    /// Steps to a value, and returns how many steps that took.
    pub(super) fn run(&mut self) -> u64 {
        let mut steps = 0;
        while !self.is_value(self.term) {
            self.term = self.step(self.term);
            steps += 1;
        }
        steps
    }

    /// `value`, as the machine prints it.
    pub(super) fn text(&self, value: Expr) -> String {
        match self.tree[value] {
            Node::Nat(n) => n.to_string(),
            Node::Unit => "()".into(),
            Node::Binary(Binary::Pair, a, b) => format!("({}, {})", self.text(a), self.text(b)),
            _ => "<fun>".into(),
        }
    }

    fn is_value(&self, term: Expr) -> bool {
        match self.tree[term] {
            Node::Nat(_) | Node::Unit | Node::Fix(..) | Node::Code(..) => true,
            Node::Binary(Binary::Pair | Binary::Closure, a, b) => {
                self.is_value(a) && self.is_value(b)
            }
            _ => false,
        }
    }

    fn step(&mut self, term: Expr) -> Expr {
        let congruence = match self.tree[term] {
            Node::Unary(op, m) if !self.is_value(m) => Node::Unary(op, self.step(m)),
            Node::Binary(op, m, n) if !self.is_value(m) => Node::Binary(op, self.step(m), n),
            Node::Binary(op, v, n) if !self.is_value(n) => Node::Binary(op, v, self.step(n)),
            Node::Ifz(m, a, b) if !self.is_value(m) => Node::Ifz(self.step(m), a, b),
            Node::Let(x, m, r) if !self.is_value(m) => Node::Let(x, self.step(m), r),
            Node::Open(m, f, e, r) if !self.is_value(m) => Node::Open(self.step(m), f, e, r),
            redex => return self.contract(redex),
        };
        self.tree.add(congruence).unwrap()
    }

    fn contract(&mut self, redex: Node) -> Expr {
        let stuck = || -> ! { panic!("stuck at {redex:?}") };
        match redex {
            Node::Unary(op, v) => match (op, self.tree[v]) {
                (Unary::Pred, Node::Nat(0)) => v,
                (Unary::Pred, Node::Nat(n)) => self.tree.add(Node::Nat(n - 1)).unwrap(),
                (Unary::Fst, Node::Binary(Binary::Pair, first, _)) => first,
                (Unary::Snd, Node::Binary(Binary::Pair, _, second)) => second,
                _ => stuck(),
            },
            Node::Binary(op, v, w) => match (op, self.tree[v], self.tree[w]) {
                (Binary::Plus, Node::Nat(m), Node::Nat(n)) => {
                    self.tree.add(Node::Nat(m + n)).unwrap()
                }
                (Binary::App, Node::Fix(f, x, r), _) => {
                    let r = self.substitute(r, f, v);
                    self.substitute(r, x, w)
                }
                (Binary::App, Node::Code(x, r), _) => self.substitute(r, x, w),
                _ => stuck(),
            },
            Node::Ifz(v, zero, other) => match self.tree[v] {
                Node::Nat(0) => zero,
                Node::Nat(_) => other,
                _ => stuck(),
            },
            Node::Let(x, v, r) => self.substitute(r, x, v),
            Node::Open(v, f, e, r) => match self.tree[v] {
                Node::Binary(Binary::Closure, code, environment) => {
                    let r = self.substitute(r, f, code);
                    self.substitute(r, e, environment)
                }
                _ => stuck(),
            },
            _ => stuck(),
        }
    }

    /// `term[value/x]`. The value is closed, so nothing is captured, but copies of `x`'s binder hide it.
    fn substitute(&mut self, term: Expr, x: Var, value: Expr) -> Expr {
        let mut node = self.tree[term];
        if node == Node::Var(x) {
            return value;
        }
        let hidden = node.binders().any(|var| var == x);
        for child in node.children_mut().skip(usize::from(hidden)) {
            *child = self.substitute(*child, x, value);
        }
        if node == self.tree[term] {
            term
        } else {
            self.tree.add(node).unwrap()
        }
    }
}
