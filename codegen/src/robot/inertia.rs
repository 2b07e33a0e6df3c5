//! A body's mass, first moment and inertia tensor about its frame's origin, as values of a graph.

use nalgebra::Matrix3;
use num_traits::ToPrimitive;

use super::pose::Pose;
use crate::ir::{Graph, Value};

pub type Vector = [Value; 3];
/// By rows.
pub type Tensor = [Vector; 3];

pub const ZERO: Vector = [Value::ZERO; 3];

#[derive(Clone, Copy)]
pub struct Inertia {
    pub mass: Value,
    /// The mass times the position of its centre.
    pub moment: Vector,
    pub tensor: Tensor,
}

pub fn sum(graph: &mut Graph, a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|at| graph.add(a[at], b[at]))
}

pub fn scaled(graph: &mut Graph, factor: Value, vector: Vector) -> Vector {
    vector.map(|part| graph.mul(factor, part))
}

pub fn product(graph: &mut Graph, tensor: &Tensor, vector: Vector) -> Vector {
    tensor.map(|row| graph.dot(&row, &vector))
}

pub fn constants(graph: &mut Graph, matrix: &Matrix3<f64>) -> Tensor {
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| graph.float(matrix[(row, column)])))
}

impl Inertia {
    pub const NONE: Self = Self { mass: Value::ZERO, moment: ZERO, tensor: [ZERO; 3] };

    /// With its centre of mass at the origin.
    pub fn central(mass: Value, tensor: Tensor) -> Self {
        Self { mass, moment: ZERO, tensor }
    }

    pub fn plus(&self, graph: &mut Graph, other: &Self) -> Self {
        let tensor = [0, 1, 2].map(|row| sum(graph, self.tensor[row], other.tensor[row]));
        Self { mass: graph.add(self.mass, other.mass), moment: sum(graph, self.moment, other.moment), tensor }
    }

    /// In the frame in which its own has this `pose`. Constants are rounded to `f64`, or their digits would grow at each link.
    pub fn placed(&self, graph: &mut Graph, pose: &Pose) -> Self {
        let (rotation, position) =
            (constants(graph, &pose.rotation), [0, 1, 2].map(|at| graph.float(pose.position[at])));
        self.rotated(graph, &rotation).rounded(graph).shifted(graph, position).rounded(graph)
    }

    pub fn rounded(&self, graph: &mut Graph) -> Self {
        let mut round = |value: Value| {
            graph.as_constant(value).and_then(|exact| exact.to_f64()).map_or(value, |near| graph.float(near))
        };
        Self {
            mass: round(self.mass),
            moment: self.moment.map(&mut round),
            tensor: self.tensor.map(|row| row.map(&mut round)),
        }
    }

    pub fn rotated(&self, graph: &mut Graph, rotation: &Tensor) -> Self {
        let halves = rotation.map(|row| product(graph, &self.tensor, row));
        let tensor = [0, 1, 2]
            .map(|row| [0, 1, 2].map(|column| graph.dot(&rotation[row.min(column)], &halves[row.max(column)])));
        Self { mass: self.mass, moment: product(graph, rotation, self.moment), tensor }
    }

    /// The same about z, in half the work: the trace is kept, and so is z itself.
    pub fn turned(&self, graph: &mut Graph, turn: [Value; 2]) -> Self {
        let ([[xx, xy, xz], [_, yy, yz], [.., zz]], [cosine, sine]) = (self.tensor, turn);
        let (square, both, gap) = (graph.mul(sine, sine), graph.mul(sine, cosine), graph.sub(xx, yy));
        let twice = graph.add(xy, xy);
        let (moved, across) = (graph.dot(&[square, both], &[gap, twice]), graph.dot(&[both, -square], &[gap, twice]));
        let (xx, yy, xy) = (graph.sub(xx, moved), graph.add(yy, moved), graph.add(xy, across));
        let [xz, yz, _] = turned(graph, turn, [xz, yz, zz]);
        Self {
            mass: self.mass,
            moment: turned(graph, turn, self.moment),
            tensor: [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]],
        }
    }

    /// By Steiner's theorem, for an origin that now lies at `position`.
    pub fn shifted(&self, graph: &mut Graph, position: Vector) -> Self {
        let (added, twice) = (scaled(graph, self.mass, position), sum(graph, position, position));
        // What the shift adds to the integral of one coordinate times another.
        let second = |graph: &mut Graph, a: usize, b: usize| match a == b {
            true => graph.dot(&[twice[a], position[a]], &[self.moment[a], added[a]]),
            false => graph.dot(&[position[a], position[b], position[a]], &[self.moment[b], self.moment[a], added[b]]),
        };
        let mut entry = |row: usize, column: usize| {
            let change = match row == column {
                true => [1, 2].map(|next| second(graph, (row + next) % 3, (row + next) % 3)),
                false => [-second(graph, row.min(column), row.max(column)), Value::ZERO],
            };
            let change = graph.sum(change);
            graph.add(self.tensor[row][column], change)
        };
        let tensor = [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column)));
        Self { mass: self.mass, moment: sum(graph, self.moment, added), tensor }
    }

    /// The part that its joint does not move relative to the parent, and the rest. That part may as well be the parent's,
    /// which leaves zeros here (Gautier and Khalil's base parameters, 1990).
    pub fn split(&self, graph: &mut Graph, slides: bool) -> [Self; 2] {
        if slides {
            return [Self::central(Value::ZERO, self.tensor), Self { tensor: [ZERO; 3], ..*self }];
        }
        let (across, zero) = (self.tensor[1][1], Value::ZERO);
        let still = Self {
            mass: self.mass,
            moment: [zero, zero, self.moment[2]],
            tensor: [[across, zero, zero], [zero, across, zero], ZERO],
        };
        let negated = Self {
            mass: -still.mass,
            moment: still.moment.map(|part| -part),
            tensor: still.tensor.map(|row| row.map(|part| -part)),
        };
        [still, self.plus(graph, &negated).rounded(graph)]
    }
}

/// About z, by the angle with this cosine and sine.
pub fn turned(graph: &mut Graph, [cosine, sine]: [Value; 2], [x, y, z]: Vector) -> Vector {
    [graph.dot(&[cosine, -sine], &[x, y]), graph.dot(&[sine, cosine], &[x, y]), z]
}
