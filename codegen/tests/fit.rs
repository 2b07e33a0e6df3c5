//! `fit`, on logs of plants whose truth is known.

mod common;

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};

use common::logs::{Dice, advance, arm, csv};
use common::{generator, read, refusal, stdout, with_model};

const FIT: &str = "fit --model model.toml --log log.csv --out fitted.toml";
const ARM: [(&str, f64); 3] = [("gravity", 24.0), ("drag", 1.3), ("gain", 5.0)];
const HEADER: &str = "t,theta,omega,volts";

fn example(file: &str) -> String {
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/fit"), file)
}

fn with_log(name: &str, model: &str, log: &str) -> PathBuf {
    let folder = with_model(&format!("fit-{name}"), model);
    fs::write(folder.join("log.csv"), log).unwrap();
    folder
}

fn model(states: &str, rest: &str) -> String {
    format!("name = 'm'\nstates = [{states}]\ninputs = ['u']\noutputs = ['x']\n{rest}\n")
}

/// A parameter's value and its tolerance.
fn fitted(folder: &Path, name: &str) -> (f64, f64) {
    let file: toml::Table = read(folder, "fitted.toml").parse().unwrap();
    let number = |table: &str| file[table].get(name).map_or(f64::NAN, |value| value.to_string().parse().unwrap());
    (number("parameters"), number("tolerances"))
}

/// Each truth is within its tolerance, and that is under `widest`.
fn assert_found(folder: &Path, truths: &[(&str, f64)], widest: f64) {
    for &(name, truth) in truths {
        let (value, share) = fitted(folder, name);
        assert!((value - truth).abs() <= share * value.abs() && share < widest, "{name} = {value} ± {share}");
    }
}

#[test]
fn the_manuals_log_becomes_a_controller() {
    let log = csv(HEADER, arm(1, 1000, 4.0));
    if std::env::var_os("UPDATE_EXAMPLE").is_some() {
        fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fit/arm.csv"), &log).unwrap();
    }
    assert_eq!(example("arm.csv").replace('\r', ""), log);
    let rough = common::with_budget(&example("rough.toml"), 0.02).replace('\r', "").replace('\n', "\r\n");
    let folder = with_log("manual", &rough, &log);
    assert!(stdout(generator(&folder, FIT)).contains("second fit was made without"));
    assert_found(&folder, &ARM, 0.02);

    let (file, page) = (read(&folder, "fitted.toml"), read(&folder, "fitted.html"));
    let is_kept = |line: &str| file.contains(line) || ARM.iter().any(|(name, _)| line.starts_with(name));
    assert!(rough.split_inclusive('\n').all(is_kept) && file.contains("# friction and back EMF\r\n"));
    assert_eq!((read(&folder, "model.toml"), page.matches("<svg").count()), (rough, 5));
    assert!(stdout(generator(&folder, "--model fitted.toml --out arm")).contains("report.html"));

    let mut again = generator(&folder, FIT);
    again.env("RAYON_NUM_THREADS", "1");
    stdout(again);
    assert_eq!(read(&folder, "fitted.toml"), file);
    stdout(generator(&folder, "fit --model fitted.toml --log log.csv --out twice.toml"));
    assert_eq!(read(&folder, "twice.toml").lines().count(), file.lines().count());
}

/// A rod that falls, held by a noisy controller. Only its angle is logged.
fn balanced(excitation: f64, is_static: bool) -> String {
    let (mut dice, mut state, mut last) = (Dice(5), [0.1, 0.0], 0.1);
    let steps = dice.steps(3000, 20, excitation);
    let row = |(at, step): (usize, f64)| {
        let angle = state[0] + 0.004 * dice.noise();
        let rate = if is_static { state[1] } else { (angle - last) / 0.01 };
        let (input, load) = (step - 15.0 * angle - 1.5 * rate, if is_static { 0.0 } else { 0.5 * dice.noise() });
        advance(&mut state, 0.01, |[x, v]| [v, 30.0 * x.sin() + 6.0 * (input + load)]);
        last = angle;
        vec![at as f64 * 0.01, angle, input, rate]
    };
    csv(if is_static { "t,x,u,v" } else { "t,x,u,other" }, steps.into_iter().enumerate().map(row))
}

