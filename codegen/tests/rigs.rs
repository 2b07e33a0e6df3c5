//! Sensors, delay, tolerances, limits and turns, on plants that are written here.

mod common;

use std::path::Path;
use std::sync::LazyLock;

use common::rig::{Rig, assert_near};
use common::{cargo, flat, generator, numbers, read, report, run_c, stdout, with_budget, with_model};

fn model(name: &str) -> String {
    read(Path::new(env!("CARGO_MANIFEST_DIR")), &format!("tests/models/rigs/{name}.toml"))
}

static SERVO: LazyLock<Rig> = LazyLock::new(|| Rig::new(&model("servo")));
const SERVO_RATES: &str = "out[0] = x[1], out[1] = 40 * u[0] - 3 * x[1];";

/// Runs the servo from `x` for `steps`. `before` may change `reading`, `load` and `gain`, and `after` sees each step.
fn servo(is_single: bool, [setup, before, after, end]: [&str; 4]) -> Vec<f64> {
    let main = format!(
        "controller own = fresh(); double x[N] = {{0}}, line[4] = {{0}}, load = 0, gain = 1, worst = 0; real target[TARGET] = {{0}};\n\
         int steps = 600; {setup}\n for (int step = 0; step < steps; step++) {{\n\
         real reading = (real)(0.0015 * round((x[0] - 6.283185307179586 * floor(x[0] / 6.283185307179586)) / 0.0015)); {before}\n\
         for (int age = 3; age > 0; age--) line[age] = line[age - 1];\n MEASURED(&own, &reading, target, line); {after}\n\
         for (int part = 0; part < 20; part++) {{ double u = gain * line[part < 10 ? 3 : 2] + load, slope[N]; rates(x, &u, 0, slope);\n\
         x[0] += DT / 20 * (slope[0] + DT / 40 * slope[1]), x[1] += DT / 20 * slope[1]; }} }}\n (void)worst; {end}"
    );
    SERVO.run(is_single, SERVO_RATES, &main)
}

#[test]
fn the_rail_pendulum_does_on_a_rig_what_its_report_says() {
    let rig = Rig::new(&with_budget(include_str!("../models/rail_pendulum.toml"), 0.3));
    std::fs::write(rig.folder.join("trial.c"), include_str!("rigs/rail_pendulum.c")).unwrap();
    let found = numbers(&run_c(&rig.folder, "-DRAIL_PENDULUM_SINGLE trial.c"));
    let design = &report(&rig.folder)["design"];
    let claimed =
        ["recovered", "late_recovered", "tuned_linear_recovered", "chatter"].map(|key| design[key].as_f64().unwrap());
    assert!((found[0] - claimed[0]).abs() < 0.04 && (found[2] - claimed[1]).abs() < 0.04, "{found:?} {claimed:?}");
    assert!(found[0] > claimed[2] && claimed[2] > 0.82 && found[1] < 0.02, "{found:?} {claimed:?}");
    assert_near(&[found[1]], &[claimed[3]], 0.3);
    assert!(found[4] < 0.1, "a delay far past its margin must lose the starts: {found:?}");
    assert!(design["limits_kept"]["share"] == 1.0 && design["tolerances"].as_array().unwrap().len() == 4, "{design}");

    let table = run_c(&rig.folder, "-DRAIL_PENDULUM_SINGLE c/example.c c/rail_pendulum.c");
    assert!(numbers(table.lines().last().unwrap())[1..3].iter().all(|state| state.abs() < 0.02), "{table}");
}

#[test]
fn a_weak_motor_swings_its_pendulum_up_from_any_angle_and_from_hanging_still() {
    let rig = Rig::new(&model("weak_motor"));
    let main = "int recovered = 0; for (int start = 0; start < 100; start++) { controller own = fresh();\n\
        double x[N] = {3.14159265358979 - 0.0628 * start, start % 3 * 0.9}, u[M];\n\
        for (int step = 0; step < 1000; step++) command(&own, x, NULL, u), advance(x, u, 0, 4);\n\
        recovered += fabs(remainder(x[0], 6.283185307179586)) < 0.01; if (start == 0) printf(\"%d \", recovered); }\n\
        printf(\"%d\", recovered);";
    let found = rig.run(true, "out[0] = x[1], out[1] = 21 * sin(x[0]) - 0.1 * x[1] + u[0];", main);
    let design = &report(&rig.folder)["design"];
    assert!(found[0] == 1.0 && found[1] >= 97.0 && design["tuned_linear_recovered"].as_f64() < Some(0.3), "{found:?}");
    assert!(design["swings_up"] == true && read(&rig.folder, "report.html").contains("A swing-up"), "{}", rig.printed);
    // Near the top it is the law that was asked for: s² + (0.1 + k₂) s + k₁ − 20 has its poles at −6 and −8.
    assert_near(&rig.gain("0", "0"), &[68.0, 13.9], 0.06);
}

