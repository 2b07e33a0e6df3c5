//! What a generated controller does, in C, on plants that are written here. The right gains are scipy's.

mod common;

use common::rig::{Rig, assert_near};
use common::{flat, law, report, stdout};

/// With no box there is no search, which would take long and is not the point.
fn without_box(model: &str) -> &str {
    model.split("[box]").next().unwrap()
}

#[test]
fn the_gain_is_the_one_that_was_asked_for_at_any_target() {
    let mass = Rig::new(without_box(&law("two_laws")));
    for (state, target) in [("0", "0"), ("0", "0, 1e-30"), ("0.7, 0.2", "0.7, 0.2, 3"), ("-40", "-40")] {
        assert_near(&mass.gain(state, target), &[9.51, 95.2], 1e-3);
    }
    let boat = Rig::new(&law("boat"));
    let ahead = boat.gain("0", "0");
    assert_near(&[ahead[14], boat.gain("0", "0.5")[14]], &[9.48; 2], 1e-3);
    // Turned a quarter, ten turns on, the world's y is ahead and its x to the right.
    let turned = boat.gain("1, 2, 64.40265", "1, [D] = 2, [2 * D] = 64.40265");
    assert_near(&[turned[1], -turned[6], turned[14]], &[ahead[0], ahead[7], ahead[14]], 0.01);
}

#[test]
fn poles_stay_where_they_were_placed_at_another_pose() {
    let design = "[design]\nrate = 1000\nlimits = { tau1 = [-60, 60], tau2 = [-30, 30] }\npoles = [-4, -5, -6, -7]";
    let arm = Rig::new(&format!("{}{design}", include_str!("../models/two_link_arm.toml")));
    for (q1, q2) in [(-1.0_f64, 2.5_f64), (3.0, -0.4)] {
        let gain = arm.gain(&format!("{q1}, {q2}"), &format!("{q1}, [D] = {q2}"));
        // The poles add up to the trace of −M⁻¹ K, where K is the gain on the rates.
        let (outer, coupling) = (0.09, 0.12 * q2.cos());
        let (inner, cross) = (0.4 + outer + 2.0 * coupling, outer + coupling);
        let sum = (outer * gain[2] - cross * (gain[3] + gain[6]) + inner * gain[7]) / (inner * outer - cross * cross);
        assert_near(&[sum], &[22.0], 0.03);
    }
}

#[test]
fn slow_poles_still_take_a_pendulum_to_a_target_half_a_turn_away() {
    let design = "[design]\nrate = 200\nlimits.torque = [-10, 10]\npoles = [-2, -3]";
    let main = "controller own = fresh(); double x[N] = {3.14159}, u[M], target[TARGET] = {0};\n\
        for (int step = 0; step < 6000; step++) command(&own, x, target, u), advance(x, u, 0, 4);\n printf(\"%g\", fabs(x[0]));";
    let pendulum = Rig::new(&format!("{}{design}", include_str!("../models/pendulum.toml")));
    let left = pendulum.run(true, "out[0] = x[1], out[1] = 4 * u[0] - 19.62 * sin(x[0]);", main)[0];
    assert!(left < 1e-4, "{left}");
}

#[test]
fn the_inputs_are_continuous_in_the_target() {
    let main = "for (int k = 0; k < D; k++) { double x[N] = {0.3, 0.1}, target[TARGET] = {0}, u[2];\n\
                for (int side = 0; side < 2; side++) { controller own = fresh(); target[k] = side * 1e-12; command(&own, x, target, u + side); }\n\
                printf(\"%g \", fabs(u[1] - u[0])); }";
    for model in [without_box(&law("stall")).to_owned(), without_box(&law("dry_friction")).to_owned() + "q = 1\nr = 1"]
    {
        let jumps = Rig::new(&model).run(false, "", main);
        assert!(jumps.len() >= 4 && jumps.iter().all(|&jump| jump < 1e-10), "{jumps:?}");
    }
}