#[test]
fn an_unstable_rig_under_feedback_is_fitted_from_a_guess_of_the_wrong_sign() {
    let rod = model("'x', 'v'", "parameters = { g = 11, k = -2 }\ndynamics = { x = 'v', v = 'g*sin(x) + k*u' }");
    let folder = with_log("feedback", &rod, &balanced(4.0, false));
    assert!(stdout(generator(&folder, FIT)).contains("ends on a Kalman filter"));
    assert_found(&folder, &[("g", 30.0), ("k", 6.0)], 0.15);

    let folder = with_log("unexcited", &rod, &balanced(0.0, true));
    let message = refusal(generator(&folder, FIT));
    assert!(message.contains("the states explain `u`") && message.contains("stepped at random"), "{message}");
    assert!(!folder.join("fitted.toml").exists() && !folder.join("fitted.html").exists());
    fs::write(folder.join("model.toml"), rod.replace("-2", "6")).unwrap();
    stdout(generator(&folder, &format!("{FIT} --fix k")));
}

/// `x' = 4 u − 2 x`, with each input acting `late` rows after it is logged, and a load that drifts.
fn lag(seed: u64, late: usize, drift: f64) -> String {
    let (mut dice, mut state, mut load) = (Dice(seed), [0.0], 0.0);
    let inputs = dice.steps(2000, 25, 1.0);
    let row = |at: usize| {
        let row = vec![at as f64 * 0.02, state[0] + 0.01 * dice.noise(), inputs[at]];
        load = 0.95 * load + drift * dice.noise();
        advance(&mut state, 0.02, |[x]| [4.0 * (inputs[at.saturating_sub(late)] + load) - 2.0 * x]);
        row
    };
    csv("t,x,u", (0..2000).map(row))
}

#[test]
fn tolerances_hold_where_the_residuals_are_far_from_white() {
    let text = model("'x'", "parameters = { a = 1, b = 1 }\ndynamics.x = 'b*u - a*x'");
    let score = |seed: u64| {
        let folder = with_log("honest", &text, &lag(seed, 0, 0.02));
        stdout(generator(&folder, FIT));
        let (value, share) = fitted(&folder, "b");
        (3.0 * (value - 4.0) / (share * value)).powi(2)
    };
    // The textbook's errors would give about 7.
    let root_mean_square = ((0..16).map(score).sum::<f64>() / 16.0).sqrt();
    assert!((0.5..1.4).contains(&root_mean_square), "{root_mean_square}");
}

#[test]
fn what_cannot_be_told_apart_is_named_and_can_be_held_or_bounded() {
    let text = model(
        "'x'",
        "[parameters]\nk = 3\nm = 2\nc = 1\nd = 1\nidle = 7\n[dynamics]\nx = 'k*u/m - (c + 0.5*d)*x + idle*step(x - 100)'",
    );
    let folder = with_log("confused", &text, &lag(1, 0, 0.0));
    let said = stdout(generator(&folder, FIT));
    assert!(said.contains("`k/m` ≈ 4") || said.contains("`m/k` ≈ 0.25"), "{said}");
    assert!(said.contains("`c + 0.5*d` ≈ 2") && said.contains("change in `idle` does not show"), "{said}");
    assert_eq!(fitted(&folder, "idle").0, 7.0);

    assert!(!stdout(generator(&folder, &format!("{FIT} --fix m,d,idle"))).contains("cannot tell"));
    assert_found(&folder, &[("k", 8.0), ("c", 1.5)], 0.01);
    assert!(stdout(generator(&folder, &format!("{FIT} --fix m,d --bound k=1:7"))).contains("at its bound"));
    assert_eq!((fitted(&folder, "k").0, fitted(&folder, "m").0), (7.0, 2.0));
}

