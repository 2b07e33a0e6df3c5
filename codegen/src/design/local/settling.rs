//! The linear law for a `settling_time`: the one of least effort whose poles all lie left of a line.

use crate::linear::{Matrix, Sampled, StateSpace, c2d, dlqr, lstsq};

/// A response has settled once it stays within this share of its step.
pub const SETTLED: f64 = 0.02;
/// Times the settling time: the line starts here, and moves by this factor at each trial.
const FIRST_LINE: f64 = 2.0;
const GROWTH: f64 = 1.04;
const TRIALS: usize = 80;
/// Halvings of the last trial's move, which place the line to 1e-3.
const REFINEMENTS: usize = 5;
/// The line lies at least this share further left than a stable plant's slowest pole. Least effort mirrors a pole in
/// the line, so that one doubles: a plant that is already fast enough still gets feedback.
const LEAST_SHIFT: f64 = 0.5;
/// The states cost next to nothing beside the effort: only enough that no mode is left on the line.
const STATE_WEIGHT: f64 = 1e-12;
/// What an input with no effect costs, so that the weights stay definite.
const LEAST_EFFORT: f64 = 1e-30;
/// A singular value under this share of the largest is a zero at the origin: that step cannot be held, and is left out.
const SINGULAR: f64 = 1e-12;
/// A response is looked at this many times after the settling time, this share of it apart.
const LOOKS: usize = 100;
const LOOK_INTERVAL: f64 = 0.02;

pub struct Settling<'a> {
    system: &'a StateSpace,
    sampled: Sampled,
    time: f64,
    effort: Matrix,
    /// A column for each output: the states' errors just after a step of 1 in its target.
    steps: Matrix,
}

impl<'a> Settling<'a> {
    pub fn new(system: &'a StateSpace, period: f64, time: f64) -> Option<Self> {
        let ((states, inputs), outputs) = (system.b.shape(), system.c.nrows());
        let strength = |input: usize| (system.b.column(input) * time).norm_squared() + LEAST_EFFORT;
        let goals = Matrix::zeros(states, outputs).above(&Matrix::identity(outputs));
        Some(Self {
            sampled: c2d(&system.a, &system.b, period)?,
            effort: Matrix::diagonal(&(0..inputs).map(strength).collect::<Vec<_>>()),
            steps: lstsq(&system.system_matrix(), &goals, SINGULAR)?.block((0, 0), (states, outputs)),
            system,
            time,
        })
    }

    /// Whether the plant settles in time with no feedback.
    pub fn is_met_alone(&self) -> bool {
        self.own_decay() > 0.0 && self.settles(&(self.sampled.b.transpose() * 0.0))
    }

    /// How far left the first line lies at which each output's step settles, and the last that is known not to serve.
    pub fn line(&self) -> Option<[f64; 2]> {
        let (decay, asked) = (self.own_decay(), FIRST_LINE / self.time);
        // A mode that is gone within a step cannot be hurried.
        let own = decay + LEAST_SHIFT * decay.min(1.0 / self.sampled.period);
        let from = |first: f64| {
            let mut lines = std::iter::successors(Some(first), |line| Some(line * GROWTH)).take(TRIALS);
            lines.find(|&line| self.serves(line)).map(|line| [line, first.max(line / GROWTH)])
        };
        (own > asked).then(|| from(own)).flatten().or_else(|| from(asked))
    }

    /// The line that just serves. Unlike the first of the trials that does, it moves smoothly with the plant.
    pub fn exact_line(&self) -> Option<f64> {
        let halved = |[good, bad]: [f64; 2], _| match (good + bad) / 2.0 {
            middle if self.serves(middle) => [middle, bad],
            middle => [good, middle],
        };
        Some((0..REFINEMENTS).fold(self.line()?, halved)[0])
    }

    pub fn gain(&self, line: f64) -> Option<Matrix> {
        // What stabilises a plant that grows by this much more in each step leaves the real one that margin.
        let (Sampled { change, b, period }, one) = (&self.sampled, Matrix::identity(self.system.states()));
        let growth = libm::expm1(line * period);
        let grown = Sampled { change: change * (1.0 + growth) + &one * growth, b: b * (1.0 + growth), period: *period };
        dlqr(&grown, &(one * STATE_WEIGHT), &self.effort)
    }

    fn own_decay(&self) -> f64 {
        self.system.poles().first().map_or(0.0, |pole| -pole.re)
    }

    fn serves(&self, line: f64) -> bool {
        self.gain(line).is_some_and(|gain| self.settles(&gain))
    }

    fn settles(&self, gain: &Matrix) -> bool {
        let closed = Matrix::identity(self.system.states()) + self.sampled.closed_loop(gain);
        let steps = self.time / self.sampled.period;
        let later = power(&closed, (LOOK_INTERVAL * steps).ceil() as u64);
        let first = power(&closed, steps as u64) * &self.steps;
        let errors = std::iter::successors(Some(first), |errors| Some(&later * errors));
        errors.take(LOOKS).all(|errors| errors.is_finite() && (&self.system.c * errors).amax() <= SETTLED)
    }
}

fn power(matrix: &Matrix, exponent: u64) -> Matrix {
    match exponent {
        0 => Matrix::identity(matrix.nrows()),
        _ if exponent % 2 == 1 => matrix * power(matrix, exponent - 1),
        _ => power(&(matrix * matrix), exponent / 2),
    }
}
