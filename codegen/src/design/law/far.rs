//! The feedback far from the reference, which is what the chains are for.
//!
//! Each input has a chain `φ` whose head is the linearisation's flat output. With `ν` what the members
//! hold beyond their linear parts, and `Δg` the change in their gains from the equilibrium,
//!
//! ```text
//! δu = −(K e + γ·ν) / max(1 + β·Δg, floor)
//! ```
//!
//! where each error `e` is first clipped. This family holds both LQR and feedback linearisation.

use super::canonical::{Head, heads, powers};
use crate::derive::lie_derivatives;
use crate::design::local::Gains;
use crate::design::problem::Problem;
use crate::ir::{Differentiator, Doubles, Graph, Port, Program, Runner, Value, Variable, substitute};
use crate::linear::{Matrix, lstsq};

/// Chains that would take more operations than this are not lengthened further.
const MAX_CHAIN_COST: usize = 30_000;
/// In half-spans: it is clipped here, so that a wild value cannot swamp the linear feedback where its share is small.
const WILDEST: f64 = 100.0;
/// The linear law alone serves every start within this share of the box.
pub const NEAR: f64 = 1.0 / 50.0;

/// One number that the search may choose.
#[derive(Clone)]
pub struct Knob {
    /// The lowest order that has it.
    pub order: usize,
    /// The search moves it by about 1, and `weight` says what that means.
    scale: Scale,
    /// Its setting for LQR, for feedback linearisation, and for a gentler LQR.
    pub starts: [f64; 3],
}

#[derive(Clone, Copy)]
enum Scale {
    Linear { unit: f64 },
    Exponential { least: f64, unit: f64 },
}

impl Knob {
    pub fn weight(&self, setting: f64) -> f64 {
        match self.scale {
            Scale::Linear { unit } => unit * setting,
            Scale::Exponential { least, unit } => least + unit * libm::exp((2.0 * setting).clamp(-20.0, 20.0)),
        }
    }
}

/// Its values read the errors as states, in half-widths, and the scheduled gain as slots, by rows.
#[derive(Clone)]
pub struct Far {
    /// How far it has taken over from the linear feedback, from 0 to 1.
    pub share: Value,
    /// By input, in half-spans. `None` for one that has no chain.
    pub changes: Vec<Option<Value>>,
}

pub struct Family {
    far: Far,
    /// Knob `k` is `Port::Knob(k)`.
    pub knobs: Vec<Knob>,
    pub orders: Vec<usize>,
}

struct Builder<'a> {
    graph: &'a mut Graph,
    gains: &'a Gains,
    errors: Vec<Value>,
    /// Starts, in half-widths.
    samples: Vec<Vec<f64>>,
    knobs: Vec<Knob>,
}

impl Family {
    /// `highest` is the order that was asked for. `None` if the linearisation has no usable chains.
    pub fn new(graph: &mut Graph, problem: &Problem<'_>, gains: &Gains, highest: Option<usize>) -> Option<Self> {
        let heads = heads(&gains.linear.a, &gains.linear.b)?;
        let natural = heads.iter().map(|head| head.length).max()?;
        let errors = graph.variables_of(Variable::State, problem.states());
        let scaled = |start: Vec<f64>| {
            let error = |at: usize| if problem.model.is_signal(at) { 0.0 } else { start[at] / problem.widths[at] };
            (0..start.len()).map(error).collect()
        };
        let samples = problem.starts(1, 200).into_iter().map(scaled).collect();
        let mut builder = Builder { graph, gains, errors, samples, knobs: Vec::new() };

        let (field, input_fields) = builder.fields(problem);
        let affordable = (MAX_CHAIN_COST / builder.graph.cost(&field).max(1) / (heads.len() + 1)).isqrt().max(1);
        let highest = highest.unwrap_or(natural + 2).min(affordable).min(crate::model::limits::MAX_ORDER);
        let (share, clipped) = (builder.share(), builder.clipped(problem));
        let mut changes = vec![None; problem.inputs()];
        for head in &heads {
            let far = builder.far(head, &heads, &clipped, [&field, &input_fields[head.input]], natural, highest);
            changes[head.input] = Some(builder.graph.between(far, -WILDEST, WILDEST));
        }
        let (far, orders) = (Far { share, changes }, (natural.min(highest)..=highest).collect());
        Some(Self { far, knobs: builder.knobs, orders })
    }

