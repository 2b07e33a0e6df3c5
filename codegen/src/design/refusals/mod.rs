//! Designs that cannot work, each with its cause.

mod rig;

use std::f64::consts::{PI, TAU};

pub use rig::{hidden_mode, undefined_sensor, unmoved};

use super::problem::Problem;
use crate::analyse::{digits, figure, pole_text, quoted_names};
use crate::error::{Error, Result};
use crate::linear::{Pole, StateSpace, Subspace, Uncontrollable, aliased_mode};
use crate::model::Tuning;

/// The rate that is advised, over an unstable pole, or over a frequency in turns.
const ADVISED_RATE: f64 = 5.0;
/// A range under this share of a state's size is a single point, but for rounding.
const POINT: f64 = 1e-12;

/// What stops any design.
pub fn check(problem: &Problem<'_>) -> Result<()> {
    let (model, goals) = (problem.model, problem.goals);
    if model.ranges.is_none() && matches!(goals.tuning, Tuning::Bryson) {
        let error = model.source.error(&goals.span, "this design does not say how the loop should behave");
        return Err(
            error.help("add a [box] of starts to recover from, or one of `settling_time`, `poles`, or `q` with `r`")
        );
    }
    check_nyquist(problem)?;
    rig::check(problem)?;
    let Some(equilibrium) = problem.rest() else { return Ok(()) };
    for ((name, limits), &needed) in model.inputs.iter().zip(&goals.limits).zip(&problem.trim) {
        if !(limits.low..=limits.high).contains(&needed) {
            let (needed, low, high) = (digits(needed, 6), limits.low, limits.high);
            let message =
                format!("the limits exclude the equilibrium: it needs `{name}` = {needed}, outside [{low}, {high}]");
            return Err(model
                .source
                .error(&goals.limits_span, message)
                .help("widen the limits, or move [operating_point]"));
        }
    }
    if let Some(mode) = equilibrium.uncontrollable.restless_mode() {
        let states = equilibrium.uncontrollable.states_showing(mode);
        let span = states.first().map_or(&goals.span, |&state| &model.equation_spans[state]);
        let message = format!("the mode at {} does not settle, and is out of the inputs' reach", pole_text(mode));
        let names = quoted_names(&model.states, &states);
        let help = format!("it shows in {names}; no linear feedback can stabilise this equilibrium");
        return Err(model.source.error(span, message).help(help));
    }
    if let Some(&pole) = equilibrium.linear.poles().first().filter(|pole| pole.re > goals.rate) {
        let message = format!("a rate of {} is too slow for the unstable pole at {}", goals.rate, pole_text(pole));
        let help = format!(
            "one step lasts {} of its time constants; use a rate of {} or more",
            figure(pole.re / goals.rate),
            figure(ADVISED_RATE * pole.re)
        );
        return Err(model.source.error(&goals.rate_span, message).help(help));
    }
    Ok(())
}

/// Samples cannot tell a pole that turns by over half a turn in a step from a slower one.
fn check_nyquist(problem: &Problem<'_>) -> Result<()> {
    let (goals, Tuning::Poles(poles)) = (problem.goals, &problem.goals.tuning) else { return Ok(()) };
    let Some(&pole) = poles.iter().max_by(|a, b| a.im.total_cmp(&b.im)).filter(|pole| pole.im >= PI * goals.rate)
    else {
        return Ok(());
    };
    let message = format!(
        "a rate of {} is too slow for the poles at {}: they are past its Nyquist frequency, {}",
        goals.rate,
        pole_text(pole),
        figure(PI * goals.rate)
    );
    let help = format!("use a rate of {} or more, or slower poles", figure(ADVISED_RATE * pole.im / TAU));
    Err(problem.model.source.error(&goals.tuning_span, message).help(help))
}

