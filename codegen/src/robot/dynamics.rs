//! The recursive Newton–Euler and composite-rigid-body algorithms, in each body's own frame (Featherstone, "Rigid body
//! dynamics algorithms", 2008). The graph drops every product with a zero.

use super::bodies::Bodies;
use super::inertia::{Inertia, Tensor, Vector, ZERO, constants, product, scaled, sum, turned};
use super::urdf::Urdf;
use crate::ir::{Function, Graph, Rational, Value};

/// In hundredths of m/s², down the base's z.
const GRAVITY: i64 = 981;

/// A robot at some positions of its joints.
pub struct Mechanism {
    parts: Vec<Part>,
}

struct Part {
    parent: Option<usize>,
    slides: bool,
    /// From its frame to its parent's: a turn about z by this cosine and sine, a constant rotation, and a shift.
    turn: [Value; 2],
    rotation: Tensor,
    position: Vector,
    inertia: Inertia,
}

/// Of a body, in its own frame.
#[derive(Clone, Copy)]
struct Motion {
    spin: Vector,
    spin_rate: Vector,
    /// Of its origin, less gravity.
    acceleration: Vector,
}

/// About a body's origin, in its frame.
#[derive(Clone, Copy)]
struct Wrench {
    force: Vector,
    torque: Vector,
}

fn along_z(size: Value) -> Vector {
    [Value::ZERO, Value::ZERO, size]
}

impl Part {
    fn to_own(&self, graph: &mut Graph, vector: Vector) -> Vector {
        let unrotated = [0, 1, 2].map(|column| graph.dot(&self.rotation.map(|row| row[column]), &vector));
        turned(graph, [self.turn[0], -self.turn[1]], unrotated)
    }

    fn to_parent(&self, graph: &mut Graph, Wrench { force, torque }: Wrench) -> Wrench {
        let [force, torque] = [force, torque].map(|vector| {
            let vector = turned(graph, self.turn, vector);
            product(graph, &self.rotation, vector)
        });
        let lever = graph.cross(self.position, force);
        Wrench { force, torque: sum(graph, torque, lever) }
    }

    /// The part of a wrench that its joint bears.
    fn effort(&self, wrench: &Wrench) -> Value {
        if self.slides { wrench.force[2] } else { wrench.torque[2] }
    }

    fn motion(&self, graph: &mut Graph, parent: &Motion, [rate, acceleration]: [Value; 2]) -> Motion {
        let carried = parent.acceleration_at(graph, self.position, Value::ONE);
        let [spin, spin_rate, carried] =
            [parent.spin, parent.spin_rate, carried].map(|vector| self.to_own(graph, vector));
        let speed = if self.slides { graph.add(rate, rate) } else { rate };
        let swept = graph.cross(spin, along_z(speed));
        let added = sum(graph, swept, along_z(acceleration));
        match self.slides {
            true => Motion { spin, spin_rate, acceleration: sum(graph, carried, added) },
            false => Motion {
                spin: sum(graph, spin, along_z(rate)),
                spin_rate: sum(graph, spin_rate, added),
                acceleration: carried,
            },
        }
    }
}

impl Motion {
    /// Takes a point of the body to its acceleration relative to the origin.
    fn gradient(&self, graph: &mut Graph) -> Tensor {
        let mut entry = |row: usize, column: usize| {
            let (next, last, spin) = ((row + 1) % 3, (row + 2) % 3, self.spin);
            if row == column {
                return -graph.dot(&[spin[next], spin[last]], &[spin[next], spin[last]]);
            }
            let swing = if column == next { -self.spin_rate[last] } else { self.spin_rate[next] };
            graph.dot(&[spin[row], swing], &[spin[column], Value::ONE])
        };
        [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column)))
    }

    /// Of the point `moment / mass`, times that mass.
    fn acceleration_at(&self, graph: &mut Graph, moment: Vector, mass: Value) -> Vector {
        let (gradient, common) = (self.gradient(graph), scaled(graph, mass, self.acceleration));
        let relative = product(graph, &gradient, moment);
        sum(graph, common, relative)
    }

    /// What gives `inertia` this motion. Euler's equations are written in the gradient's entries, which are there already.
    fn wrench(&self, graph: &mut Graph, inertia: &Inertia) -> Wrench {
        let (gradient, tensor, spin) = (self.gradient(graph), &inertia.tensor, self.spin);
        let euler = [[0, 1, 2], [1, 2, 0], [2, 0, 1]].map(|[x, y, z]| {
            let (gap, both) = (graph.sub(tensor[z][z], tensor[y][y]), graph.mul(spin[y], spin[z]));
            let squares = graph.dot(&[spin[y], -spin[z]], &[spin[y], spin[z]]);
            let factors = [self.spin_rate[x], both, -gradient[z][x], gradient[y][x], squares];
            graph.dot(&[tensor[x][x], gap, tensor[x][y], tensor[x][z], tensor[y][z]], &factors)
        });
        let lever = graph.cross(inertia.moment, self.acceleration);
        Wrench { force: self.acceleration_at(graph, inertia.moment, inertia.mass), torque: sum(graph, euler, lever) }
    }
}

