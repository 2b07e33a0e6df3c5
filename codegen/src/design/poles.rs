//! The poles of each output's error, for feedback along the chains.

use super::law::share_out;
use super::local::SETTLED;
use super::problem::Problem;
use crate::analyse::figure;
use crate::error::Result;
use crate::linear::{Pole, magnitude};
use crate::model::Tuning;

/// The sum of a chain's poles, times the period, may not pass this.
const MAX_POLE_SUM: f64 = 1.0;
/// Where the user asks for no speed, these shares of the fastest that the rate allows are tried.
const SPEEDS: [f64; 3] = [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0];

/// The choices that the user leaves open, the slowest first. Each holds the poles of each output.
pub fn chain_poles(problem: &Problem<'_>, degrees: &[usize]) -> Result<Vec<Vec<Vec<Pole>>>> {
    let (goals, longest) = (problem.goals, degrees.iter().copied().max().unwrap_or(1));
    let refusal = |message: String| problem.model.source.error(&goals.tuning_span, message);
    // A speed is one over a settling time.
    let fastest = MAX_POLE_SUM / (problem.period * longest as f64 * settling_constants(longest));
    let equal = |speed: f64| {
        degrees.iter().map(|&degree| vec![Pole::from(-speed * settling_constants(degree)); degree]).collect()
    };
    match &goals.tuning {
        &Tuning::SettlingTime(time) if 1.0 / time > fastest => {
            let error = refusal(format!("a rate of {} is too slow for a settling time of {time}", goals.rate));
            Err(error.help(format!("raise the rate, or allow {} or more", figure(1.001 / fastest))))
        }
        Tuning::SettlingTime(time) => Ok(vec![equal(1.0 / time)]),
        Tuning::Bryson => Ok(SPEEDS.map(|share| equal(share * fastest)).into()),
        Tuning::Poles(poles) => {
            let groups = share_out(poles, degrees).filter(|_| poles.len() == degrees.iter().sum::<usize>()).ok_or_else(|| {
                refusal(format!("there are {} pole(s) here, and the outputs need {degrees:?}, in that order", poles.len()))
                    .help("each output needs its relative degree, and one more for each integrator that an input is given")
            })?;
            let is_too_fast =
                |group: &Vec<Pole>| group.iter().copied().map(magnitude).sum::<f64>() * problem.period > MAX_POLE_SUM;
            if groups.iter().any(is_too_fast) {
                return Err(refusal(format!("a rate of {} is too slow for these poles", goals.rate)));
            }
            Ok(vec![groups])
        }
        Tuning::Weights { .. } => {
            let error = refusal(
                "`q` and `r` need an equilibrium at which the inputs move every output, and none was found".into(),
            );
            Err(error.help("give a guess at one in [operating_point], or use `settling_time` or `poles`"))
        }
    }
}

/// How many time constants a chain of equal poles takes to settle, with a tenth to spare.
fn settling_constants(degree: usize) -> f64 {
    let left = |time: f64| libm::exp(-time) * (1..degree).rev().fold(1.0, |tail, k| 1.0 + time * tail / k as f64);
    (1..).map(|step| f64::from(step) * 0.05).find(|&time| left(time) <= 0.9 * SETTLED).unwrap_or(1.0)
}