    /// With the knobs of higher orders taken out, and the others fixed if `settings` are given.
    pub fn at_order(&self, graph: &mut Graph, order: usize, settings: Option<&[f64]>) -> Far {
        let mut fixed = |(at, knob): (usize, &Knob)| match settings {
            _ if knob.order > order => Some(Value::ZERO),
            settings => settings.map(|settings| graph.float(f64::from(knob.weight(settings[at]) as f32))),
        };
        let fixed: Vec<Option<Value>> = self.knobs.iter().enumerate().map(&mut fixed).collect();
        self.far.with(graph, &|variable| if let Variable::Port(Port::Knob(at)) = variable { fixed[at] } else { None })
    }
}

impl Far {
    /// With some of its variables replaced.
    pub fn with(&self, graph: &mut Graph, replacement: &dyn Fn(Variable) -> Option<Value>) -> Self {
        let mut replaced = |value: Value| substitute(graph, &[value], replacement)[0];
        Self {
            share: replaced(self.share),
            changes: self.changes.iter().map(|change| change.map(&mut replaced)).collect(),
        }
    }
}

impl Builder<'_> {
    fn knob(&mut self, order: usize, scale: Scale, starts: [f64; 3]) -> Value {
        self.knobs.push(Knob { order, scale, starts });
        self.graph.port(Port::Knob(self.knobs.len() - 1))
    }

    /// The errors' rates with the inputs at their trim, and their slopes by each input.
    fn fields(&mut self, problem: &Problem<'_>) -> (Vec<Value>, Vec<Vec<Value>>) {
        let graph = &mut *self.graph;
        let changes = graph.variables_of(Variable::Input, problem.inputs());
        let mut physical = |centre: &[f64], units: &[f64], offsets: &[Value]| {
            let (centre, offsets) = (graph.floats(centre), graph.out_of_units(offsets, units));
            graph.plus(&centre, &offsets)
        };
        let (states, inputs) = (
            physical(&problem.centre, &problem.widths, &self.errors),
            physical(&problem.trim, &problem.spans, &changes),
        );
        let time = graph.float(problem.start_time);
        let rates = problem.at_defaults(graph, &problem.model.dynamics[..problem.states()]);
        let rates = substitute(graph, &rates, &|variable| match variable {
            Variable::State(state) => Some(states.get(state).copied().unwrap_or(time)),
            Variable::Input(input) => Some(inputs[input]),
            _ => None,
        });
        let rates = graph.in_units(&rates, &problem.widths);
        let trimmed = |graph: &mut Graph, values: &[Value]| {
            substitute(graph, values, &|v| matches!(v, Variable::Input(_)).then_some(Value::ZERO))
        };
        let mut input_field = |input| {
            let slopes = Differentiator::by(Variable::Input(input)).apply(graph, &rates);
            trimmed(graph, &slopes)
        };
        let input_fields = (0..problem.inputs()).map(&mut input_field).collect();
        (trimmed(graph, &rates), input_fields)
    }

    /// The size that each value stays under at four starts in five.
    fn typical(&self, values: &[Value]) -> Vec<f64> {
        let program = Program::literal(&self.graph.expressions(values));
        let mut runner = Runner::new(&program);
        let mut run =
            |start: &Vec<f64>| runner.run(&mut Doubles, &|v| if let Variable::State(at) = v { start[at] } else { 0.0 });
        let results: Vec<Vec<f64>> = self.samples.iter().filter_map(&mut run).collect();
        let typical = |at: usize| {
            let mut sizes: Vec<f64> =
                results.iter().map(|result| result[at].abs()).filter(|size| size.is_finite()).collect();
            sizes.sort_by(f64::total_cmp);
            sizes.get(sizes.len() * 4 / 5).copied().unwrap_or(0.0)
        };
        (0..values.len()).map(typical).collect()
    }

    /// The far law's share: none inside a level of the cost to go, and all outside four times that level.
    fn share(&mut self) -> Value {
        let root = &self.gains.root;
        let level =
            self.samples.iter().map(|start| (root * Matrix::vector(start)).norm_squared()).fold(1e-300, f64::max);
        let parts = (root / (NEAR * (1.5 * level).sqrt())).apply(self.graph, &self.errors);
        let cost = self.graph.dot(&parts, &parts);
        let inner = self.knob(0, Scale::Exponential { least: 1.0, unit: 3.0 }, [0.0; 3]);
        let ratio = self.graph.div(cost, inner);
        let excess = self.graph.sub(ratio, Value::ONE);
        let share = self.graph.times(1.0 / 3.0, excess);
        self.graph.between(share, 0.0, 1.0)
    }

    fn clipped(&mut self, problem: &Problem<'_>) -> Vec<Value> {
        let states = self.errors.len();
        let clip = |at: usize| {
            if problem.model.is_signal(at) {
                return Value::ZERO;
            }
            let limit = self.knob(0, Scale::Exponential { least: 0.02, unit: 3.0 }, [0.0; 3]);
            self.graph.clamp(self.errors[at], -limit, limit)
        };
        (0..states).map(clip).collect()
    }

    fn far(
        &mut self,
        head: &Head,
        heads: &[Head],
        clipped: &[Value],
        [field, input_field]: [&[Value]; 2],
        natural: usize,
        highest: usize,
    ) -> Value {
        let Gains { linear, gain, soft, .. } = self.gains;
        let own = gain.row(head.input);
        let strength = own.norm().max(1e-6);
        let mut terms = Vec::new();
        for (state, &error) in clipped.iter().enumerate().filter(|(_, error)| !error.is_zero()) {
            let unit = own[state].abs().max(0.1 * strength);
            let gentler = (soft[(head.input, state)] - own[state]) / unit;
            let extra = self.knob(0, Scale::Linear { unit }, [0.0, 0.0, gentler]);
            let scheduled = self.graph.variable(Variable::Slot(head.input * clipped.len() + state));
            let weight = self.graph.add(scheduled, extra);
            terms.push(self.graph.mul(weight, error));
        }

        // A shorter chain is as many members longer than its natural length as the longest is.
        let count = (highest + head.length).saturating_sub(natural).max(1);
        let order_of = |member: usize| member + natural - head.length;
        let rows = powers(&head.row, &linear.a, count.max(head.length) + 1);
        let first = head.row.apply(self.graph, &self.errors);
        let members = lie_derivatives(self.graph, field, &first, count + 1).remove(0);
        let member_gains = Differentiator::along(input_field).apply(self.graph, &members[..count]);
        let input_column = linear.b.column(head.input);
        let gain_of = |member: usize| (&rows[member] * &input_column)[0];
        let exact = linearising(head, heads, &linear.a, &own, gain_of(head.length - 1));

        let mut divisor = vec![Value::ONE];
        for member in 1..=count {
            let straight = rows[member].apply(self.graph, &self.errors)[0];
            let at_rest = self.graph.float(gain_of(member - 1));
            let [bend, swell] =
                [self.graph.sub(members[member], straight), self.graph.sub(member_gains[member - 1], at_rest)];
            let sizes = self.typical(&[bend, swell]);
            if sizes[0] > 1e-7 * rows[member].norm() {
                let unit = 0.5 * strength / sizes[0];
                let start = exact.get(member).map_or(0.0, |weight| weight / unit);
                let weight = self.knob(order_of(member), Scale::Linear { unit }, [0.0, start, 0.0]);
                terms.push(self.graph.mul(weight, bend));
            }
            if sizes[1] > 1e-7 * rows[member - 1].norm() * input_column.norm() {
                let start = if member == head.length { sizes[1] / gain_of(member - 1) } else { 0.0 };
                let weight = self.knob(order_of(member), Scale::Linear { unit: 1.0 / sizes[1] }, [0.0, start, 0.0]);
                divisor.push(self.graph.mul(weight, swell));
            }
        }
        let floor = self.knob(0, Scale::Exponential { least: 0.02, unit: 0.2 }, [0.0; 3]);
        let (total, divisor) = (self.graph.sum(terms), self.graph.sum(divisor));
        let divisor = self.graph.greater(divisor, floor);
        self.graph.div(-total, divisor)
    }
}

/// The weights on a chain's members with which the law is feedback linearisation, and to first order `own`.
fn linearising(head: &Head, heads: &[Head], a: &Matrix, own: &Matrix, gain: f64) -> Vec<f64> {
    let others = heads.iter().filter(|other| other.input != head.input);
    let rows: Vec<Matrix> =
        std::iter::once(head).chain(others).flat_map(|head| powers(&head.row, a, head.length)).collect();
    let basis = rows.iter().fold(Matrix::zeros(0, a.ncols()), |all, row| all.above(&row.normalize()));
    let rest = own - &rows[head.length - 1] * a / gain;
    let Some(weights) = lstsq(&basis.transpose(), &rest.transpose(), 0.0) else { return Vec::new() };
    (0..head.length).map(|member| weights[member] / rows[member].norm()).chain([1.0 / gain]).collect()
}
