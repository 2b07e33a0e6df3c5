//! The poles of each output's error, for feedback along the chains.

use super::law::share_out;
use super::local::SETTLED;
use super::problem::{Pace, Problem};
use crate::analyse::figure;
use crate::error::Result;
use crate::ir::Graph;
use crate::linear::{Pole, magnitude};
use crate::model::Tuning;

/// The sum of a chain's poles, times the period, may not pass this.
const MAX_POLE_SUM: f64 = 1.0;
/// Where the user asks for no speed, these shares of the fastest that the rate allows are tried.
const SPEEDS: [f64; 3] = [1.0 / 24.0, 1.0 / 12.0, 1.0 / 6.0];
/// A joint's time constant by default, in steps: given the state, and given sensors, whose noise it must not pass on.
const JOINT_STEPS: [f64; 2] = [10.0, 20.0];
/// In radians a second. However fast the controller, no real arm is rigid beyond this.
const FASTEST_JOINT: f64 = 100.0;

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

/// A robot's: those that were asked for, or else the stiffest that its rate and its delay bear with a sound margin.
pub fn joint_poles(problem: &Problem<'_>) -> Result<Vec<Vec<Pole>>> {
    if !matches!(problem.goals.tuning, Tuning::Bryson) {
        return Ok(chain_poles(problem, &vec![2; problem.outputs()])?.concat());
    }
    let steps = JOINT_STEPS[usize::from(problem.model.rig.has_sensors())] * (1.0 + problem.goals.delay.steps);
    Ok(vec![vec![Pole::from(-(problem.goals.rate / steps).min(FASTEST_JOINT)); 2]; problem.outputs()])
}

/// Errors are sampled as they stand, so a simulation's steps are never lengthened past the sum of a chain's poles.
pub fn pace(graph: &mut Graph, problem: &Problem<'_>, poles: &[Vec<Pole>]) -> Pace {
    let slowest = poles.iter().flatten().map(|pole| -pole.re).fold(f64::INFINITY, f64::min);
    let sums = poles.iter().map(|own| own.iter().copied().map(magnitude).sum());
    let fastest = sums.fold(problem.fastest_forcing(graph).max(problem.stiffness() / problem.period), f64::max);
    Pace::new(problem, slowest, fastest)
}

/// How many time constants a chain of equal poles takes to settle, with a tenth to spare.
fn settling_constants(degree: usize) -> f64 {
    let left = |time: f64| libm::exp(-time) * (1..degree).rev().fold(1.0, |tail, k| 1.0 + time * tail / k as f64);
    (1..).map(|step| f64::from(step) * 0.05).find(|&time| left(time) <= 0.9 * SETTLED).unwrap_or(1.0)
}
