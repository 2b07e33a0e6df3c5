//! The plant's integration against exact solutions, under a controller that gives a constant.

use super::*;
use crate::ir::{Port, Program, Value};
use crate::model::Model;

/// The first state at each sample, from a start of zero under `u = 1`, and whether the plant was taken as stiff.
fn response(rates: &str, period: f64, resistance: Option<f64>) -> (Vec<(f64, f64)>, bool) {
    let text = format!(
        "name = 'm'\nstates = ['x', 'y']\ninputs = ['u']\noutputs = ['x']\nparameters.r = 1\ndynamics = {{ {rates} }}\n\
         design = {{ rate = {}, limits.u = [-2, 2] }}",
        1.0 / period
    );
    let model = Model::from_text("m.toml", &text).unwrap();
    let (frame, mut graph) = (Frame::new(&model, model.goals.as_ref().unwrap(), None).unwrap(), model.graph.clone());
    let layout = Layout { state: vec![Port::Reading(0), Port::Reading(1)], inputs: 1, outputs: 1, derivatives: 2 };
    let program = Program::literal(&graph.expressions(&[Value::ONE; 4]));
    let controller = Controller { layout, program, memory: Vec::new(), history: 0..0, filter: None };
    let mut experiment = Experiment::undisturbed(&mut graph, &frame, Task::Show);
    experiment.parameters = resistance.map_or(experiment.parameters, |own| vec![graph.float(own)]);
    let closed =
        ClosedLoop::new(&graph, &frame, &controller, &experiment, Timing { period, steps: 40, least_parts: 2 });
    let mut samples = Vec::new();
    closed.trace(&Case::default(), &mut |sample| samples.push((sample.time, sample.states[0])));
    assert_eq!(samples.len(), 40);
    (samples, closed.is_stiff)
}

fn worst(samples: &[(f64, f64)], exact: impl Fn(f64) -> f64) -> f64 {
    samples.iter().map(|&(time, found)| (found - exact(time)).abs()).fold(0.0, f64::max)
}

#[test]
fn two_lags_follow_their_exact_response_however_far_apart_they_are() {
    for fast in [5.0, 300.0, 1e4, 1e9] {
        let (samples, is_stiff) = response(&format!("x = 'r*(y - x)', y = '{fast}*(u - y)'"), 0.05, Some(2.0));
        let exact =
            |slow: f64, time: f64| 1.0 - (fast * (-slow * time).exp() - slow * (-fast * time).exp()) / (fast - slow);
        assert!(worst(&samples, |time| exact(2.0, time)) < 2e-5 && is_stiff == (fast > 100.0), "{fast}");
        // The plant has its own parameter, and not the file's.
        assert!(worst(&samples, |time| exact(1.0, time)) > 0.1);
    }
}

/// Prothero and Robinson's problem, made nonlinear: its solution is `sin t` at any stiffness.
#[test]
fn a_stiff_plant_that_is_nonlinear_and_forced_converges_at_the_third_order() {
    let rates = "x = 'cos(t) - 1e6*(1 + x^2)*(x - sin(t)) + y - sin(t)^2', y = '2*x*cos(t)*u'";
    assert!(worst(&response(rates, 0.1, None).0, f64::sin) < 1e-6);
    let rates = "x = 'cos(t)*sqrt(1 + y^2)/sqrt(1 + sin(t)^2)', y = '1e7*(x*u - y) + cos(t)'";
    let [coarse, fine] =
        [(0.1, 20), (0.05, 40)].map(|(period, count)| worst(&response(rates, period, None).0[..count], f64::sin));
    assert!(coarse < 1e-4 && coarse / fine > 6.0, "{coarse} {fine}");
}

#[test]
fn a_resonance_far_over_the_rate_is_followed_and_not_damped_away() {
    let (samples, _) = response("x = '200*y', y = '200*(u - x)'", 0.1, None);
    assert!(worst(&samples, |time| 1.0 - (200.0 * time).cos()) < 0.03);
}

#[test]
fn a_trace_keeps_a_spike_of_one_sample() {
    let mut trace = Trace::default();
    for step in 0..10_000 {
        let value = [f64::from(step == 4321) - 2.0 * f64::from(step == 4325)];
        trace.record(
            &Sample {
                time: f64::from(step),
                states: &value,
                estimate: &[],
                inputs: &[],
                outputs: &[],
                targets: &[],
                limited: &[],
                watched: &[],
            },
            10_000,
        );
    }
    let series = &trace.states[0];
    assert!(
        series.len() < 300
            && series.is_sorted_by_key(|point| point.0)
            && series.contains(&(4321.0, 1.0))
            && series.contains(&(4325.0, -2.0))
    );
}