#[test]
fn a_forcing_is_cancelled_through_the_filter_and_across_the_delay() {
    let rig = Rig::new(&model("forced"));
    let main = "controller own = fresh(); double x[N] = {0}, line[5] = {0}, worst = 0; for (int step = 0; step < 400; step++) {\n\
        real reading = (real)x[0]; for (int age = 4; age > 0; age--) line[age] = line[age - 1];\n\
        MEASURED(&own, &reading, NULL, line); advance(x, line + 4, step * DT, 8); if (step > 200) worst = fmax(worst, fabs(x[0])); }\n\
        printf(\"%g\", worst);";
    assert!(rig.run(true, "out[0] = u[0] - x[0] + sin(2 * t);", main)[0] < 1e-3);
    assert!(report(&rig.folder)["design"]["chatter"].as_f64() < Some(0.01), "{}", rig.printed);
}

#[test]
fn the_filter_finds_the_speed_and_the_load_from_one_angle() {
    let end = "real state[N], loads[N], innovation; servo_estimate(&own, state), servo_loads(&own, loads), servo_innovations(&own, &innovation);\n\
               printf(\"%g %g %g %g %g\", x[0], (double)state[1], (double)loads[0], (double)loads[1], (double)innovation);";
    let found = servo(true, ["x[0] = 1.9, x[1] = -5;", "load = step > 200 ? 0.5 : 0;", "", end]);
    assert!(found[0].abs() < 0.005 && found[1].abs() < 0.1 && found[2] == 0.0 && found[4].abs() < 0.003, "{found:?}");
    assert_near(&[found[3]], &[40.0 * 0.5], 0.03);
}

#[test]
fn a_wild_or_missing_reading_is_ridden_out_and_a_real_jump_is_believed() {
    let (watch, end) = ("if (step > 300) worst = fmax(worst, fabs(x[0]));", "printf(\"%g %g\", worst, x[0]);");
    for fault in [
        "step == 310) reading = 2",
        "step == 310) reading = 3e38f",
        "step == 310) reading = INFINITY",
        "step > 310 && step < 316) reading = NAN",
    ] {
        let found = servo(true, ["x[0] = 1;", &format!("if ({fault};"), watch, end]);
        assert!(found[0] < 0.01, "{fault}: {found:?}");
    }
    for fault in ["if (step == 310) x[0] += 1;", "if (step > 310 && step < 400) reading = NAN, load = 0.2;"] {
        let found = servo(true, ["", fault, watch, end]);
        assert!(found[0] > 0.3 && found[1].abs() < 0.01, "{fault}: {found:?}");
    }
}

#[test]
fn the_margins_count_the_filter_and_the_delay() {
    let most = flat(&report(&SERVO.folder)["design"]["margins"][0]["gain"])[1];
    let swing = |factor: f64| {
        let setup = format!("steps = 20000, x[0] = 0.01, gain = {};", factor * most);
        let exact = "reading = x[0];";
        servo(false, [&setup, exact, "if (step > 19000) worst = fmax(worst, fabs(x[0]));", "printf(\"%g\", worst);"])[0]
    };
    assert!(swing(0.97) < 1e-4 && swing(1.03) > 0.01, "{most}: {} {}", swing(0.97), swing(1.03));
}

#[test]
fn an_angle_goes_the_short_way_on_any_turn() {
    let found = servo(
        true,
        [
            "x[0] = 0.2, target[0] = 6 + 5 * 6.2831853f;",
            "",
            "worst = fmax(worst, x[0]);",
            "printf(\"%g %g\", worst, x[0]);",
        ],
    );
    assert!(found[0] < 0.25 && (found[1] - (6.0 - std::f64::consts::TAU)).abs() < 0.005, "{found:?}");
}

