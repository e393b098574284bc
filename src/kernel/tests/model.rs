//! A plain rewriter by substitution, which shares nothing with the machine.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Tree {
    Var(u32),
    /// A constant or a metavariable, by its position in a list of the test's.
    Leaf(usize),
    /// A variable of the context.
    Level(u32),
    Lam(Rc<Tree>),
    App(Rc<Tree>, Rc<Tree>),
}

impl Tree {
    pub(super) fn lam(self) -> Self {
        Self::Lam(self.into())
    }

    pub(super) fn app(self, args: impl IntoIterator<Item = Self>) -> Self {
        args.into_iter()
            .fold(self, |fun, arg| Self::App(fun.into(), arg.into()))
    }

    pub(super) fn spine(&self) -> (&Self, Vec<Self>) {
        let Self::App(fun, arg) = self else {
            return (self, Vec::new());
        };
        let (head, mut args) = fun.spine();
        args.push((**arg).clone());
        (head, args)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Model {
    /// Definitions and solutions.
    pub(super) bodies: HashMap<usize, Tree>,
    pub(super) rules: Vec<(Tree, Tree)>,
    pub(super) fuel: Cell<u32>,
}

impl Model {
    fn tick(&self) -> Option<()> {
        self.fuel
            .get()
            .checked_sub(1)
            .map(|fuel| self.fuel.set(fuel))
    }

    /// `tree` with each loose index replaced by its `image`, which is for a place outside `tree`.
    fn replace(
        &self,
        tree: &Tree,
        binders: u32,
        image: &dyn Fn(u32) -> Option<Tree>,
    ) -> Option<Tree> {
        self.tick()?;
        Some(match tree {
            &Tree::Var(index) if index >= binders => match image(index - binders)? {
                Tree::Var(index) => Tree::Var(index + binders),
                other => self.replace(&other, 0, &|index| Some(Tree::Var(index + binders)))?,
            },
            Tree::Var(_) | Tree::Leaf(_) | Tree::Level(_) => tree.clone(),
            Tree::Lam(body) => self.replace(body, binders + 1, image)?.lam(),
            Tree::App(fun, arg) => self
                .replace(fun, binders, image)?
                .app([self.replace(arg, binders, image)?]),
        })
    }

    pub(super) fn whnf(&self, tree: &Tree) -> Option<Tree> {
        let mut tree = tree.clone();
        'reduce: loop {
            self.tick()?;
            let (head, args) = tree.spine();
            tree = match head {
                Tree::Lam(body) if !args.is_empty() => {
                    let image =
                        |index: u32| Some(index.checked_sub(1).map_or(args[0].clone(), Tree::Var));
                    self.replace(body, 0, &image)?.app(args[1..].to_vec())
                }
                Tree::Leaf(leaf) if let Some(body) = self.bodies.get(leaf) => {
                    body.clone().app(args)
                }
                _ => {
                    for (left, right) in &self.rules {
                        let ((function, patterns), mut found) = (left.spine(), HashMap::new());
                        if function == head
                            && patterns.len() <= args.len()
                            && self.all_match(&patterns, &args, 0, &mut found)?
                        {
                            let right =
                                self.replace(right, 0, &|index| found.get(&index).cloned())?;
                            tree = right.app(args[patterns.len()..].to_vec());
                            continue 'reduce;
                        }
                    }
                    return Some(tree);
                }
            };
        }
    }

    pub(super) fn normal(&self, tree: &Tree) -> Option<Tree> {
        match self.whnf(tree)?.spine() {
            (Tree::Lam(body), _) => Some(self.normal(body)?.lam()),
            (head, args) => Some(
                head.clone().app(
                    args.iter()
                        .map(|arg| self.normal(arg))
                        .collect::<Option<Vec<_>>>()?,
                ),
            ),
        }
    }

    fn all_match(
        &self,
        patterns: &[Tree],
        args: &[Tree],
        binders: u32,
        found: &mut HashMap<u32, Tree>,
    ) -> Option<bool> {
        for (pattern, arg) in patterns.iter().zip(args) {
            if !self.matches(pattern, arg, binders, found)? {
                return Some(false);
            }
        }
        Some(true)
    }

    fn matches(
        &self,
        pattern: &Tree,
        tree: &Tree,
        binders: u32,
        found: &mut HashMap<u32, Tree>,
    ) -> Option<bool> {
        let (head, patterns) = pattern.spine();
        let variable = match head {
            &Tree::Var(index) if index >= binders => index - binders,
            _ => {
                return match (head, self.whnf(tree)?.spine()) {
                    (Tree::Lam(pattern), (Tree::Lam(body), _)) => {
                        self.matches(pattern, body, binders + 1, found)
                    }
                    (_, (other, args)) if other == head && args.len() == patterns.len() => {
                        self.all_match(&patterns, &args, binders, found)
                    }
                    _ => Some(false),
                };
            }
        };
        let mut tree = tree.clone();
        if binders > 0 {
            let (escapes, count) = (Cell::new(false), patterns.len() as u32);
            let image = |index| {
                let position = patterns.iter().rev().position(|it| *it == Tree::Var(index));
                escapes.set(escapes.get() || position.is_none() && index < binders);
                Some(Tree::Var(
                    position.map_or((index + count).saturating_sub(binders), |it| it as u32),
                ))
            };
            let body = self.replace(&self.normal(&tree)?, 0, &image)?;
            if escapes.get() {
                return Some(false);
            }
            tree = (0..count).fold(body, |body, _| body.lam());
        }
        match found.insert(variable, tree.clone()) {
            Some(earlier) => Some(self.normal(&earlier)? == self.normal(&tree)?),
            None => Some(true),
        }
    }
}
