//! From a graph, whose signs are free, to instructions, where a negation is work.
//!
//! Each node is stored as itself or as its negative. A difference can be stored
//! either way, and so can a product with a prepared factor; those choices are
//! searched for the fewest negations at the outputs.

use rustc_hash::FxHashMap;

use super::schedule::schedule;
use crate::ir::{Expressions, Graph, Instruction, Op, Program, Tier, Value};

/// How many nodes behind a negated output are tried the other way round.
const FLIPS_PER_OUTPUT: usize = 12;

pub fn lower(expressions: &Expressions) -> Program {
    let Expressions { graph, roots } = expressions;
    let order = schedule(expressions);
    let mut uses = vec![0; graph.len()];
    order
        .iter()
        .flat_map(|&node| graph.op(node).operands())
        .chain(roots.iter().copied())
        .for_each(|value| uses[value.node()] += 1);
    let mut lowering = Lowering {
        graph,
        stored_negated: choose_signs(expressions, &order),
        uses,
        places: FxHashMap::default(),
        program: Program::default(),
    };
    let first_live = order.partition_point(|&node| graph.tier(Value::of_node(node)) != Tier::Live);
    let (prepared, live) = order.split_at(first_live);
    prepared.iter().for_each(|&node| lowering.emit(node));
    // Prepared values are negated here, once, wherever live work wants them so.
    let wanted = live.iter().flat_map(|&node| lowering.operands(node)).chain(roots.iter().copied());
    for value in wanted.filter(|&value| graph.tier(value) != Tier::Live).collect::<Vec<_>>() {
        lowering.place(value);
    }
    lowering.program.prepared = lowering.program.instructions.len();
    live.iter().for_each(|&node| lowering.emit(node));
    lowering.program.outputs = roots.iter().map(|&root| lowering.place(root)).collect();
    lowering.program
}

/// Whether each node is stored negated, given the `preferred` way for those with a choice.
fn stored_signs(graph: &Graph, order: &[usize], preferred: &[bool]) -> Vec<bool> {
    let mut negated = vec![false; graph.len()];
    for &node in order {
        let reversed = |value: Value| value.is_negated() != negated[value.node()];
        let fixed = |a: Value, b: Value| graph.tier(a) == graph.tier(b);
        negated[node] = match graph.op(node) {
            Op::Add(a, b) if fixed(a, b) && reversed(a) == reversed(b) => reversed(a),
            Op::Mul(a, b) if fixed(a, b) => reversed(a) != reversed(b),
            Op::Add(..) | Op::Mul(..) => preferred[node],
            Op::Reciprocal(a) => reversed(a),
            _ => false,
        };
    }
    negated
}

fn choose_signs(Expressions { graph, roots }: &Expressions, order: &[usize]) -> Vec<bool> {
    let calls = order.iter().map(|&node| graph.op(node)).filter(|op| matches!(op, Op::Call(..)));
    let arguments = calls.flat_map(Op::operands);
    let needed: Vec<Value> =
        roots.iter().copied().chain(arguments).filter(|&value| graph.tier(value) == Tier::Live).collect();
    let wrong = |negated: &[bool], value: &Value| value.is_negated() != negated[value.node()];
    let negations = |negated: &[bool]| needed.iter().filter(|value| wrong(negated, value)).count();
    let mut preferred = vec![false; graph.len()];
    let mut best = stored_signs(graph, order, &preferred);
    for value in &needed {
        let mut behind = vec![value.node()];
        for attempt in 0..FLIPS_PER_OUTPUT {
            let Some(&node) = behind.get(attempt).filter(|_| wrong(&best, value)) else { break };
            behind.extend(graph.op(node).operands().map(Value::node));
            preferred[node] ^= true;
            match stored_signs(graph, order, &preferred) {
                trial if negations(&trial) < negations(&best) => best = trial,
                _ => preferred[node] ^= true,
            }
        }
    }
    best
}

struct Lowering<'g> {
    graph: &'g Graph,
    stored_negated: Vec<bool>,
    uses: Vec<usize>,
    places: FxHashMap<Value, usize>,
    program: Program,
}

impl Lowering<'_> {
    fn stored(&self, value: Value) -> Value {
        Value::of_node(value.node()).negated_if(self.stored_negated[value.node()])
    }

    fn place(&mut self, value: Value) -> usize {
        if let Some(&place) = self.places.get(&value) {
            return place;
        }
        let instruction = match (self.graph.as_constant(value), self.graph.op(value.node())) {
            (Some(constant), _) => Instruction::Constant(constant.into()),
            (_, Op::Reciprocal(a)) if value == self.stored(value) => {
                let one = self.program.push(Instruction::one());
                Instruction::Div(one, self.place(self.stored(a)))
            }
            _ => Instruction::Neg(self.place(-value)),
        };
        let place = self.program.push(instruction);
        self.places.insert(value, place);
        place
    }

    /// The values that a sum, product or call reads, each with the sign that it is read with.
    fn operands(&self, node: usize) -> Vec<Value> {
        let negated = self.stored_negated[node];
        let (a, b) = match self.graph.op(node) {
            Op::Add(a, b) | Op::Mul(a, b) => (a, b),
            call @ Op::Call(..) => return call.operands().collect(),
            _ => return Vec::new(),
        };
        let (later, earlier) = if self.graph.tier(a) >= self.graph.tier(b) { (a, b) } else { (b, a) };
        let reversed = (self.stored(later) != later) != negated;
        let other = match self.graph.op(node) {
            _ if self.graph.tier(a) == self.graph.tier(b) => self.stored(earlier),
            Op::Mul(..) => earlier.negated_if(reversed),
            _ if reversed => earlier.negated_if(negated),
            _ => self.stored(earlier),
        };
        vec![self.stored(later), other]
    }

    /// The denominator, if `value` is a reciprocal that only one product reads.
    fn lone_denominator(&self, value: Value, product: usize) -> Option<Value> {
        let Op::Reciprocal(denominator) = self.graph.op(value.node()) else { return None };
        let same_tier = self.graph.tier(value) == self.graph.tier(Value::of_node(product));
        (self.uses[value.node()] == 1 && same_tier).then(|| self.stored(denominator))
    }

    fn emit(&mut self, node: usize) {
        let instruction = match (self.graph.op(node), &self.operands(node)[..]) {
            (Op::Pi, _) => Instruction::Pi,
            (Op::Variable(variable), _) => Instruction::Load(variable),
            (Op::Call(function, _), read) => {
                Instruction::Call(function, self.place(read[0]), self.place(read[read.len() - 1]))
            }
            (Op::Add(a, b), &[x, y]) => {
                let negated = self.stored_negated[node];
                let added = |value: Value| [a, b].contains(&value.negated_if(negated));
                let (first, second) = (self.place(x), self.place(y));
                match (added(x), added(y)) {
                    (true, true) => Instruction::Add(first, second),
                    (true, false) => Instruction::Sub(first, second),
                    (false, _) => Instruction::Sub(second, first),
                }
            }
            (Op::Mul(..), &[x, y]) => match (self.lone_denominator(x, node), self.lone_denominator(y, node)) {
                (_, Some(denominator)) => Instruction::Div(self.place(x), self.place(denominator)),
                (Some(denominator), _) => Instruction::Div(self.place(y), self.place(denominator)),
                _ => Instruction::Mul(self.place(y), self.place(x)),
            },
            // Constants and reciprocals are placed when something reads them.
            _ => return,
        };
        let place = self.program.push(instruction);
        self.places.insert(self.stored(Value::of_node(node)), place);
    }
}