#[test]
fn a_run_from_rest_is_taken_so_where_the_equations_lack_something() {
    // A slow second path, which the model lacks, and which a free room temperature would stand in for.
    let (mut dice, mut state) = (Dice(3), [20.0, 20.0, 0.0]);
    let row = |at: usize| {
        let u = 1.0 + (at as f64 / 40.0).sin();
        let row = vec![at as f64, state[1] + 0.1 * dice.noise() * f64::from(at > 0), u];
        advance(&mut state, 1.0, |[core, x, slow]| {
            [0.2 * u + 0.01 * (20.0 + slow - core), 0.06 * (core - x), 0.004 * (4.0 * u - slow)]
        });
        row
    };
    let rest = "parameters = { a = 0.02, b = 0.1, c = 0.1 }\noperating_point = { core = 30, x = 30, room = 25 }\n\
                dynamics = { core = 'b*u + a*(room - core)', x = 'c*(core - x)', room = '0' }";
    let folder = with_log("rest", &model("'core', 'x', 'room'", rest), &csv("t,x,u", (0..900).map(row)));
    assert!(stdout(generator(&folder, FIT)).contains("start at rest"));
    let ((a, _), (b, _)) = (fitted(&folder, "a"), fitted(&folder, "b"));
    assert!((b / a / 24.0 - 1.0).abs() < 0.06, "{a} {b}");
}

#[test]
fn a_sum_of_equal_guesses_is_no_product_and_an_exponent_is_fitted() {
    let text =
        model("'x'", "parameters = { b = 1, g = 1, a = 1, n = 1.4 }\ndynamics.x = '(b + g)*u - a*sign(x)*abs(x)^n'");
    let folder = with_log(
        "sum",
        &text,
        &lag(1, 0, 0.0).replacen("\n9.0000,", "\n9.0000,9999,0\n9.0001,", 1).replace(",9999,0", ",9999,"),
    );
    let said = stdout(generator(&folder, FIT));
    assert!(
        (said.contains("`b + g` ≈ 4") || said.contains("`g + b` ≈ 4")) && said.contains("1 wild reading"),
        "{said}"
    );
    assert_found(&folder, &[("n", 1.0)], 0.01);
}

#[test]
fn a_quick_step_of_about_a_turn_is_no_wrapped_angle() {
    let (mut dice, mut state) = (Dice(2), [0.0]);
    let row = |at: usize| {
        let u = f64::from(at % 20 < 10);
        let row = vec![at as f64, state[0] + 0.01 * dice.noise(), u];
        advance(&mut state, 1.0, |[x]| [3.0 * (6.2 * u - x)]);
        row
    };
    let folder = with_log(
        "step",
        &model("'x'", "parameters = { a = 1, b = 9 }\ndynamics.x = 'b*u - a*x'"),
        &csv("t,x,u", (0..400).map(row)),
    );
    assert!(!stdout(generator(&folder, FIT)).contains("unwrapped"));
    assert_found(&folder, &[("a", 3.0), ("b", 18.6)], 0.03);
}

#[test]
fn a_delay_is_that_of_the_log_whatever_was_declared() {
    let rest = "parameters = { a = 1, b = 1 }\ndynamics.x = 'b*u - a*x'\ndesign = { rate = 50, delay = 0.06, limits.u = [-1, 1] }";
    for late in [0, 3, 5] {
        let folder = with_log("delay", &model("'x'", rest), &lag(2, late, 0.0));
        assert_eq!(stdout(generator(&folder, FIT)).contains("`delay`"), late > 0);
        assert_found(&folder, &[("a", 2.0), ("b", 4.0)], 0.01);
    }
}

#[test]
fn a_slow_sensor_that_the_logger_repeats_is_no_lag() {
    let mut rows = arm(5, 1500, 4.0);
    (0..rows.len()).for_each(|row| rows[row][2] = rows[row - row % 4][2]);
    let folder = with_log("repeats", &example("rough.toml"), &csv(HEADER, rows));
    let said = stdout(generator(&folder, FIT));
    assert!(said.contains("`omega` is slower") && !said.contains("`theta` is slower"), "{said}");
    assert_found(&folder, &ARM, 0.02);
}