impl Mechanism {
    /// Each of `payloads` is a link, and what it carries, in its frame.
    pub fn new(
        graph: &mut Graph,
        urdf: &Urdf,
        bodies: &Bodies,
        payloads: &[(usize, Inertia)],
        positions: &[Value],
    ) -> Self {
        let mut inertias = vec![Inertia::NONE; bodies.bodies.len()];
        let own = |link: &super::urdf::Link| {
            let (mass, tensor) = (graph.float(link.mass), constants(graph, &link.inertia));
            Inertia::central(mass, tensor).placed(graph, &link.centre.squared().0)
        };
        let own: Vec<(usize, Inertia)> = urdf.links.iter().map(own).enumerate().collect();
        for (link, inertia) in own.iter().chain(payloads) {
            let (Some(body), pose) = bodies.links[*link] else { continue };
            inertias[body] = inertia.placed(graph, &pose).plus(graph, &inertias[body]).rounded(graph);
        }
        for (at, body) in bodies.bodies.iter().enumerate().rev() {
            let [still, rest] = inertias[at].split(graph, body.slides);
            inertias[at] = rest;
            if let Some(parent) = body.parent {
                inertias[parent] = still.placed(graph, &body.placement).plus(graph, &inertias[parent]).rounded(graph);
            }
        }

        let part = |((body, inertia), &own): ((&super::bodies::Body, Inertia), &Value)| {
            let rotation = constants(graph, &body.placement.rotation);
            let (slide, angle) = if body.slides { (own, Value::ZERO) } else { (Value::ZERO, own) };
            let (rest, moved) = (
                [0, 1, 2].map(|at| graph.float(body.placement.position[at])),
                product(graph, &rotation, along_z(slide)),
            );
            let turn = [Function::Cos, Function::Sin].map(|function| graph.call(function, angle));
            Part {
                parent: body.parent,
                slides: body.slides,
                turn,
                rotation,
                position: sum(graph, rest, moved),
                inertia,
            }
        };
        Self { parts: bodies.bodies.iter().zip(inertias).zip(positions).map(part).collect() }
    }

    /// The joints' efforts that give these accelerations.
    pub fn inverse_dynamics(&self, graph: &mut Graph, rates: &[Value], accelerations: &[Value]) -> Vec<Value> {
        let gravity = graph.constant(Rational::new(GRAVITY.into(), 100.into()));
        let base = Motion { spin: ZERO, spin_rate: ZERO, acceleration: along_z(gravity) };
        let (mut motions, mut wrenches): (Vec<Motion>, Vec<Wrench>) = Default::default();
        for (at, part) in self.parts.iter().enumerate() {
            let motion = part.motion(
                graph,
                part.parent.map_or(&base, |parent| &motions[parent]),
                [rates[at], accelerations[at]],
            );
            wrenches.push(motion.wrench(graph, &part.inertia));
            motions.push(motion);
        }
        for (at, part) in self.parts.iter().enumerate().rev() {
            let Some(parent) = part.parent else { continue };
            let (passed, own) = (part.to_parent(graph, wrenches[at]), wrenches[parent]);
            wrenches[parent] =
                Wrench { force: sum(graph, own.force, passed.force), torque: sum(graph, own.torque, passed.torque) };
        }
        self.parts.iter().zip(&wrenches).map(|(part, wrench)| part.effort(wrench)).collect()
    }

    /// An entry is the work of one joint's wrench on another's axis. Wrenches are carried inwards and axes outwards, and they
    /// meet at whichever depth of the tree costs least.
    pub fn mass_matrix(&self, graph: &mut Graph) -> Vec<Vec<Value>> {
        let cost = |&depth: &usize| {
            let mut trial = graph.clone();
            let matrix = self.matrix_meeting_at(&mut trial, depth);
            trial.cost(&matrix.concat())
        };
        let depth = (0..self.parts.len()).min_by_key(cost).unwrap_or(0);
        self.matrix_meeting_at(graph, depth)
    }

    /// What `wrench`, on the last body of `path`, asks of the joint of the first.
    fn effort_across(&self, graph: &mut Graph, path: &[usize], wrench: &Wrench) -> Value {
        let (mut spin, mut velocity) =
            if self.parts[path[0]].slides { (ZERO, along_z(Value::ONE)) } else { (along_z(Value::ONE), ZERO) };
        for part in path[1..].iter().map(|&body| &self.parts[body]) {
            let swept = graph.cross(spin, part.position);
            let moved = sum(graph, velocity, swept);
            (spin, velocity) = (part.to_own(graph, spin), part.to_own(graph, moved));
        }
        graph.dot(&[spin, velocity].concat(), &[wrench.torque, wrench.force].concat())
    }

    fn matrix_meeting_at(&self, graph: &mut Graph, depth: usize) -> Vec<Vec<Value>> {
        let mut composites: Vec<Inertia> = self.parts.iter().map(|part| part.inertia).collect();
        let mut matrix = vec![vec![Value::ZERO; self.parts.len()]; self.parts.len()];
        for (at, part) in self.parts.iter().enumerate().rev() {
            let composite = composites[at];
            let across = graph.cross(along_z(Value::ONE), composite.moment);
            let mut wrench = match part.slides {
                true => Wrench { force: along_z(composite.mass), torque: across.map(|one| -one) },
                false => Wrench { force: across, torque: composite.tensor[2] },
            };
            let mut path: Vec<usize> = std::iter::successors(Some(at), |&body| self.parts[body].parent).collect();
            path.reverse();
            for own in (0..path.len()).rev() {
                let meeting = own.max(depth).min(path.len() - 1);
                matrix[at][path[own]] = self.effort_across(graph, &path[own..=meeting], &wrench);
                matrix[path[own]][at] = matrix[at][path[own]];
                if own > depth {
                    wrench = self.parts[path[own]].to_parent(graph, wrench);
                }
            }
            if let Some(parent) = part.parent {
                let moved =
                    composite.turned(graph, part.turn).rotated(graph, &part.rotation).shifted(graph, part.position);
                composites[parent] = composites[parent].plus(graph, &moved);
            }
        }
        matrix
    }
}
