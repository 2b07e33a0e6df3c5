//! What the generator says of a system is true. The right gains are scipy's, and the right zeros SymPy's.

mod common;

use std::sync::atomic::{AtomicUsize, Ordering};

use common::{answers, flat, generator, read, refusal, report, stdout, with_model};
use serde_json::{Value, json};

fn run(text: &str) -> (std::path::PathBuf, std::process::Command) {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    let folder = with_model(&format!("answers/{}", RUNS.fetch_add(1, Ordering::Relaxed)), text);
    let command = generator(&folder, "--model model.toml --out . --report report.json");
    (folder, command)
}

/// What it prints, and its report. No figure anywhere may be NaN or infinite.
fn said(text: &str) -> (String, Value) {
    let (folder, command) = run(text);
    let printed = stdout(command);
    let page = if text.contains("[design]") { read(&folder, "report.html") } else { String::new() };
    let all = [printed.clone(), read(&folder, "certificate.md"), page].join(" ");
    assert!(!all.split(|c: char| !c.is_alphabetic()).any(|word| word == "NaN" || word == "inf"), "{printed}");
    (printed, report(&folder))
}

fn refused(text: &str) -> String {
    refusal(run(text).1)
}

/// `rest` holds the tables.
fn model(states: &str, output: &str, rest: &str) -> String {
    format!(
        "name = 'm'\nstates = {:?}\ninputs = ['u']\noutputs = ['{output}']\n{rest}",
        states.split(' ').collect::<Vec<_>>()
    )
}

#[track_caller]
fn assert_near(found: &Value, right: &[f64], tolerance: f64) {
    let found = flat(found);
    let is_near = found.iter().zip(right).all(|(found, right)| (found - right).abs() <= tolerance * right.abs());
    assert!(is_near && found.len() == right.len(), "{found:?}, not {right:?}");
}

#[test]
fn a_constant_that_was_given_is_never_moved() {
    assert_near(&said(&answers("known_constant")).1["equilibrium"], &[0.0, 0.0, 9.81, 11.772], 1e-12);
    assert!(
        said(include_str!("../models/quadrotor.toml"))
            .0
            .contains("Equilibrium: g0_z = 9.81, T = 11.772, the rest zero.")
    );
    // Gravity's length stays as the body levels, and so does the water in two tanks.
    let tilted = "dynamics = { v = '-gx - v', h = 'u - gz - h', gx = '(v - gx)*gz', gz = '(gx - v)*gx' }\noperating_point = { gx = 3, gz = 4 }";
    assert_near(&said(&model("v h gx gz", "h", tilted)).1["equilibrium"], &[0.0, 0.0, 0.0, 5.0, 5.0], 1e-9);
    let tanks = "dynamics = { x = 'u - a', a = 'b - a', b = 'a - b' }\noperating_point = { a = 10, b = 2 }";
    assert_near(&said(&model("x a b", "x", tanks)).1["equilibrium"], &[0.0, 6.0, 6.0, 6.0], 1e-12);
    // A rotation stays one as it leans into a wind.
    let turning =
        "dynamics = { v = '3 + b', a = '-u*b', b = 'u*a', c = '-u*d', d = 'u*c' }\noperating_point = { a = 5, d = 2 }";
    assert_near(&said(&model("v a b c d", "v", turning)).1["equilibrium"], &[0.0, 4.0, -3.0, 1.2, 1.6, 0.0], 1e-9);
    // Of a family of equilibria, the one that was given is kept.
    let spring = "dynamics = { x = 'v', v = 'u - 4*x' }\noperating_point = { x = 3 }";
    assert_near(&said(&model("x v", "v", spring)).1["equilibrium"], &[3.0, 0.0, 12.0], 1e-12);
    // Lighter gravity would let it hover, but that is another planet.
    assert_eq!(said(&answers("known_constant").replace("thrust/1.2", "5*tanh(thrust)")).1["equilibrium"], Value::Null);
}

#[test]
fn a_state_that_is_left_out_may_rest_at_any_size() {
    let large = "dynamics = { x = 'u - x', y = '1e12*x - y' }\noperating_point.x = 1e6";
    assert_near(&said(&model("x y", "x", large)).1["equilibrium"], &[1e6, 1e18, 1e6], 1e-12);
}

#[test]
fn only_what_no_motion_changes_is_called_conserved() {
    let about = |rate: &str| said(&answers("loose_mode").replace("2*z", rate)).0;
    assert!(about("0").contains("conserved") && about("x*sin(v)").contains("a larger motion may change it"));
}