#[test]
fn a_robots_payload_is_fitted_into_another_folder() {
    let urdf = r#"<robot name="arm"><link name="base"/>
        <link name="rod"><inertial><mass value="1"/><inertia ixx="0.12" iyy="0.12" izz="0.12"/></inertial></link>
        <joint name="theta" type="continuous"><parent link="base"/><child link="rod"/><axis xyz="0 1 0"/></joint></robot>"#;
    let file = "robot = 'arm.urdf' # ours\nparameters = { load = 1, reach = 0.3, drag = 0.1 }\n\
                joints.theta.damping = 'drag'\npayloads.rod = { mass = 'load', centre = [0, 0, '-reach'] }";
    let folder = with_log("robot", file, &csv("t,theta,theta_rate,theta_effort", arm(6, 1000, 4.0)));
    fs::write(folder.join("arm.urdf"), urdf).unwrap();
    stdout(generator(&folder, &FIT.replace("fitted.toml", "new/fitted.toml")));
    // The manual's arm has an inertia of 1/5, so the bob's is 0.08, and its weight's moment is 24/5.
    let reach = 0.08 / (4.8 / 9.81);
    assert_found(&folder.join("new"), &[("reach", reach), ("load", 0.08 / (reach * reach)), ("drag", 0.26)], 0.03);
    assert!(read(&folder, "new/fitted.toml").contains("arm.urdf\" # ours"));
    stdout(generator(&folder, "--model new/fitted.toml --out crate"));
}

#[test]
fn vectors_are_fitted_part_by_part_and_a_stiff_mode_is_no_trouble() {
    let rest = "[parameters]\np = [\n  1.0, # decay\n  9.0,\n]\n[tolerances]\np = 0.5\n[dynamics]\nx = 'p[1]*i - p[0]*x'\ni = '1e5*(u - i)'";
    let folder = with_log("vector", &model("'x', 'i'", rest), &lag(3, 0, 0.0));
    stdout(generator(&folder, FIT));
    let text = read(&folder, "fitted.toml");
    let file: toml::Table = text.parse().unwrap();
    let parts = common::numbers(&file["parameters"]["p"].to_string().replace([',', '[', ']'], " "));
    assert!((parts[0] - 2.0).abs() < 0.01 && (parts[1] - 4.0).abs() < 0.02 && text.contains(", # decay\n"), "{text}");
    assert_eq!(file["tolerances"].as_table().unwrap().keys().collect::<Vec<_>>(), ["p[0]", "p[1]"]);
}

