//! Checks the generated models against the plant, which shares no code with them.
//!
//! Each error is the largest over seeded samples, relative to that output's own largest value.

use koopman_controller::generated::{Real, quadrotor, rigid_body};
use koopman_controller::paper::body_frame_state;
use nalgebra::{Matrix3, Vector3};
use rand::RngExt;

use crate::world::{Body, Load, Motion, Stream, normal_vector, random};

const MASS: f64 = 1.3;
const INERTIA: [f64; 3] = [0.012, 0.017, 0.025];
const GRAVITY: f64 = 9.81;
/// m, m/s and rad/s.
const ENVELOPE: [f64; 3] = [20.0, 15.0, 10.0];
const FLIGHTS: u64 = 40;
const SAMPLES_PER_FLIGHT: usize = 25;
/// s, between samples and between the points of a finite difference.
const SAMPLE_STEP: f64 = 0.01;
const DIFFERENCE_STEP: f64 = 1e-4;

pub type Function = Box<dyn Fn(&[f64; 12]) -> Vec<f64>>;

/// One generated model, reduced to plain functions of the state.
pub struct Subject {
    pub name: &'static str,
    pub lengths: Vec<usize>,
    /// Where each chain's output, and each input, stands among `(ν, p0)` and `(M, F)`.
    pub outputs: Vec<usize>,
    pub inputs: Vec<usize>,
    pub members: Function,
    /// `upsilon`, `drift`, `b_low` by rows, then `remainder`.
    pub reduced: Function,
    pub reduced_in_f32: Function,
}

macro_rules! subject {
    ($model:ident, $outputs:expr, $inputs:expr) => {{
        fn reduced<T: Real + Into<f64> + 'static>() -> Function {
            let parameters =
                $model::Parameters::from_array([MASS, INERTIA[0], INERTIA[1], INERTIA[2]].map(T::constant));
            // They fall off as the members grow, so that every member counts.
            let weights = std::array::from_fn(|chain| {
                std::array::from_fn(|k| T::constant((1.0 + 0.3 * chain as f64) / 7_f64.powi(k as i32)))
            });
            let (kernel, remainder) =
                ($model::Kernel::new(&parameters, &weights), $model::Remainder::new(&parameters, &weights));
            Box::new(move |state| {
                let state = state.map(T::constant);
                let values = kernel.evaluate(&state);
                [&values.upsilon, &values.drift, values.b_low.as_flattened(), &remainder.evaluate(&state)]
                    .concat()
                    .into_iter()
                    .map(T::into)
                    .collect()
            })
        }
        let lift = $model::Lift::new(&$model::Parameters::from_array([MASS, INERTIA[0], INERTIA[1], INERTIA[2]]));
        Subject {
            name: stringify!($model),
            lengths: $model::LENGTHS.to_vec(),
            outputs: $outputs.to_vec(),
            inputs: $inputs.to_vec(),
            members: Box::new(move |state| lift.evaluate(state).members.to_vec()),
            reduced: reduced::<f64>(),
            reduced_in_f32: reduced::<f32>(),
        }
    }};
}

pub fn subjects() -> [Subject; 2] {
    [subject!(quadrotor, [2, 3, 4, 5], [0, 1, 2, 5]), subject!(rigid_body, [0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5])]
}

pub struct Check {
    pub model: &'static str,
    pub name: &'static str,
    pub error: f64,
    pub tolerance: f64,
}

impl Check {
    pub fn passed(&self) -> bool {
        self.error <= self.tolerance
    }
}

/// For each output, its largest error and its largest size.
#[derive(Default)]
struct Errors(Vec<(f64, f64)>);

impl Errors {
    fn add(&mut self, found: &[f64], expected: &[f64]) {
        self.0.resize(expected.len(), (0.0, 0.0));
        for ((error, scale), (found, expected)) in self.0.iter_mut().zip(found.iter().zip(expected)) {
            let gap = (found - expected).abs();
            (*error, *scale) = (if gap.is_nan() { f64::INFINITY } else { error.max(gap) }, scale.max(expected.abs()));
        }
    }

    fn worst(&self) -> f64 {
        self.0
            .iter()
            .filter(|(error, _)| *error > 0.0)
            .map(|(error, scale)| if scale.is_finite() { error / scale } else { f64::INFINITY })
            .fold(0.0, f64::max)
    }
}

fn seen(motion: &Motion) -> [f64; 12] {
    body_frame_state(&motion.state(), GRAVITY)
}

/// The time derivative of `function` along the plant's flow, by a five-point difference.
fn rate_along(body: &Body, motion: &Motion, load: Load, function: &Function) -> Vec<f64> {
    let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0]
        .map(|steps| function(&seen(&body.advance(motion, steps * DIFFERENCE_STEP, |_, _| load))));
    (0..a.len()).map(|at| (a[at] - 8.0 * b[at] + 8.0 * c[at] - d[at]) / (12.0 * DIFFERENCE_STEP)).collect()
}

/// What each member must be: the plant's own output, then the derivative of the member before.
fn expected_members(subject: &Subject, body: &Body, motion: &Motion) -> Vec<f64> {
    let outputs = [motion.angular_velocity, motion.rotation().inverse() * motion.position];
    let (rates, mut expected) = (rate_along(body, motion, Load::default(), &subject.members), Vec::new());
    for (&length, &output) in subject.lengths.iter().zip(&subject.outputs) {
        let start = expected.len();
        expected.push(outputs[output / 3][output % 3]);
        expected.extend(&rates[start..start + length - 1]);
    }
    expected
}

pub fn check(subject: &Subject) -> [Check; 3] {
    let (body, size) =
        (Body::new(MASS, Matrix3::from_diagonal(&Vector3::from(INERTIA)), GRAVITY), subject.inputs.len());
    let [mut chains, mut forced, mut single]: [Errors; 3] = Default::default();
    for seed in 0..FLIGHTS {
        let mut draws = random(seed, Stream::Choices);
        let mut motion = Motion::random(&mut draws, ENVELOPE);
        for _ in 0..SAMPLES_PER_FLIGHT {
            let any = [
                normal_vector(&mut draws) * 0.3,
                normal_vector(&mut draws) * 5.0 + Vector3::z() * draws.random_range(0.0..25.0),
            ];
            let applied = |half: usize| {
                Vector3::from_fn(
                    |axis, _| if subject.inputs.contains(&(3 * half + axis)) { any[half][axis] } else { 0.0 },
                )
            };
            let (load, state) = (Load { torque: applied(0), force: applied(1) }, seen(&motion));
            let values = (subject.reduced)(&state);
            let modelled_rate = |chain: usize| {
                let forced: f64 = subject
                    .inputs
                    .iter()
                    .zip(&values[(2 + chain) * size..])
                    .map(|(&input, gain)| gain * any[input / 3][input % 3])
                    .sum();
                values[size + chain] + values[(2 + size) * size + chain] + forced
            };
            chains.add(&(subject.members)(&state), &expected_members(subject, &body, &motion));
            forced.add(
                &(0..size).map(modelled_rate).collect::<Vec<_>>(),
                &rate_along(&body, &motion, load, &subject.reduced)[..size],
            );
            single.add(&(subject.reduced_in_f32)(&state), &values);
            motion = body.advance(&motion, SAMPLE_STEP, |_, _| load);
        }
    }
    [
        ("chains against the plant's flow", chains, 1e-7),
        ("Υ' = drift + remainder + b_low u", forced, 1e-7),
        ("f32 against f64", single, 1e-4),
    ]
    .map(|(name, errors, tolerance)| Check { model: subject.name, name, error: errors.worst(), tolerance })
}
