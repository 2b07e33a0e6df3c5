//! Straight-line programs, and their evaluation in any number system.

use super::{Algebra, Expressions, Function, Op, Rational, Tier, Value, Variable};

/// Operands are positions of earlier instructions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    /// Boxed, since it is three times the size of any other.
    Constant(Box<Rational>),
    Pi,
    Load(Variable),
    Neg(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
    /// A function of one argument has it twice.
    Call(Function, usize, usize),
}

impl Instruction {
    pub fn one() -> Self {
        Self::Constant(Rational::from_integer(1.into()).into())
    }

    #[inline]
    pub fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        let (operands, count) = match *self {
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) => ([a, b], 2),
            Self::Call(function, a, b) => ([a, b], function.arity()),
            Self::Neg(a) => ([a, a], 1),
            Self::Constant(_) | Self::Pi | Self::Load(_) => ([0, 0], 0),
        };
        operands.into_iter().take(count)
    }

    pub fn is_operation(&self) -> bool {
        self.operands().next().is_some()
    }

    /// The same work, on operands that have moved to `places`.
    pub fn moved(&self, places: &[usize]) -> Self {
        match *self {
            Self::Neg(a) => Self::Neg(places[a]),
            Self::Add(a, b) => Self::Add(places[a], places[b]),
            Self::Sub(a, b) => Self::Sub(places[a], places[b]),
            Self::Mul(a, b) => Self::Mul(places[a], places[b]),
            Self::Div(a, b) => Self::Div(places[a], places[b]),
            Self::Call(function, a, b) => Self::Call(function, places[a], places[b]),
            Self::Constant(_) | Self::Pi | Self::Load(_) => self.clone(),
        }
    }

    fn run<A: Algebra>(
        &self,
        values: &[A::Number],
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Option<A::Number> {
        match *self {
            Self::Constant(ref value) => algebra.constant(value),
            Self::Pi => algebra.pi(),
            Self::Load(variable) => Some(load(variable)),
            Self::Neg(a) => Some(algebra.neg(&values[a])),
            Self::Add(a, b) => algebra.add(&values[a], &values[b]),
            Self::Sub(a, b) => algebra.sub(&values[a], &values[b]),
            Self::Mul(a, b) if a == b => algebra.square(&values[a]),
            Self::Mul(a, b) => algebra.mul(&values[a], &values[b]),
            Self::Div(a, b) => algebra.div(&values[a], &values[b]),
            Self::Call(function, a, b) => algebra.call(function, &values[a], &values[b]),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub instructions: Vec<Instruction>,
    /// How many leading instructions depend on parameters and weights alone.
    pub prepared: usize,
    pub outputs: Vec<usize>,
}

impl Program {
    /// One instruction for each node and each negation, with no attempt at thrift.
    pub fn literal(Expressions { graph, roots }: &Expressions) -> Self {
        let mut program = Self::default();
        let mut places = vec![[None; 2]; graph.len()];
        let mut nodes = graph.reachable(roots);
        nodes.sort_by_key(|&node| graph.tier(Value::of_node(node)) == Tier::Live);
        for node in nodes {
            let (op, value) = (graph.op(node), Value::of_node(node));
            let read: Vec<usize> = op.operands().map(|operand| program.place(&mut places, operand)).collect();
            let instruction = match op {
                Op::Constant(_) => Instruction::Constant(graph.as_constant(value).unwrap_or_default().into()),
                Op::Pi => Instruction::Pi,
                Op::Variable(variable) => Instruction::Load(variable),
                Op::Add(..) => Instruction::Add(read[0], read[1]),
                Op::Mul(..) => Instruction::Mul(read[0], read[1]),
                Op::Reciprocal(_) => Instruction::Div(program.push(Instruction::one()), read[0]),
                Op::Call(function, _) => Instruction::Call(function, read[0], read[read.len() - 1]),
            };
            places[node][0] = Some(program.push(instruction));
            if graph.tier(value) != Tier::Live {
                program.prepared = program.instructions.len();
            }
        }
        program.outputs = roots.iter().map(|&root| program.place(&mut places, root)).collect();
        program
    }

    pub fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    fn place(&mut self, places: &mut [[Option<usize>; 2]], value: Value) -> usize {
        let positive = places[value.node()][0].unwrap_or(0);
        *places[value.node()][usize::from(value.is_negated())]
            .get_or_insert_with(|| self.push(Instruction::Neg(positive)))
    }

    /// Only the work that these instructions need, with them as the outputs.
    pub fn keeping(&self, outputs: &[usize]) -> Self {
        let mut needed = vec![false; self.instructions.len()];
        outputs.iter().for_each(|&output| needed[output] = true);
        for (at, instruction) in self.instructions.iter().enumerate().rev() {
            if needed[at] {
                instruction.operands().for_each(|operand| needed[operand] = true);
            }
        }
        let mut kept = Self { prepared: needed[..self.prepared].iter().filter(|&&is| is).count(), ..Self::default() };
        let mut places = vec![0; needed.len()];
        for at in (0..needed.len()).filter(|&at| needed[at]) {
            places[at] = kept.push(self.instructions[at].moved(&places));
        }
        kept.outputs = outputs.iter().map(|&output| places[output]).collect();
        kept
    }

    /// Additions, multiplications, divisions, negations and calls, per call.
    pub fn operations(&self) -> usize {
        self.instructions[self.prepared..].iter().filter(|instruction| instruction.is_operation()).count()
    }

    pub fn loads(&self) -> impl Iterator<Item = Variable> {
        self.instructions.iter().filter_map(|instruction| match *instruction {
            Instruction::Load(variable) => Some(variable),
            _ => None,
        })
    }

    pub fn evaluate<A: Algebra>(
        &self,
        algebra: &mut A,
        load: &dyn Fn(Variable) -> A::Number,
    ) -> Option<Vec<A::Number>> {
        Runner::new(self).run(algebra, load)
    }
}

/// Runs one program many times, and converts its constants only once.
pub struct Runner<'p, N> {
    program: &'p Program,
    values: Vec<N>,
}

impl<'p, N: Clone> Runner<'p, N> {
    pub fn new(program: &'p Program) -> Self {
        Self { program, values: Vec::with_capacity(program.instructions.len()) }
    }

    pub fn run<A: Algebra<Number = N>>(&mut self, algebra: &mut A, load: &dyn Fn(Variable) -> N) -> Option<Vec<N>> {
        for (at, instruction) in self.program.instructions.iter().enumerate() {
            if at == self.values.len() {
                self.values.push(instruction.run(&self.values, algebra, load)?);
            } else if !matches!(instruction, Instruction::Constant(_)) {
                self.values[at] = instruction.run(&self.values, algebra, load)?;
            }
        }
        Some(self.program.outputs.iter().map(|&output| self.values[output].clone()).collect())
    }
}