#[test]
fn a_log_is_read_as_a_logger_left_it() {
    let mut rows = arm(4, 1500, 9.0);
    assert!(rows.iter().any(|row| row[1].abs() > TAU));
    rows.drain(700..760);
    rows[300][1] += 2.0;
    let shaped = |row: &Vec<f64>| vec![1e3 * row[0], row[3] * 100.0, row[1].rem_euclid(TAU).to_degrees()];
    let log = csv("Time [ms],Drive,THETA (deg)", rows.iter().map(shaped)).replace(',', ";").replace('.', ",");
    let folder = with_log("logger", &example("rough.toml"), "");
    let utf16: Vec<u8> =
        format!("\u{feff}Bench <b>2</b>\r\n\r\n{log}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(folder.join("<log>.csv"), utf16).unwrap();
    let command = FIT.replace("log.csv", "<log>.csv");
    assert!(refusal(generator(&folder, &command)).contains("no column `volts`"));
    let said = stdout(generator(&folder, &format!("{command} --column volts=Drive/100")));
    assert!(said.contains("unwrapped `theta`") && said.contains("gap or a restart at line 704"), "{said}");
    assert_found(&folder, &ARM, 0.03);
    assert!(!read(&folder, "fitted.html").contains("<log>"));
}

#[test]
fn bad_logs_and_flags_are_refused_and_nothing_is_overwritten() {
    let good = arm(6, 200, 4.0);
    let changed = |change: &dyn Fn(usize, &mut Vec<f64>)| {
        let mut rows = good.clone();
        rows.iter_mut().enumerate().for_each(|(at, row)| change(at, row));
        csv(HEADER, rows)
    };
    let log = changed(&|_, _| {});
    let cases = [
        (changed(&|_, row| row[1..3].fill(0.5)), "", "stand still"),
        (changed(&|at, row| row[0] -= f64::from(at == 150)), "", "line 152: the time goes back"),
        (changed(&|_, row| row[0] *= 1e3), "", "names no unit"),
        (changed(&|_, row| row[1] = row[1].rem_euclid(TAU).to_degrees()), "", "wraps as degrees"),
        (log.replacen("\n0.0000,0.0000", "\n0.0000,oops", 1), "", "line 2, column 2"),
        (log.replace("theta,omega", "a,b"), "", "no state or sensor has a column"),
        (log.replace("omega", "theta"), "", "could each be `theta`"),
        (log.replacen("t,", "k,", 1), "", "is the time"),
        (log.clone(), " --fix drga", "did you mean `drag`"),
        (log.clone(), " --fix drag,gain,gravity", "nothing to fit"),
        (log.clone(), " --column thetta=2", "did you mean `theta`"),
        (log.clone(), " --page model.toml", "needs that file"),
        (log.clone(), " --page fitted.toml", "needs that file"),
    ];
    for (log, flags, cause) in cases {
        let folder = with_log("refused", &example("rough.toml"), &log);
        let message = refusal(generator(&folder, &format!("{FIT}{flags}")));
        assert!(message.contains(cause) && fs::read_dir(&folder).unwrap().count() == 2, "{cause}: {message}");
    }
    let folder = with_log("refused", &example("rough.toml"), &log);
    assert!(refusal(generator(&folder, &FIT.replace("fitted", "./model"))).contains("needs that file"));
    stdout(generator(&folder, FIT));
    fs::write(folder.join("fitted.toml"), read(&folder, "fitted.toml").replace("rate = 50", "rate = 60")).unwrap();
    assert!(refusal(generator(&folder, FIT)).contains("has been edited"));
}

/// Each equation's terms, with their coefficients.
fn found(folder: &Path, state: &str) -> Vec<(String, f64)> {
    let file: toml::Table = read(folder, "found.toml").parse().unwrap();
    let sum = file["dynamics"][state].as_str().unwrap().replace(" - ", " + -");
    let split = |term: &str| term.split_once('*').map(|(number, rest)| (rest.to_owned(), number.parse().unwrap()));
    sum.split(" + ").map(|term| split(term).unwrap_or_else(|| ("1".into(), term.parse().unwrap()))).collect()
}

fn assert_terms(folder: &Path, state: &str, truth: &[(&str, f64)]) {
    let found = found(folder, state);
    let agrees =
        |(one, truth): (&(String, f64), &(&str, f64))| one.0 == truth.0 && (one.1 / truth.1 - 1.0).abs() < 0.02;
    assert!(found.len() == truth.len() && found.iter().zip(truth).all(agrees), "{found:?}");
}

#[test]
fn equations_are_found_from_noisy_runs_and_gen_takes_them() {
    let (folder, mut dice) = (common::scratch("fit-sparse"), Dice(7));
    let mut run = |_| {
        let (mut state, inputs) = ([2.0 * dice.even(), 2.0 * dice.even()], dice.steps(500, 25, 2.0));
        let row = |(at, u): (usize, f64)| {
            let row = vec![at as f64 * 0.03, state[0] + 0.04 * dice.noise(), state[1] + 0.04 * dice.noise(), u];
            advance(&mut state, 0.03, |[x, y]| [y, 0.8 * y - x - 0.8 * x * x * y + 1.5 * u]);
            row
        };
        inputs.into_iter().enumerate().map(row).collect::<Vec<_>>()
    };
    // One file, whose clock starts again for each run.
    fs::write(folder.join("log.csv"), csv("t,x,y,u", (0..6).flat_map(&mut run))).unwrap();
    stdout(generator(&folder, "fit --states x,y --inputs u --log log.csv --out found.toml"));
    assert_terms(&folder, "x", &[("y", 1.0)]);
    assert_terms(&folder, "y", &[("x", -1.0), ("y", 0.8), ("x^2*y", -0.8), ("u", 1.5)]);
    fs::write(folder.join("quick.toml"), common::with_budget(&read(&folder, "found.toml"), 0.02)).unwrap();
    assert!(stdout(generator(&folder, "--model quick.toml --out found")).contains("report.html"));
}

#[test]
fn the_dictionary_takes_the_users_terms() {
    let folder = with_log("terms", "", &example("arm.csv"));
    let command = "fit --states theta,omega --inputs volts --log log.csv --out found.toml --term";
    stdout(generator(&folder, &format!("{command} sin(theta) --term cos(theta) --term theta*theta")));
    assert_terms(&folder, "omega", &[("omega", -1.3), ("volts", 5.0), ("sin(theta)", -24.0)]);
    assert!(refusal(generator(&folder, &format!("{command} sin(thta)"))).contains("did you mean `theta`"));
    assert!(refusal(generator(&folder, &format!("{command} log(theta)"))).contains("`log(theta)` is not finite"));
}
