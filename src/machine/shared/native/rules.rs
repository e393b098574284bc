//! The machine code of a decision tree: its tests on constructors, and the right sides of its rules.
//!
//! At any other node it pushes that node's frame and enters the null object, so the interpreter goes on.

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};
use rustc_hash::FxHashMap;

use super::super::code::{Converted, MAX_OPERANDS};
use super::super::heap::{Header, Kind, Ref};
use super::super::rules::{Action, Key, List, Node, NodeId, Slot};
use super::super::signature::Meaning;
use super::super::unfold;
use super::Compiler;
use super::routines::{
    FRAMES_CAPACITY, FRAMES_LEN, LAST_TOP, SHARED, bytes, claim_operands, dispatch, field, inspect,
    kind, pop_frame, push_frame, x64,
};
use super::trace::{Path, Value};
use crate::term::TermId;

/// The most nodes of one tree that are compiled, and the most cases of one node.
const MAX_NODES: usize = 1 << 10;
const MAX_CASES: usize = 64;

/// The nodes of one tree that have been asked for.
#[derive(Default)]
struct Labels {
    known: FxHashMap<NodeId, DynamicLabel>,
    waiting: Vec<NodeId>,
}

impl Compiler<'_> {
    /// (f, ā : S) → the match of `ā` against the longest rules of `f`
    pub(super) fn enter_function(&mut self, (arity, root): (usize, NodeId)) {
        let (mut labels, exit) = (Labels::default(), self.routines.exit);
        // From here on there is always room for one frame, since a match is resumed by popping its own.
        x64!(self.code ; mov rdx, [r15 + FRAMES_LEN] ; cmp rdx, [r15 + FRAMES_CAPACITY] ; jae =>exit);
        claim_operands(&mut self.code, arity, exit);
        self.label(&mut labels, root);
        while let Some(id) = labels.waiting.pop() {
            let (
                [leave],
                Node {
                    height,
                    action,
                    otherwise,
                },
            ) = (self.labels(), self.trees.nodes[id as usize]);
            x64!(self.code ; =>labels.known[&id]);
            let is_compiled = labels.known.len() <= MAX_NODES;
            match action {
                _ if !is_compiled => {}
                Action::Jump => self.jump(&mut labels, height, otherwise),
                Action::Switch {
                    slot,
                    is_part,
                    cases,
                    ..
                } => self.switch(&mut labels, id, slot, is_part, cases, leave),
                Action::Same(pair) => self.same(&mut labels, id, pair, leave),
                Action::Fire {
                    right,
                    variables,
                    spare,
                } => self.fire(height, right, variables, spare),
                Action::Unknown
                | Action::Literal(_)
                | Action::Copy(_)
                | Action::Abstract { .. }
                | Action::Count
                | Action::Call { .. }
                | Action::Block(_) => {}
            }
            // A switch hands over what it has come to. Started over, it might evaluate that again for ever.
            let is_switch = matches!(action, Action::Switch { .. }) && is_compiled;
            x64!(self.code ; =>leave);
            self.leave_at(id, is_switch);
        }
    }

    fn label(&mut self, labels: &mut Labels, id: NodeId) -> DynamicLabel {
        *labels.known.entry(id).or_insert_with(|| {
            labels.waiting.push(id);
            self.code.new_dynamic_label()
        })
    }

    /// Goes to `next`, from a match that has so many slots.
    fn jump(&mut self, labels: &mut Labels, height: u32, next: NodeId) {
        let dropped = height.checked_sub(self.trees.nodes[next as usize].height);
        let (dropped, label) = (
            dropped.expect("a node has its slots"),
            self.label(labels, next),
        );
        if dropped > 0 {
            x64!(self.code ; sub r13, dropped.cast_signed());
        }
        x64!(self.code ; jmp =>label);
    }

    fn leave_at(&mut self, id: NodeId, keeps_object: bool) {
        if keeps_object {
            x64!(self.code ; or eax, SHARED);
        } else {
            x64!(self.code ; mov eax, Ref::NULL.bits().cast_signed());
        }
        push_frame(&mut self.code, Some(id), self.routines.exit);
        x64!(self.code ; jmp =>self.routines.exit);
    }

    /// Sets the node waiting for the thunk in `eax`. The code after this is where its value comes back.
    fn demand(&mut self, id: NodeId) {
        let (height, exit) = (self.trees.nodes[id as usize].height, self.routines.exit);
        push_frame(&mut self.code, Some(id), exit);
        dispatch(&mut self.code, exit);
        self.resumes.push((id, self.code.offset().0));
        pop_frame(&mut self.code);
        claim_operands(&mut self.code, height as usize, exit);
    }

    fn switch(
        &mut self,
        labels: &mut Labels,
        id: NodeId,
        slot: Slot,
        is_part: bool,
        cases: List,
        leave: DynamicLabel,
    ) {
        let (
            trees,
            Node {
                height, otherwise, ..
            },
        ) = (self.trees, self.trees.nodes[id as usize]);
        let (place, [test, follow, unfold, thunk, other]) = (offset(height, slot), self.labels());
        let (mut rigid, mut is_complete) = (Vec::new(), true);
        for &(key, next) in trees.cases(cases) {
            if let Key::Symbol(term, count) = key
                && self.signature.meaning(term) != Meaning::Function
            {
                let (name, count) = (Header::symbol(Kind::Name, term), count as usize);
                if name.tag() == 0 || count > MAX_OPERANDS || rigid.len() == MAX_CASES {
                    is_complete = false;
                } else {
                    let header = if count == 0 {
                        name
                    } else {
                        name.applied(count)
                    };
                    rigid.push((header, count, next, self.labels::<1>()[0]));
                }
            }
        }
        x64!(self.code ; mov eax, [rbp + r13 * 4 + place] ; =>test);
        inspect(&mut self.code, leave);
        for &(header, _, _, case) in &rigid {
            x64!(self.code ; cmp edx, header.bits().cast_signed() ; je =>case);
        }
        kind(&mut self.code);
        x64!(self.code
            ; cmp r11d, Kind::Thunk as i32
            ; je =>thunk
            ; cmp r11d, Kind::Indirect as i32
            ; je =>follow
            ; cmp r11d, Kind::Glued as i32
            ; je =>unfold
        );
        if is_complete {
            x64!(self.code
                ; shr edx, Header::TAG_SHIFT as i8
                ; jz =>leave
                ; cmp r11d, Kind::Name as i32
                ; je =>other
                ; cmp r11d, Kind::Stuck as i32
                ; jne =>leave
                ; =>other
            );
            self.jump(labels, height, otherwise);
        } else {
            x64!(self.code ; jmp =>leave);
        }
        x64!(self.code
            ; =>follow
            ; mov eax, [rbx + rcx * 4 + field(0)]
            ; jmp =>test
            ; =>unfold
            ; mov eax, [rbx + rcx * 4 + field(unfold::FULL)]
            ; jmp =>test
            ; =>thunk
        );
        if is_part {
            x64!(self.code ; or eax, SHARED ; mov [rbp + r13 * 4 + place], eax);
        } else {
            x64!(self.code
                ; test al, SHARED as i8
                ; jnz >kept
                ; mov DWORD [rbp + r13 * 4 + place], Ref::NULL.bits().cast_signed()
                ; kept:
            );
        }
        self.demand(id);
        x64!(self.code
            ; cmp DWORD [rbp + r13 * 4 + place], Ref::NULL.bits().cast_signed()
            ; jne =>test
            ; mov [rbp + r13 * 4 + place], eax
            ; jmp =>test
        );
        for (_, count, next, case) in rigid {
            x64!(self.code ; =>case);
            if count > 0 {
                x64!(self.code ; and eax, SHARED);
                for part in 0..count {
                    x64!(self.code
                        ; mov edx, [rbx + rcx * 4 + field(count - part)]
                        ; or edx, eax
                        ; mov [rbp + r13 * 4 + bytes(part)], edx
                    );
                }
                x64!(self.code ; add r13, count as i32 ; cmp r13, [r15 + LAST_TOP] ; ja >full);
            }
            self.jump(labels, height + count as u32, next);
            if count > 0 {
                x64!(self.code ; full:);
                self.leave_at(next, false);
            }
        }
    }

    /// Tells two symbols apart, once flat thunks have been evaluated.
    fn same(&mut self, labels: &mut Labels, id: NodeId, pair: [Slot; 2], leave: DynamicLabel) {
        let Node {
            height, otherwise, ..
        } = self.trees.nodes[id as usize];
        let [start, equal, differ, first, second] = self.labels();
        x64!(self.code ; =>start);
        for (side, slot) in pair.into_iter().enumerate() {
            let [again, found] = self.labels();
            x64!(self.code ; or DWORD [rbp + r13 * 4 + offset(height, slot)], SHARED);
            x64!(self.code ; mov eax, [rbp + r13 * 4 + offset(height, slot)] ; =>again);
            inspect(&mut self.code, leave);
            kind(&mut self.code);
            x64!(self.code
                ; cmp r11d, Kind::Indirect as i32
                ; jne =>found
                ; mov eax, [rbx + rcx * 4 + field(0)]
                ; jmp =>again
                ; =>found
            );
            if side == 0 {
                x64!(self.code ; mov esi, eax ; mov edi, edx ; mov r8d, r11d ; mov r9d, [rbx + rcx * 4 + field(0)]);
            }
        }
        x64!(self.code
            ; cmp eax, esi
            ; je =>equal
            ; cmp r8d, Kind::Thunk as i32
            ; je =>first
            ; cmp r11d, Kind::Thunk as i32
            ; je =>second
            ; cmp r8d, Kind::Name as i32
            ; jne =>leave
            ; cmp r11d, Kind::Name as i32
            ; jne =>leave
            ; cmp r9d, [rbx + rcx * 4 + field(0)]
            ; jne =>differ
            ; =>equal
        );
        self.jump(labels, height, id + 1);
        x64!(self.code ; =>differ);
        self.jump(labels, height, otherwise);
        // Two thunks of one block may be equal with no need to evaluate them.
        x64!(self.code ; =>first ; cmp edx, edi ; je =>leave ; mov eax, esi ; =>second);
        self.demand(id);
        x64!(self.code ; jmp =>start);
    }

    /// Runs the right side, if it has code.
    fn fire(&mut self, height: u32, right: TermId, variables: List, spare: u32) {
        let (variables, mut path) = (self.trees.slots(variables), Path::default());
        let converted = self.converter.known.get(right);
        let indices = match (right.as_var(), converted) {
            (Some(index), _) => vec![index],
            (None, Some(Converted::Flat { header, captures })) => {
                self.converter.captures(header, captures).to_vec()
            }
            (None, Some(Converted::Global(global))) if self.converter.has_register(global) => {
                Vec::new()
            }
            (None, Some(Converted::Global(_) | Converted::Linked) | None) => return,
        };
        let load = |index: &crate::term::Index| {
            let slot = variables[variables.len() - 1 - index.get() as usize];
            self.load_slot(&mut path, slot as isize - height as isize, true)
        };
        let inputs = Vec::from_iter(indices.iter().map(load));
        (path.steps, path.taken) = (1, (height - spare) as usize);
        x64!(self.code ; sub r13, path.taken as i32);
        match converted {
            None => self.leave(&path, Some(inputs[0]), true),
            Some(Converted::Global(global)) => self.leave(&path, Some(Value::global(global)), true),
            Some(Converted::Flat { header, .. }) if header.is(Kind::Fun) => {
                let closure = path.site(header, inputs);
                self.leave(&path, Some(closure), true);
            }
            Some(Converted::Flat { header, .. }) => self.run(path, header, inputs),
            Some(Converted::Linked) => unreachable!("it has no code"),
        }
    }
}

/// Where `slot` lies from the top of the stack, in a match that has so many.
fn offset(height: u32, slot: Slot) -> i32 {
    -bytes(
        height
            .checked_sub(slot)
            .filter(|&below| below > 0)
            .expect("a node has its slots") as usize,
    )
}
