//! One program of a [`Machine`](super::Machine), and what is left of it when some of its slots are known.

use super::lanes::{Lanes, Operation};
use super::{Algebra, Doubles, Function, Instruction, Program, Variable};

#[derive(Clone, Copy)]
pub(super) enum Node {
    Known(f64),
    Slot(usize),
    /// On earlier nodes.
    Work(Operation, usize, usize),
}

/// A program that reads slots and then sets slots. Its instructions are run as they stand, in their order.
#[derive(Clone)]
pub struct Stage {
    pub(super) nodes: Vec<Node>,
    /// Each slot that it sets, with the node that it takes.
    pub(super) stores: Vec<(usize, usize)>,
    pub(super) repeats: usize,
}

impl Stage {
    /// The program's outputs go to `stores`, in order.
    pub fn new(program: &Program, slot_of: &dyn Fn(Variable) -> usize, stores: &[usize]) -> Self {
        let node = |instruction: &Instruction| match *instruction {
            Instruction::Constant(ref value) => Node::Known(Doubles.constant(value).unwrap_or(f64::NAN)),
            Instruction::Pi => Node::Known(std::f64::consts::PI),
            Instruction::Load(variable) => Node::Slot(slot_of(variable)),
            Instruction::Neg(a) => Node::Work(Operation::Neg, a, a),
            Instruction::Add(a, b) => Node::Work(Operation::Add, a, b),
            Instruction::Sub(a, b) => Node::Work(Operation::Sub, a, b),
            Instruction::Mul(a, b) => Node::Work(Operation::Mul, a, b),
            Instruction::Div(a, b) => Node::Work(Operation::Div, a, b),
            Instruction::Call(function, a, b) => Node::Work(Operation::Call(function), a, b),
        };
        let stores = stores.iter().copied().zip(program.outputs.iter().copied()).collect();
        Self { nodes: program.instructions.iter().map(node).collect(), stores, repeats: 1 }
    }

    pub fn repeated(self, repeats: usize) -> Self {
        Self { repeats, ..self }
    }

    /// With every value rounded to `f32`. For `+ − × ÷` and roots, that is `f32`'s own arithmetic, bit for bit.
    pub fn in_single(&self) -> Self {
        // Node `k` moves to `2k`, and its rounding follows it.
        let with_rounding = |(at, &node): (usize, &Node)| {
            let moved = match node {
                Node::Work(operation, a, b) => Node::Work(operation, 2 * a + 1, 2 * b + 1),
                leaf => leaf,
            };
            [moved, Node::Work(Operation::Round, 2 * at, 2 * at)]
        };
        Self {
            nodes: self.nodes.iter().enumerate().flat_map(with_rounding).collect(),
            stores: self.stores.iter().map(|&(slot, node)| (slot, 2 * node + 1)).collect(),
            repeats: self.repeats,
        }
    }

    /// With the work on `known` slots done once, in the lanes' own arithmetic. `known` becomes what is known after it.
    pub(super) fn specialised<L: Lanes>(&self, known: &mut [Option<f64>]) -> Self {
        if self.repeats > 1 {
            self.stores.iter().for_each(|&(slot, _)| known[slot] = None);
        }
        let mut folder = Folder::default();
        let mut places = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            places.push(match node {
                Node::Known(value) => folder.known(L::splat(value).get(0)),
                Node::Slot(slot) => match known[slot] {
                    Some(value) => folder.known(value),
                    None => folder.push(node, ANYTHING),
                },
                Node::Work(operation, a, b) => folder.work::<L>(operation, places[a], places[b]),
            });
        }
        let stores: Vec<(usize, usize)> = self.stores.iter().map(|&(slot, node)| (slot, places[node])).collect();
        stores.iter().for_each(|&(slot, node)| known[slot] = folder.value(node));
        Self { nodes: folder.nodes, stores, repeats: self.repeats }
    }
}

const ANYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Nodes, with the range that each is known to lie in. A limit on an unknown value can so have a known result.
#[derive(Default)]
struct Folder {
    nodes: Vec<Node>,
    ranges: Vec<[f64; 2]>,
}

impl Folder {
    fn push(&mut self, node: Node, range: [f64; 2]) -> usize {
        self.nodes.push(node);
        self.ranges.push(range);
        self.nodes.len() - 1
    }

    fn known(&mut self, value: f64) -> usize {
        self.push(Node::Known(value), [value; 2])
    }

    fn value(&self, node: usize) -> Option<f64> {
        if let Node::Known(value) = self.nodes[node] { Some(value) } else { None }
    }

    fn work<L: Lanes>(&mut self, operation: Operation, a: usize, b: usize) -> usize {
        let ([a_low, a_high], [b_low, b_high]) = (self.ranges[a], self.ranges[b]);
        let node = Node::Work(operation, a, b);
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.known(L::apply(operation, &L::splat(a), &L::splat(b)).get(0)),
            (Operation::Mul, Some(0.0), _) | (Operation::Add | Operation::Sub, _, Some(0.0)) => a,
            (Operation::Mul, _, Some(0.0)) | (Operation::Add, Some(0.0), _) => b,
            (Operation::Call(Function::Min), ..) if a_high <= b_low => a,
            (Operation::Call(Function::Max), ..) if a_low >= b_high => a,
            (Operation::Call(Function::Min), ..) => self.push(node, [a_low.min(b_low), a_high.min(b_high)]),
            (Operation::Call(Function::Max), ..) => self.push(node, [a_low.max(b_low), a_high.max(b_high)]),
            (Operation::Add | Operation::Sub, _, Some(_)) | (Operation::Add, Some(_), _) => {
                let ends = [[a_low, b_low], [a_high, b_high]];
                self.push(node, ends.map(|[a, b]| L::apply(operation, &L::splat(a), &L::splat(b)).get(0)))
            }
            (Operation::Round, ..) => self.push(node, self.ranges[a].map(|end| f64::from(end as f32))),
            _ => self.push(node, ANYTHING),
        }
    }
}