#[test]
fn the_rust_gives_the_inputs_that_the_c_does_and_every_run_the_same_bytes() {
    let again = with_model("rigs_again", &model("servo"));
    let mut on_one_thread = generator(&again, "--model model.toml --out .");
    on_one_thread.env("RAYON_NUM_THREADS", "1");
    stdout(on_one_thread);
    assert_eq!(read(&again, ".koopman-files"), read(&SERVO.folder, ".koopman-files"));

    let main = "fn main() { let mut own = servo_model::Controller::<f64>::new();\n\
        for reading in [1.0, 1.01, f64::NAN, 1.02] { println!(\"{}\", own.step_measured(&[reading], None, 0.01).unwrap()[0]); }\n\
        let before = own.clone(); assert!(own.step_measured(&[1.0], None, -1.0).is_err() && own == before);\n\
        println!(\"{} {} {}\", own.estimate()[1], own.loads()[1], own.innovations()[0]); }";
    std::fs::write(again.join("examples/measured.rs"), main).unwrap();
    let in_rust = numbers(&stdout(cargo(&again, "run --quiet --example measured")));
    let main = "controller own = fresh(); real readings[] = {1.0, 1.01, NAN, 1.02}, state[N], loads[N], innovation; double u[M];\n\
        for (int at = 0; at < 4; at++) { MEASURED(&own, readings + at, NULL, u); printf(\"%.17g \", u[0]); }\n\
        servo_estimate(&own, state), servo_loads(&own, loads), servo_innovations(&own, &innovation);\n\
        printf(\"%.17g %.17g %.17g\", state[1], loads[1], innovation);";
    assert_near(&in_rust, &SERVO.run(false, "", main), 1e-12);
}

#[test]
fn a_converter_keeps_its_current_at_start_up_and_after_a_leap_in_its_target() {
    let rates = "out[0] = (24 * u[0] - x[1]) / 85e-6, out[1] = (x[0] - x[1] / 2.4) / 1.15e-3;";
    let main = "controller own = fresh(); double x[N] = {0}, u[M], target[TARGET] = {12}, low = 0, high = 0;\n\
        for (int step = 0; step < 4000; step++) { if (step == 1000) printf(\"%g \", x[1]);\n\
        target[0] = step < 1000 ? 12 : step < 2000 ? 1e3 : step < 3000 ? -1e3 : 5;\n\
        command(&own, x, target, u), advance(x, u, 0, 8), low = fmin(low, x[0]), high = fmax(high, x[0]); }\n\
        printf(\"%g %g %g\", x[1], low, high);";
    let found = Rig::new(&model("buck")).run(true, rates, main);
    assert_near(&found[..2], &[12.0, 5.0], 0.002);
    assert!(found[2] >= -1.0 && (7.0..=8.0).contains(&found[3]), "{found:?}");
    let unlimited = model("buck").replace(", current = [-1, 8]", "").replace("tolerances =", "# ");
    assert!(Rig::new(&unlimited).run(true, rates, main)[3] > 12.0);
}

#[test]
fn a_drive_keeps_within_its_circles_and_its_slew() {
    let rates = "out[0] = (u[0] - 0.4 * x[0]) / 1e-3 + 4 * x[2] * x[1], out[1] = (u[1] - 0.4 * x[1] - 0.08 * x[2]) / 1e-3 - 4 * x[2] * x[0];\n\
                 out[2] = 1200 * x[1] - x[2];";
    let main = "controller own = fresh(); double x[N] = {0}, u[M], last[M], target[TARGET] = {0}, most[3] = {0};\n\
        for (int step = 0; step < 12000; step++) { target[D] = step < 3000 ? 2000 : step < 6000 ? -2000 : 150;\n\
        command(&own, x, target, u), advance(x, u, 0, 4);\n\
        most[0] = fmax(most[0], hypot(u[0], u[1])), most[1] = fmax(most[1], hypot(x[0], x[1]));\n\
        for (int at = 0; at < M; at++) most[2] = step ? fmax(most[2], fabs(u[at] - last[at])) : 0, last[at] = u[at]; }\n\
        printf(\"%g %.9g %g %.9g\", x[2], most[0], most[1], most[2]);";
    let found = Rig::new(&model("drive")).run(true, rates, main);
    assert_near(&found[..1], &[150.0], 1e-3);
    assert!((23.9..=24.0).contains(&found[1]) && (3.5..=4.0).contains(&found[2]) && found[3] < 2.0 + 1e-5, "{found:?}");
}

#[test]
fn a_quaternion_of_either_sign_gets_the_same_torque() {
    // Without its box, since that is not the point, and would take long.
    let craft = Rig::new(
        &model("spacecraft").split("[box]").next().unwrap().replace("rate = 10", "rate = 10\nq = 1\nr = 0.01"),
    );
    let main = "for (int sign = -1; sign < 2; sign += 2) { controller own = fresh(); double x[N] = {sign * 0.99875, sign * 0.05}, u[M];\n\
                command(&own, x, NULL, u); printf(\"%g \", u[0]); }";
    let found = craft.run(true, "", main);
    assert!(found[0] == found[1] && found[0] < -0.1, "{found:?}");
}
