//! A block in the making, and its encoding.

use std::ops::Range;

use super::super::heap::Header;
use super::{Encoder, LOCALS, Operand, Shape};
use crate::term::Index;

/// Where a block finds a value, before registers are assigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Atom {
    /// A free variable, by its index outside the block.
    Outer(Index),
    /// A parameter, from the first.
    Parameter(usize),
    Site(usize),
    Global(u32),
}

/// Scratch space for one block. Every vector is bounded by the limits on a block.
#[derive(Debug, Default)]
pub(super) struct Draft {
    pub(super) arity: usize,
    pub(super) steps: u8,
    /// What the binders passed so far stand for, innermost last.
    pub(super) scope: Vec<Atom>,
    /// The operands, in the order of pushing.
    pub(super) pushed: Vec<Atom>,
    sites: Vec<(Header, Range<usize>)>,
    /// The inputs of all sites.
    inputs: Vec<Atom>,
    /// The free variables in order of first use, and the code, once it is encoded.
    pub(super) captures: Vec<Index>,
    pub(super) block: Encoder,
}

impl Draft {
    pub(super) fn clear(&mut self) {
        (self.arity, self.steps) = (0, 0);
        self.scope.clear();
        self.pushed.clear();
        self.sites.clear();
        self.inputs.clear();
    }

    pub(super) fn lookup(&self, index: Index) -> Atom {
        let bound = self.scope.len();
        match index.outside(bound as u32) {
            Some(outer) => Atom::Outer(outer),
            None => self.scope[bound - 1 - index.get() as usize],
        }
    }

    /// A closure for the block to build, unless it builds an equal one already.
    pub(super) fn site(&mut self, header: Header, input: impl Fn(&Self, usize) -> Atom) -> Atom {
        let start = self.inputs.len();
        for position in 0..header.handles() {
            self.inputs.push(input(self, position));
        }
        let same = |(other, inputs): &(Header, Range<usize>)| {
            *other == header && self.inputs[inputs.clone()] == self.inputs[start..]
        };
        Atom::Site(self.sites.iter().position(same).unwrap_or_else(|| {
            self.sites.push((header, start..self.inputs.len()));
            self.sites.len() - 1
        }))
    }

    /// Fills in `captures` and `block`, leaving out the sites that nothing reads. Says whether the
    /// block has at most `width` captures; if not, both are meaningless.
    pub(super) fn encode(&mut self, head: Atom, width: usize) -> bool {
        let Self {
            arity,
            pushed,
            sites,
            inputs,
            captures,
            block,
            ..
        } = self;
        let entered = || [head].into_iter().chain(pushed.iter().rev().copied());
        let site_bit = |atom| {
            if let Atom::Site(site) = atom {
                1_u64 << site
            } else {
                0
            }
        };
        let mut live = entered().fold(0, |live, atom| live | site_bit(atom));
        for (site, (_, range)) in sites.iter().enumerate().rev() {
            if live >> site & 1 == 1 {
                live = inputs[range.clone()]
                    .iter()
                    .fold(live, |live, &atom| live | site_bit(atom));
            }
        }
        let built = || {
            (0..sites.len())
                .filter(|site| live >> site & 1 == 1)
                .map(|site| &sites[site])
        };
        let reads = || {
            entered().chain(
                built()
                    .flat_map(|(_, range)| &inputs[range.clone()])
                    .copied(),
            )
        };

        captures.clear();
        for atom in reads() {
            if let Atom::Outer(index) = atom
                && !captures.contains(&index)
            {
                captures.push(index);
            }
        }
        if captures.len() > width {
            return false;
        }

        let count = captures.len() + *arity;
        let register = |atom| match atom {
            Atom::Outer(index) => captures.iter().take_while(|&&other| other != index).count(),
            Atom::Parameter(parameter) => captures.len() + parameter,
            Atom::Site(site) => count + (live & ((1 << site) - 1)).count_ones() as usize,
            Atom::Global(global) => LOCALS + global as usize,
        };
        let (mut once, mut twice) = (0_u128, 0_u128);
        for local in reads().map(register).filter(|&register| register < LOCALS) {
            twice |= once & 1 << local;
            once |= 1 << local;
        }
        let operand = |&atom: &Atom| {
            let register = register(atom);
            Operand::new(register, register < LOCALS && twice >> register & 1 == 1)
        };

        block.start(Shape {
            inputs: count as u8,
            steps: self.steps,
            sites: live.count_ones() as u8,
            pushed: pushed.len() as u8,
            unused: !once as u32 & ((1 << count) - 1),
        });
        for (header, range) in built() {
            block.site(*header, inputs[range.clone()].iter().map(operand));
        }
        block.call(operand(&head), pushed.iter().map(operand));
        true
    }
}
