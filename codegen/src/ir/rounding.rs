//! Measures a program's rounding error, in `f32` and `f64`, against about 30 digits.

use twofloat::TwoFloat;

use super::precise::Precise;
use super::{Doubles, Interval, Program, Random, Runner, Singles, Variable};

/// Points in each region.
const POINTS: usize = 12;
/// How many times its baseline's error a program may have, and then how many units in the last place more.
const ALLOWANCE: [f64; 2] = [8.0, 16.0];
const EPSILONS: [f64; 2] = [f32::EPSILON as f64, f64::EPSILON];

/// A value for every variable.
#[derive(Clone)]
pub struct Sample {
    states: Vec<f64>,
    inputs: Vec<f64>,
    parameters: Vec<f64>,
    /// Draws the weights and the slots.
    seed: u64,
}

impl Sample {
    pub fn load(&self, variable: Variable) -> f64 {
        let known = match variable {
            Variable::State(index) => self.states.get(index),
            Variable::Input(index) => self.inputs.get(index),
            Variable::Parameter(index) => self.parameters.get(index),
            Variable::Weight(..) | Variable::Slot(_) | Variable::Port(_) => None,
        };
        known.copied().unwrap_or_else(|| 0.5 + (Random::keyed((self.seed, variable)) % 4096) as f64 / 4096.0)
    }
}

/// Where rounding is measured.
#[derive(Clone)]
pub struct Samples {
    /// The operating point itself; very near it; a hair from it; and its whole surroundings.
    regions: [Vec<Sample>; 4],
}

impl Samples {
    const NEAR: usize = 1;
    const HAIR: usize = 2;
    const WIDE: usize = 3;

    /// Each state and input is given as its value at the operating point, and its range.
    pub fn new(states: &[(f64, Interval)], inputs: &[(f64, Interval)], parameters: &[f64]) -> Self {
        let mut random = Random::new(0x5a3);
        let mut region = |reach: f64| -> Vec<Sample> {
            // Numbers that f32 holds exactly leave only the arithmetic's own error. The point itself is as written.
            let held = |value: f64| if reach == 0.0 { value } else { f64::from(value as f32) };
            let sample = |_| {
                let seed = random.next();
                let mut draw = |&(centre, range): &(f64, Interval)| {
                    held(centre + reach * (range.low + random.uniform() * range.width() - centre))
                };
                let (states, inputs) = (states.iter().map(&mut draw).collect(), inputs.iter().map(&mut draw).collect());
                Sample { states, inputs, parameters: parameters.iter().copied().map(held).collect(), seed }
            };
            (0..if reach == 0.0 { 2 } else { POINTS }).map(sample).collect()
        };
        Self { regions: [0.0, 1e-3, 1e-11, 1.0].map(&mut region) }
    }

    /// One sample near the operating point and one far from it.
    pub fn probes(&self) -> [&Sample; 2] {
        [&self.regions[Self::NEAR][0], &self.regions[Self::WIDE][0]]
    }
}

/// The true values of some outputs at every sample, against which any program for them can be measured.
pub struct Gauge<'s> {
    samples: &'s Samples,
    /// By region, sample and output.
    truth: Vec<Vec<Vec<TwoFloat>>>,
    /// By region and output: the largest true value.
    scales: Vec<Vec<f64>>,
}

/// The largest error, by region and output, in `f32` and in `f64`.
#[derive(Clone)]
pub struct Rounding(Vec<Vec<[f64; 2]>>);

impl<'s> Gauge<'s> {
    pub fn new(program: &Program, samples: &'s Samples) -> Self {
        let mut runner = Runner::new(program);
        let mut run =
            |sample: &Sample| runner.run(&mut Precise, &|variable| sample.load(variable).into()).unwrap_or_default();
        let truth: Vec<Vec<Vec<TwoFloat>>> =
            samples.regions.iter().map(|region| region.iter().map(&mut run).collect()).collect();
        let largest = |region: usize, output: usize| {
            // An output may be zero at the operating point, so the scale there is that of its neighbours.
            let region = if region == Samples::WIDE { region } else { Samples::NEAR };
            let sizes = truth[region].iter().filter_map(|values| Some(values.get(output)?.hi().abs()));
            sizes.filter(|size| size.is_finite()).fold(0.0, f64::max)
        };
        let scales = (0..truth.len()).map(|region| (0..program.outputs.len()).map(|at| largest(region, at)).collect());
        let mut gauge = Self { samples, scales: scales.collect(), truth };
        gauge.rescale_zeros(&gauge.measure(program));
        gauge
    }

