//! Sensors, limits, delays and turns that no controller could work with.

use std::f64::consts::TAU;

use crate::analyse::{digits, figure, pole_text, quoted_names};
use crate::design::problem::Problem;
use crate::error::{Error, Result};
use crate::linear::Pole;
use crate::simulate::Bounded;

/// Over a delay of this many of an unstable pole's time constants, an error grows twentyfold before any input can answer it.
const LONGEST_DELAY: f64 = 3.0;

pub fn check(problem: &Problem<'_>) -> Result<()> {
    check_limits(problem)?;
    check_delay(problem)?;
    check_angles(problem)?;
    check_quaternions(problem)
}

fn check_limits(problem: &Problem<'_>) -> Result<()> {
    let is_inside = |bounded: &&Bounded<'_>| bounded.range[0] < bounded.usual && bounded.usual < bounded.range[1];
    let Some(Bounded { limit, usual, .. }) = problem.limits.iter().find(|bounded| !is_inside(bounded)) else {
        return Ok(());
    };
    let place = if problem.rest().is_some() { "equilibrium" } else { "operating point" };
    let message =
        format!("this limit leaves no room round the {place}, where `{}` is {}", limit.text, digits(*usual, 6));
    Err(problem.model.source.error(&limit.span, message).help("widen the limit, or move [operating_point]"))
}

fn check_delay(problem: &Problem<'_>) -> Result<()> {
    let delay = problem.goals.delay.steps * problem.period;
    let rightmost = problem.rest().and_then(|rest| rest.linear.poles().first().copied());
    let Some(pole) = rightmost.filter(|pole| pole.re * delay > LONGEST_DELAY) else { return Ok(()) };
    let message = format!("a delay of {} is too long for the unstable pole at {}", figure(delay), pole_text(pole));
    let help = format!(
        "an error grows {} times before an input can answer it; a real rig needs a delay under about {}",
        figure(libm::exp(pole.re * delay)),
        figure(0.5 / pole.re)
    );
    Err(problem.model.source.error(&problem.goals.delay_span, message).help(help))
}

fn check_angles(problem: &Problem<'_>) -> Result<()> {
    let model = problem.model;
    for &angle in &model.rig.angles {
        let Some(state) = problem.changed_rate(&|states| states[angle] += TAU, &|_| 1.0) else { continue };
        let message =
            format!("a whole turn of `{}` changes the rate of `{}`", model.states[angle], model.states[state]);
        let help = "`angles` are in radians, and the same on every turn; leave out one that winds a spring or a cable";
        return Err(model.source.error(&model.rig.angles_span, message).help(help));
    }
    Ok(())
}

fn check_quaternions(problem: &Problem<'_>) -> Result<()> {
    let model = problem.model;
    let refused =
        |message: String, help: &str| Err(model.source.error(&model.rig.quaternions_span, message).help(help));
    for group in &model.rig.quaternions {
        let names = quoted_names(&model.states, group);
        if group.iter().all(|&state| problem.centre[state] == 0.0) {
            return refused(format!("the quaternion {names} is zero"), "give it an attitude in [operating_point]");
        }
        let negate = |states: &mut [f64]| group.iter().for_each(|&state| states[state] = -states[state]);
        if let Some(state) = problem.changed_rate(&negate, &|state| if group.contains(&state) { -1.0 } else { 1.0 }) {
            let message = format!("the sign of {names} matters to the rate of `{}`", model.states[state]);
            return refused(message, "an attitude's quaternion is the same with either sign");
        }
    }
    Ok(())
}

/// `states` are those in which it shows.
pub fn hidden_mode(problem: &Problem<'_>, mode: Pole, states: &[usize]) -> Error {
    let (model, kind) = (problem.model, if mode.re > 0.0 { "is unstable" } else { "does not settle" });
    let message = format!("the mode at {} {kind}, and these sensors cannot see it", pole_text(mode));
    let help = format!("it shows in {}: add a sensor that it moves", quoted_names(&model.states, states));
    model.source.error(&model.rig.sensors_span, message).help(help)
}

pub fn undefined_sensor(problem: &Problem<'_>) -> Error {
    let model = problem.model;
    let is_undefined = |reads| {
        let by: Vec<_> = model.graph.variables(&[reads]);
        let value = problem.numbers(&model.graph, &[reads], problem.origin()).filter(|all| all[0].is_finite());
        value.and(problem.slopes(&model.graph, &[reads], &by, problem.origin())).is_none()
    };
    let (span, what) = match model.rig.sensors.iter().find(|sensor| is_undefined(sensor.reads)) {
        Some(sensor) => (&sensor.span, format!("the sensor `{}` has", sensor.name)),
        None => (&model.operating_point_span, "the equations have".into()),
    };
    let message = format!("{what} no finite value and slope at the operating point, which a Kalman filter needs");
    model.source.error(span, message).help("move [operating_point], or round off the kink")
}

pub fn unmoved(problem: &Problem<'_>, Bounded { limit, .. }: &Bounded<'_>) -> Error {
    let message =
        format!("no input moves `{}`, or any of its first six rates, so this limit cannot be kept", limit.text);
    problem.model.source.error(&limit.span, message).help("a range that a signal stays in belongs in [box]")
}
