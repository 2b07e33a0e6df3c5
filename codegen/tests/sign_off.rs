//! What the report says of a controller, and the user's own checks.

mod common;

use std::sync::atomic::{AtomicUsize, Ordering};

use common::{answers, generator, law, read, refusal, report, stdout, with_model};
use koopman_codegen::Model;
use serde_json::Value;

const MOTOR: &str = include_str!("../models/motor_drive.toml");
const ARGUMENTS: &str = "--model model.toml --out . --report report.json";

fn folder(model: &str) -> std::path::PathBuf {
    static RUNS: AtomicUsize = AtomicUsize::new(0);
    with_model(&format!("sign_off/{}", RUNS.fetch_add(1, Ordering::Relaxed)), model)
}

/// What it prints, its report's design, and its page.
fn said(model: &str) -> (String, Value, String) {
    let folder = folder(model);
    (stdout(generator(&folder, ARGUMENTS)), report(&folder)["design"].clone(), read(&folder, "report.html"))
}

#[test]
fn stiff_plants_and_distant_boxes_are_recovered_and_only_a_coarse_f32_is_warned_of() {
    for (model, is_coarse) in [(answers("stiff_motor"), false), (law("cold_start"), false), (law("far_origin"), true)] {
        let (printed, design, _) = said(&model);
        assert!(design["recovered"] == 1.0 && printed.contains("f32 is not enough") == is_coarse, "{printed}");
    }
}

#[test]
fn integral_action_is_credited_with_what_it_recovers_through_dry_friction() {
    let (printed, design, _) = said(&law("dry_friction"));
    assert!(design["recovered"].as_f64() > Some(0.95) && design["lqr_recovered"].as_f64() < Some(0.1), "{printed}");
    assert!(printed.contains("LQR without integral action") && !printed.contains("plain LQR"), "{printed}");
}

#[test]
fn a_poor_share_earns_a_warning_and_its_failures_are_listed() {
    // The input can hold it only within ±0.3.
    let model = "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\ndynamics.x = 'x + u'\n\
                 design = { rate = 10, limits.u = [-0.3, 0.3], poles = [-2] }\nbox.x = [-1, 1]";
    let (printed, design, page) = said(model);
    let [low, high] = [0, 1].map(|end| design["recovered_interval"][end].as_f64().unwrap());
    assert!(
        low < 0.3 && 0.3 < high && high - low < 0.05 && printed.contains("warning: it recovers from only"),
        "{printed}"
    );
    let failed = common::flat(&design["failed_starts"]);
    assert!(failed.len() > 1300 && failed.iter().all(|start| start.abs() > 0.29) && page.contains("start(s) failed"));
}

#[test]
fn a_step_settles_as_its_poles_say_and_each_target_has_its_size_and_speed() {
    let design = |tuning: &str| said(&answers("turret").replace("[design]", &format!("[design]\n{tuning}"))).1;
    // A damping of 0.6 overshoots by exp(−0.75 π).
    let overshoot = design("poles = ['-3+4i']")["steps"][0]["overshoot"].as_f64().unwrap();
    let settling = design("settling_time = 0.5")["steps"][0]["settling_time"].as_f64().unwrap();
    assert!((overshoot - 0.0948).abs() < 1e-3 && (0.45..=0.5).contains(&settling), "{overshoot} {settling}");

    let (printed, shooter, _) = said(&law("shooter"));
    let sines: Vec<&Value> =
        shooter["targets"].as_array().unwrap().iter().filter(|one| one["frequency"] != 0.0).collect();
    assert!(
        sines.len() == 16 && sines.iter().all(|sine| sine["error"].as_f64() < Some(0.01) && sine["sizes"][0] != 0.0)
    );
    assert!(printed.contains("radians in a unit of time"), "{printed}");
}

#[test]
fn the_motor_drive_passes_its_checks_and_its_page_has_every_part() {
    let (_, design, page) = said(&MOTOR.replace("speeding_up_hot_and_heavy", "'<b>&'"));
    let checks = design["checks"].as_array().unwrap();
    assert!(checks.len() == 8 && checks.iter().all(|check| check["passed"] == true), "{checks:?}");
    for part in ["checks", "model", "feedback", "margins", "responses", "recovery", "tracking"] {
        assert!(page.contains(&format!("<h2 id=\"{part}\">")), "{part}");
    }
    // Every start is recovered, so no square of one colour is drawn.
    assert!(page.contains("&lt;b&gt;&amp;") && !page.contains("<b>&") && !page.contains("two states vary"));
}

#[test]
fn a_check_that_fails_fails_the_command_and_is_drawn() {
    let faults = [
        ("phase_margin = 60", "phase_margin = 85", "[checks] asks for `phase_margin` at least 85, and found 80."),
        ("speed = [149, 151]", "speed = [149.9, 151]", "`speed` within [149.9, 151], and found 149.7 at t = 0.02"),
        ("1.2*inertia", "3*inertia", "the scenario `speeding_up_hot_and_heavy` asks for `current` at most 7"),
        ("from = 0.35", "from = 0.15", "from t = 0.15, and found -2"),
        ("duration = 0.15", "duration = 0.15\nstart.current = 9", "and found 9 at t = 0"),
        ("duration = 0.15", "duration = 0.15\nloads.duty = -2", "asks for `speed` within"),
        ("1.3*resistance", "-900*resistance", "no longer finite"),
    ];
    for (right, wrong, cause) in faults {
        let folder = folder(&MOTOR.replace(right, wrong));
        let error = refusal(generator(&folder, ARGUMENTS));
        assert!(error.contains("error: model.toml:") && error.contains(cause), "{cause}\n{error}");
        assert!(read(&folder, "report.html").contains("<td class=\"bad\">failed"));
    }
}

#[test]
fn a_scenario_that_cannot_be_meant_is_refused_with_its_place() {
    let faults = [
        ("duration = 0.15", "duration = 1e9", "from 1 to 5000000 steps"),
        ("duration = 0.15", "", "`duration` is missing"),
        ("duration = 0.15", "duration = 0.15\ntarget = [1]", "did you mean `targets`"),
        ("[\"150 + 500*min(t, 0.2)\"]", "[1, 2]", "2 target(s) here, and 1 output(s)"),
        ("150 + 500*min(t, 0.2)", "speed", "numbers, parameters and the time `t` only"),
        ("{ load = \"0.1", "{ speed = \"0.1", "`speed` is not a signal"),
        ("{ resistance = ", "{ load = ", "`load` is not a parameter"),
        ("speed = [149, 151]", "sped = [149, 151]", "did you mean `speed`"),
        ("[149, 151]", "[151, 149]", "the lower limit is over the upper"),
        ("{ max = 7 }", "{ from = 0.1 }", "a table with `min`, `max` or both"),
        ("from = 0.35", "from = 35", "holds at no time of the run"),
        ("recovered = 0.99", "recovered = 99", "`recovered` is from 0 to 1"),
        ("[dynamics]", "[dynamics]\nload = 1", "`load` is not a state with an equation"),
    ];
    for (right, wrong, cause) in faults {
        let error = Model::from_text("m.toml", &MOTOR.replace(right, wrong)).unwrap_err().to_string();
        assert!(error.starts_with("m.toml:") && error.contains(cause), "{cause}\n{error}");
    }
}