    /// An output that is zero at these parameters, but for the reference's own rounding, is held to the size of the others.
    fn rescale_zeros(&mut self, rounding: &Rounding) {
        let wide = self.scales[Samples::WIDE].iter().zip(&rounding.0[Samples::WIDE]);
        let largest = self.scales[Samples::WIDE].iter().copied().fold(0.0, f64::max);
        // Either `f64` leaves far more of it than the reference does, or it leaves nothing.
        let is_noise = |scale: f64, error: f64| scale <= 1e-10 * error || (scale <= error && scale <= 1e-20 * largest);
        let is_zero: Vec<bool> =
            wide.map(|(&scale, &[_, error])| is_noise(scale, error) && error.is_finite()).collect();
        for scales in &mut self.scales {
            let mut others: Vec<f64> =
                scales.iter().zip(&is_zero).filter(|(_, is_zero)| !**is_zero).map(|(&scale, _)| scale).collect();
            others.sort_by(f64::total_cmp);
            let median = others.get(others.len() / 2).copied().unwrap_or(0.0);
            scales.iter_mut().zip(&is_zero).filter(|(_, is_zero)| **is_zero).for_each(|(scale, _)| *scale = median);
        }
    }

    /// Samples at which the model is undefined are left out. A result that is not finite has an infinite error.
    pub fn measure(&self, program: &Program) -> Rounding {
        let (mut singles, mut doubles) = (Runner::new(program), Runner::new(program));
        let mut errors = vec![vec![[0.0_f64; 2]; program.outputs.len()]; self.truth.len()];
        for (region, samples) in self.samples.regions.iter().enumerate() {
            for (sample, truth) in samples.iter().zip(&self.truth[region]) {
                let single = singles.run(&mut Singles, &|variable| sample.load(variable) as f32).unwrap_or_default();
                let double = doubles.run(&mut Doubles, &|variable| sample.load(variable)).unwrap_or_default();
                for (output, (&truth, (&single, &double))) in truth.iter().zip(single.iter().zip(&double)).enumerate() {
                    for (worst, found) in errors[region][output].iter_mut().zip([single.into(), double]) {
                        let error = if found.is_finite() { (truth - found).hi().abs() } else { f64::INFINITY };
                        // So close to a kink, slopes fade on purpose; they need only be finite.
                        if truth.hi().is_finite() && (region != Samples::HAIR || !found.is_finite()) {
                            *worst = worst.max(error);
                        }
                    }
                }
            }
        }
        Rounding(errors)
    }

    /// Whether no output, in any region or precision, is much worse than in `baseline`.
    pub fn allows(&self, rounding: &Rounding, baseline: &Rounding) -> bool {
        let errors = rounding.0.iter().flatten().zip(baseline.0.iter().flatten());
        errors.zip(self.scales.iter().flatten()).all(|((found, baseline), scale)| {
            (0..2).all(|at| found[at] <= ALLOWANCE[0] * baseline[at] + ALLOWANCE[1] * EPSILONS[at] * scale)
        })
    }

    /// The largest error anywhere, as a share of that output's largest value, in `f32` and in `f64`.
    pub fn relative(&self, rounding: &Rounding) -> [f64; 2] {
        let mut worst = [0.0_f64; 2];
        for errors in &rounding.0 {
            for (output, errors) in errors.iter().enumerate() {
                let scale = self.scales[Samples::WIDE][output].max(self.scales[Samples::NEAR][output]);
                if scale > 0.0 {
                    worst = [0, 1].map(|at| worst[at].max(errors[at] / scale));
                }
            }
        }
        worst
    }
}