#[test]
fn a_target_that_is_faster_than_a_stable_zero_is_followed() {
    let rates = "double a = x[0], v = u[0]; out[1] = x[2];\n\
        out[0] = -0.877*a + x[2] - 0.088*a*x[2] + 0.47*a*a - 0.019*x[1]*x[1] - a*a*x[2] + 3.846*a*a*a - 0.215*v + 0.28*a*a*v + 0.47*a*v*v + 0.63*v*v*v;\n\
        out[2] = -4.208*a - 0.396*x[2] - 0.47*a*a - 3.564*a*a*a - 20.967*v + 6.265*a*a*v + 46*a*v*v + 61.4*v*v*v;";
    let main = "controller own = fresh(); double x[N] = {0}, u[M], target[TARGET], worst = 0;\n\
        for (int step = 0; step < 4000; step++) {\n\
            for (int k = 0; k < D; k++) target[k] = 0.1 * pow(2, k) * sin(2 * step * DT + k * acos(0.0));\n\
            if (step > 3000) worst = fmax(worst, fabs(x[1] - target[0]));\n\
            command(&own, x, target, u), advance(x, u, 0, 20); }\n printf(\"%g\", worst);";
    let worst = Rig::new(without_box(&law("stall"))).run(false, rates, main)[0];
    assert!(worst < 2e-5, "{worst}");
}

#[test]
fn one_bad_sample_of_the_target_barely_tilts_the_pole() {
    let model =
        without_box(include_str!("../models/cart_pole.toml")).to_owned() + "q = [0.25, 0.6, 0.11, 0.06]\nr = 3e-4";
    let rates = "double s = sin(x[1]), c = cos(x[1]), push = u[0] + 0.05 * x[3] * x[3] * s;\n\
                 out[0] = x[2], out[1] = x[3], out[2] = (push - 0.981 * s * c) / (1.1 - 0.1 * c * c), out[3] = (9.81 * s - c * out[2]) / 0.5;";
    // Each derivative in turn, then all together, then a step of 1 cm with its derivatives taken as differences.
    let main = "for (int kind = 0; kind < D + 2; kind++) for (double size = 0.1; fabs(size) < 1e38; size *= -1e3) for (int at = 0; at < 11; at += 10) {\n\
        controller own = fresh(); double x[N] = {0}, u[M], last[TARGET] = {0}, tilt = 0;\n\
        for (int step = 0; step < 300; step++) { double target[TARGET];\n\
            for (int k = 0; k < D; k++) target[k] = step == at && (k == kind || kind == D) ? size : 0;\n\
            for (int k = 0; k < D && kind > D; k++) target[k] = k ? (target[k - 1] - last[k - 1]) / DT : 0.01 * (step >= 10);\n\
            memcpy(last, target, sizeof last), command(&own, x, target, u), advance(x, u, 0, 4), tilt = fmax(tilt, fabs(x[1])); }\n\
        printf(\"%g %g \", tilt, fabs(x[0] - last[0])); }";
    let found = Rig::new(&model).run(true, rates, main);
    assert!(found.len() > 100 && found.chunks(2).all(|pair| pair[0] < 0.1 && pair[1] < 0.01), "{found:?}");
}

#[test]
fn one_bad_sample_leaves_little_in_the_integrators_of_a_chain() {
    let rates = "out[0] = u[0] * cos(x[2]), out[1] = u[0] * sin(x[2]), out[2] = u[1];";
    let main = "for (int kind = 0; kind < TARGET; kind++) { controller own = fresh(); double x[N] = {0}, u[M], off = 0;\n\
        for (int step = 0; step < 300; step++) { double target[TARGET] = {step * DT, 1};\n\
            off = fmax(off, hypot(x[0] - target[0], x[1])), target[kind] += step == 10 ? 1e30 : 0;\n\
            command(&own, x, target, u), advance(x, u, 0, 4); }\n printf(\"%g \", off); }";
    let found = Rig::new(include_str!("../models/unicycle.toml")).run(true, rates, main);
    assert!(found.len() == 8 && found.iter().all(|&off| off < 0.02), "{found:?}");
}

#[test]
fn a_signal_enters_the_feed_forward_from_the_first_step() {
    let main = "for (double mass = 5; mass <= 20; mass += 2.5) { controller own = fresh(); double x[N] = {0, 0, mass}, u[M], worst = 0;\n\
        for (int step = 0; step < 1000; step++) command(&own, x, NULL, u), advance(x, u, 0, 1), worst = fmax(worst, fabs(x[0]));\n\
        printf(\"%g \", worst); }";
    let as_signal = law("payload").replace(", \"m\"]", "]\nsignals = [\"m\"]").replace("m = \"0\"\n", "");
    for model in [law("payload"), as_signal] {
        let moved = Rig::new(&model).run(true, "out[0] = x[1], out[1] = u[0] / x[2] - 9.81;", main);
        assert!(moved.len() == 7 && moved.iter().all(|&moved| moved < 1e-5), "{moved:?}");
    }
}