/// What stops a linear law. `kept` is the part of `linear` that can settle, and `reached` the part that the inputs reach.
pub fn check_regulator(
    problem: &Problem<'_>,
    linear: &StateSpace,
    kept: &Subspace,
    reached: &StateSpace,
) -> Result<()> {
    let (model, goals) = (problem.model, problem.goals);
    let is_point = |state: usize| problem.range(state).magnitude() <= POINT * problem.widths[state];
    if problem.moving().into_iter().all(is_point) {
        let error = model.source.error(&model.box_span, "the [box] holds no start but the equilibrium itself");
        return Err(error.help(format!("give a state a range, as in \"{}\" = [-1, 1]", model.states[0])));
    }
    if reached.states() == 0 {
        let error = model.source.error(&model.inputs_span, "at the equilibrium, no input moves any state");
        return Err(error.help("move [operating_point] to where the inputs have an effect"));
    }
    let must_move = |[mode, _]: &[Pole; 2]| mode.re >= 0.0 || matches!(goals.tuning, Tuning::Poles(_));
    if let Some(pair) = aliased_mode(reached, problem.period).filter(must_move) {
        return Err(aliasing(problem, pair));
    }
    match &goals.tuning {
        Tuning::Poles(poles) if poles.len() != reached.states() => {
            let (given, states) = (poles.len(), reached.states());
            let message = format!("there are {given} pole(s) here, and the inputs reach {states} state(s)");
            Err(model.source.error(&goals.tuning_span, message).help("a complex pole counts with its conjugate"))
        }
        Tuning::Weights { q, .. } => {
            let q = kept.restrict_form(&q.form_in_units(&problem.widths));
            let unweighted = Uncontrollable::of(&kept.restrict(linear).a.transpose(), &q);
            let Some(&mode) = unweighted.modes.iter().find(|mode| mode.re == 0.0) else { return Ok(()) };
            let states: Vec<usize> = unweighted.states_showing(mode).into_iter().map(|at| kept.state(at)).collect();
            let message = format!("the mode at {} costs nothing, so the best law leaves it unsettled", pole_text(mode));
            let help = format!("it shows in {}: give one a weight in `q`", quoted_names(&model.states, &states));
            Err(model.source.error(&goals.tuning_span, message).help(help))
        }
        Tuning::Bryson | Tuning::Poles(_) | Tuning::SettlingTime(_) => Ok(()),
    }
}

fn aliasing(problem: &Problem<'_>, [first, second]: [Pole; 2]) -> Error {
    let (rate, apart) = (problem.goals.rate, (first.im - second.im) / TAU);
    let turns = (apart / rate).round();
    let cause = if first != second.conj() {
        format!("cannot tell the modes at {} and {} apart", pole_text(first), pole_text(second))
    } else if turns == 1.0 {
        format!(
            "samples at twice the resonance at {} ({} turns in a unit of time)",
            pole_text(first),
            figure(apart / 2.0)
        )
    } else {
        format!("takes one sample every {turns} half turns of the resonance at {}", pole_text(first))
    };
    let message = format!("a rate of {rate} {cause}, so the inputs lose their hold on it");
    let advised = figure(ADVISED_RATE * first.im.max(-second.im) / TAU);
    problem.model.source.error(&problem.goals.rate_span, message).help(format!("use a rate of {advised} or more"))
}

/// For a law that `check_regulator` allows, and that was not found.
pub fn no_gain(problem: &Problem<'_>, reached: &StateSpace) -> Error {
    if let Some(pair) = aliased_mode(reached, problem.period) {
        return aliasing(problem, pair);
    }
    let (message, help) = match problem.goals.tuning {
        Tuning::SettlingTime(time) => (
            format!("no linear law was found that settles in {time} at a rate of {}", problem.goals.rate),
            "allow a longer `settling_time`, or raise `rate`",
        ),
        Tuning::Poles(_) => (
            "these poles need a gain so large, or so exact, that rounding alone moves them".into(),
            "choose poles nearer to the plant's own, leave its fastest states out of the model, or give `q` and `r`",
        ),
        Tuning::Bryson | Tuning::Weights { .. } => (
            "the Riccati equation of this design cannot be solved in double precision".into(),
            "the inputs barely reach a mode that does not settle, or at this rate and these weights it would take 1e20 steps",
        ),
    };
    problem.model.source.error(&problem.goals.tuning_span, message).help(help)
}

pub fn nothing_to_hold(problem: &Problem<'_>) -> Error {
    let message = "there is no equilibrium here to hold, and the outputs cannot be tracked exactly";
    let help =
        "move [operating_point] to where the system can rest, or choose outputs that the inputs move independently";
    problem.model.source.error(&problem.model.operating_point_span, message).help(help)
}

pub fn no_reference(problem: &Problem<'_>) -> Error {
    let message = "at the equilibrium, the equations cannot be solved for the states and inputs that give a target";
    let help = "move [operating_point] off any kink, or choose outputs that the inputs move independently";
    problem.model.source.error(&problem.model.operating_point_span, message).help(help)
}

pub fn nothing_reached(problem: &Problem<'_>) -> Error {
    let because = if problem.rest().is_some() { "" } else { "no equilibrium was found near the operating point, and " };
    let message = format!("{because}in simulation this design reached none of its targets");
    let help = "the limits may not hold the operating point, or what the outputs leave free may be unstable";
    problem.model.source.error(&problem.goals.span, message).help(help)
}