#[test]
fn a_loop_has_one_pole_for_each_state_however_fast_it_is() {
    let design = |tuning: &str| answers("past_nyquist").replace(r#"poles = ["-1+40i", "-1-40i"]"#, tuning);
    let (folder, command) = run(&design("q = [1, 0]\nr = 1e-9"));
    stdout(command);
    let page = read(&folder, "report.html");
    assert!(page.contains(" + 31.4i, ") && !page.contains("± 31.4i"));
    assert_near(&said(&design("poles = [-500, -500]")).1["design"]["poles"], &[-172.7, 0.0, -172.7, 0.0], 1e-3);
}

#[test]
fn minimum_phase_counts_slow_zeros_and_modes_out_of_reach() {
    let (printed, loose) = said(&answers("loose_mode"));
    assert!(printed.contains("Not minimum phase") && loose["minimum_phase"] == false, "{printed}");
    let with_rate = |rate: &str| said(&answers("loose_mode").replace("2*z", rate)).1["minimum_phase"].clone();
    assert_eq!(["1e-9*z", "-1e-9*z", "0", "z^3"].map(with_rate), [json!(false), json!(true), json!(true), Value::Null]);

    let charger = said(&answers("charger")).1;
    assert_near(&charger["zeros"], &[-2e-4, 0.0, -2e5, 0.0], 1e-6);
    assert_eq!(charger["minimum_phase"], true);
}

#[test]
fn a_limit_or_a_dead_band_does_not_hide_an_input() {
    assert_eq!(said(&answers("ship")).1["relative_degrees"], json!([3]));
    for actuator in ["min(1e-4, max(-1e-4, u - v))", "u - min(2, max(-2, u))"] {
        let text = model(
            "x v",
            "x",
            &format!(
                "dynamics = {{ x = 'v', v = '{actuator}' }}\noperating_point.u = {}",
                3 * u8::from(actuator.starts_with('u'))
            ),
        );
        assert_eq!(said(&text).1["relative_degrees"], json!([2]), "{actuator}");
    }
}

#[test]
fn gains_are_scipys() {
    let gain = |text: &str| said(text).1["design"]["gain"].clone();
    assert_near(&gain(&answers("gust_beside_constant")), &[0.9914, 1.7221, 0.8807, 0.0], 1e-4);
    assert_near(&gain(&answers("rounded_q")), &[1.7628, 1.8106, 0.5073], 1e-4);
    assert_near(&gain(&answers("least_effort")), &[7.92, 3.96], 2e-4);
    // With no box there is no search, which would take long and is not the point.
    assert_near(&gain(answers("dear_input").split("[box]").next().unwrap()), &[57.25, 12.80, 0.8845], 1e-4);

    let weak = said(&answers("weak_coupling")).1;
    assert_near(&weak["design"]["poles"], &[-2.0, 0.0, -3.0, 0.0, -4.0, 0.0, -5.0, 0.0], 1e-9);
    assert!(flat(&weak["design"]["gain"]).iter().all(|entry| entry.abs() < 30.0), "{weak}");
}

#[test]
fn a_refusal_names_the_real_cause() {
    let (resonance, q) = (answers("resonance"), "0.96525, 0.49356");
    let swinging = "dynamics = { x = 'u + a', a = '3*b', b = '-3*a' }\noperating_point.a = 1\n\
                    design = { rate = 50, q = 1, r = 1, limits.u = [-9, 9] }";
    let slack = "dynamics = { x = 'v', v = 'max(y - x - 1, 0)', y = 'u' }";
    let cases = [
        (model("x a b", "x", swinging), "the mode at 0 ± 3i does not settle"),
        (model("x v y", "x", slack), "singular at the operating point"),
        (answers("slow_mode"), "9:6: the mode at +0.001 does not settle"),
        (answers("past_nyquist"), "a rate of 10 is too slow for the poles at -1 ± 40i"),
        (resonance.clone(), "a rate of 10 samples at twice the resonance at 0 ± 31.4i"),
        (resonance.replace("rate = 10", "rate = 5"), "one sample every 2 half turns of the resonance"),
        (resonance.replace("q = 1\nr = 1", "poles = [-1, -2]"), "twice the resonance"),
        (resonance.replace("rate = 10", "rate = 100").replace("q = 1", "q = 0"), "0 ± 31.4i costs nothing"),
        (answers("long_chain"), "derivative number 17, and the order is limited to 16"),
        (answers("empty_box"), "the [box] holds no start but the equilibrium"),
        (answers("empty_box") + "x = [0, 0]", "the [box] holds no start but the equilibrium"),
        (answers("rounded_q").replace(q, "0.9, 0.49356"), "must be symmetric, but `x1` with `x2`"),
        (answers("least_effort").replace("4.0*x0", "4e12*x0"), "too slow for the unstable pole at +2000000"),
    ];
    for (text, cause) in cases {
        let error = refused(&text);
        assert!(error.contains(cause) && !error.contains("inf"), "{cause}\n{error}");
    }
}

#[test]
fn a_design_whose_equations_cancel_a_state_generates() {
    assert_eq!(said(&answers("crane")).1["design"]["recovered"], 1.0);
}

#[test]
fn a_loop_that_is_lost_at_its_first_step_is_still_drawn() {
    let tables = "dynamics = { x = 'v + 0.3*(x + w)', v = 'w', w = '1e37*(u + 0.3*sign(abs(w)))' }\n\
                  design = { rate = 50, limits.u = [-10, 10], integral = true, poles = [-1, -2, -2] }\n\
                  box = { x = [-1, 1], v = [-1, 1], w = [-1, 1] }";
    assert_eq!(said(&model("x v w", "x", tables)).1["design"]["recovered"], 0.0);
}