#[test]
fn the_gain_follows_a_signal() {
    let car = Rig::new(&law("car"));
    for (speed, right) in [
        (5.0, [0.0929, 0.02499, 1.072, 0.1531]),
        (8.5, [0.0903, 0.03218, 1.138, 0.2258]),
        (27.0, [0.08582, 0.04409, 1.783, 0.3534]),
        (40.0, [0.08475, 0.05014, 2.179, 0.3787]),
    ] {
        assert_near(&car.gain(&format!("0, 0, 0, 0, {speed}"), "0")[..4], &right, 0.02);
    }
}

#[test]
fn known_forcing_is_cancelled_in_single_precision_for_good() {
    let main = "controller own = fresh(); double x[N] = {0}, u[M];\n\
        for (int round = 0; round < 2; round++) { double start = round * 31536000.0123, worst = 0;\n\
            if (round && (mains_set_time(&own, start) || !mains_set_time(&own, 1e300))) return 4;\n\
            for (long step = 0; step < 12000000; step++) { command(&own, x, NULL, u);\n\
                if (step > 11999000 || step < 1000) advance(x, u, start + (double)step * DT, 4), worst = fmax(worst, fabs(x[0])); }\n\
            printf(\"%g \", worst); }";
    let found = Rig::new(&law("mains")).run(
        true,
        "out[0] = (u[0] - 325 * sin(200 * acos(0.0) * t) - 0.1 * x[0]) / 0.005;",
        main,
    );
    assert!(found.len() == 2 && found.iter().all(|&error| error < 0.003), "{found:?}");
}

#[test]
fn integral_action_does_not_stall_in_single_precision() {
    let main = "controller own = fresh(); double x[N] = {350}, u[M];\n\
        for (long step = 0; step < 8000000; step++) command(&own, x, NULL, u), advance(x, u, 0, 1);\n printf(\"%g\", fabs(x[0] - 350));";
    let offset = Rig::new(&law("heater")).run(true, "out[0] = (u[0] - 0.5 * (x[0] - 273)) / 500;", main)[0];
    assert!(offset < 2e-4, "{offset}");
}

#[test]
fn spare_inputs_hold_a_load_with_the_least_effort() {
    let model = "name = 'pair'\nstates = ['x', 'v']\ninputs = ['a', 'b']\noutputs = ['x']\ndynamics = { x = 'v', v = 'a + 2*b - 1' }\n\
                 design = { rate = 100, limits = { a = [-9, 9], b = [-9, 9] }, integral = true, q = 1, r = [1, 8] }";
    let main = "controller own = fresh(); double x[N] = {0.5}, u[M];\n\
        for (int step = 0; step < 4000; step++) command(&own, x, NULL, u), advance(x, u, 0, 1);\n printf(\"%g %g %g\", u[0], u[1], 1 + x[0]);";
    // The least a² + 8 b² with a + 2 b = 6.
    let pair = Rig::new(model);
    assert_near(&pair.run(true, "out[0] = x[1], out[1] = u[0] + 2 * u[1] - 6;", main), &[4.0, 1.0, 1.0], 1e-4);
    // With `a` at its limit, `b` takes the rest.
    assert_near(&pair.run(true, "out[0] = x[1], out[1] = u[0] + 2 * u[1] - 21;", main), &[9.0, 6.0, 1.0], 1e-4);
    assert_near(&flat(&report(&pair.folder)["equilibrium"])[2..], &[2.0 / 3.0, 1.0 / 6.0], 1e-12);
    stdout(common::cargo(&pair.folder, "build -q"));
    assert!(report(&Rig::new(&law("thrusters")).folder)["design"]["recovered"].as_f64() > Some(0.9));
}

#[test]
fn a_plant_that_is_already_fast_gets_real_feedback() {
    for model in [law("open_loop").as_str(), without_box(&law("open_loop"))] {
        let lag = Rig::new(model);
        assert_near(&lag.gain("0", "0"), &[1.0], 0.02);
        assert!(lag.printed.contains("already faster"), "{}", lag.printed);
    }
}

#[test]
fn a_settling_time_gives_the_same_servo_however_fast_its_current_is() {
    for inductance in ["3e-3", "1e-3", "1e-4", "1e-6", "1e-7"] {
        let servo = Rig::new(&format!(
            "name = 'servo'\nstates = ['x', 'w', 'i']\ninputs = ['u']\noutputs = ['x']\n\
             dynamics = {{ x = 'w', w = '100*i - w', i = '(u - 2*i - 0.1*w)/{inductance}' }}\n\
             design = {{ rate = 500, limits.u = [-24, 24], settling_time = 0.3 }}"
        ));
        let design = &report(&servo.folder)["design"];
        assert_near(&flat(&design["gain"])[..2], &[8.3, 0.7], 0.02);
        assert!(design["margins"][0]["disk"].as_f64() > Some(1.5), "{inductance}");
    }
}

#[test]
fn opposed_inputs_do_not_fight_and_a_signal_changes_the_shares() {
    let model = |rate: &str, limits: &str| {
        format!(
            "name = 'pair'\nstates = ['x']\nsignals = ['s']\ninputs = ['a', 'b']\noutputs = ['x']\ndynamics.x = '{rate}'\n\
             operating_point.s = 1\nbox.s = [-2, 3]\ndesign = {{ rate = 100, q = 1, r = 1, limits = {{ a = {limits}, b = {limits} }} }}"
        )
    };
    let at_rest = |s: f64| {
        format!(
            "controller own = fresh(); double x[N] = {{0, {s}}}, u[M]; command(&own, x, NULL, u); printf(\"%.9f %.9f\", u[0] + 1, u[1] + 1);"
        )
    };
    let opposed = Rig::new(&model("a - b - s", "[0, 5]"));
    assert_near(&opposed.run(false, "", &at_rest(2.0)), &[3.0, 1.0], 1e-9);
    assert_near(&opposed.run(false, "", &at_rest(-0.5)), &[1.0, 1.5], 1e-9);
    // The least a² + b² with a + s b = 1.
    assert_near(&Rig::new(&model("a + s*b - 1", "[-5, 5]")).run(false, "", &at_rest(-0.5)), &[1.8, 0.6], 1e-9);
}

#[test]
fn integral_action_holds_a_stiff_motor_against_a_load() {
    let motor = Rig::new(&common::answers("stiff_motor").replace("[design]", "[design]\nintegral = true"));
    let rates = "out[0] = x[1], out[1] = (0.0274 * x[2] - 3.5077e-6 * x[1] + 0.01) / 3.2284e-6, out[2] = (u[0] - 5 * x[2] - 0.0274 * x[1]) / 2.75e-6;";
    let main = "controller own = fresh(); double x[N] = {0.9}, u[M];\n\
        for (int step = 0; step < 400; step++) command(&own, x, NULL, u), advance(x, u, 0, 2000);\n printf(\"%g\", fabs(x[0]));";
    let offset = motor.run(true, rates, main)[0];
    assert!(offset < 1e-4, "{offset}");
}

#[test]
fn a_law_that_is_not_finite_is_an_error() {
    let main = "controller own = fresh(); real x[N] = {-1}, u[M] = {7}; int status = tank_step(&own, x, NULL, 0.1, u); printf(\"%d %g\", status, u[0]);";
    let model = "name = 'tank'\nstates = ['h']\ninputs = ['u']\noutputs = ['h']\ndynamics.h = 'u - 0.1*sqrt(h)'\noperating_point.h = 1\n\
                 design = { rate = 10, limits.u = [0, 3], settling_time = 5 }";
    assert_eq!(Rig::new(model).run(false, "", main), [4.0, 7.0]);
}

#[test]
fn the_margins_are_where_the_emitted_loop_goes_unstable() {
    let model = "name = 'rod'\nstates = ['x', 'v']\ninputs = ['u']\noutputs = ['x']\ndynamics = { x = 'v', v = '9*x + u' }\n\
                 design = { rate = 500, limits.u = [-1e4, 1e4], integral = true, poles = [-4, -6] }";
    let rod = Rig::new(model);
    let margins = &report(&rod.folder)["design"]["margins"][0];
    let ([least, most], delay) =
        (flat(&margins["gain"]).try_into().unwrap(), margins["delay"].as_f64().unwrap() * 500.0);
    let grows = |gain: f64, delay: f64| {
        let main = format!(
            "controller own = fresh(); static double u[40000]; double x[N] = {{1e-9}}, late = 0;\n\
             for (int step = 0; step < 39000 && late < 1; step++) {{ double applied = 0; command(&own, x, NULL, u + step + {});\n\
                 applied = {gain} * u[step], advance(x, &applied, 0, 4); late = fmax(0.99 * late, fabs(x[0])); }}\n printf(\"%g\", late);",
            delay.round()
        );
        rod.run(false, "out[0] = x[1], out[1] = 9 * x[0] + u[0];", &main)[0] > 1e-9
    };
    let cases = [(least, 0.0), (most, 0.0), (1.0, delay)];
    let around = cases.map(|(gain, delay): (f64, f64)| {
        [0.95, 1.05].map(|side| if delay > 0.0 { grows(1.0, side * delay) } else { grows(side * gain, 0.0) })
    });
    assert_eq!(around, [[true, false], [false, true], [false, true]], "{margins}");
}
