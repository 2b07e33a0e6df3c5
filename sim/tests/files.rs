//! Users' files, through the commands: each with the value that its writer meant.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// Whether it succeeded, its output, and what it told the user. `FILES` is the folder of samples.
fn sim(folder: &TempDir, arguments: &str) -> (bool, String, String) {
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files");
    let arguments = arguments.split(' ').map(|argument| argument.replace("FILES", files.to_str().unwrap()));
    let output = Command::new(env!("CARGO_BIN_EXE_koopman-sim")).current_dir(folder).args(arguments).output().unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn column(table: &str, name: &str) -> Vec<f64> {
    let index = table.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

struct Flown {
    result: Value,
    log: String,
    told: String,
}

impl Flown {
    fn new(vehicle: &str, trajectory: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let (succeeded, output, told) =
            sim(&folder, &format!("fly --json --out . --vehicle {vehicle} --trajectory {trajectory}"));
        assert!(succeeded, "{told}");
        let log = fs::read_to_string(folder.path().join("log.csv")).unwrap();
        Self { result: serde_json::from_str(&output).unwrap(), log, told }
    }

    fn file(name: &str) -> Self {
        let flown = Self::new("hummingbird", &format!("FILES/{name}"));
        assert!(flown.result["outcome"] == "tracked" && flown.told.lines().count() == 1, "{}", flown.told);
        flown
    }

    fn number(&self, key: &str) -> f64 {
        self.result[key].as_f64().unwrap()
    }

    fn range(&self, name: &str) -> (f64, f64) {
        column(&self.log, name)
            .into_iter()
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
    }
}

#[test]
fn waypoints_stay_near_their_legs() {
    assert!((1.0..=1.25).contains(&Flown::file("up_across_down.csv").range("ref_z").1));
    assert!((2.0..=2.5).contains(&Flown::file("up_across_down_timed.csv").range("ref_z").1));
    let (low, high) = Flown::file("mower.csv").range("ref_y");
    assert!((-0.5..=0.0).contains(&low) && (6.0..=6.5).contains(&high));
}

#[test]
fn samples_are_flown_smoothly_and_keep_their_speed() {
    let rounded = Flown::new("crazyflie", "FILES/circle_mm.csv");
    assert!(rounded.number("rms_position_error") < 0.002 && rounded.number("saturated_share") == 0.0);

    let moving = Flown::file("moving_start.csv");
    let (vx, vy) = (column(&moving.log, "vx"), column(&moving.log, "vy"));
    assert!(moving.number("rms_position_error") < 0.002);
    assert!([0, vx.len() - 1].iter().all(|&end| (vx[end].hypot(vy[end]) - 3.0).abs() < 0.01));
}

#[test]
fn logs_keep_their_times_and_headings() {
    for (name, duration) in [("timestamp.csv", 20.0), ("logger.csv", 4.0), ("tum.txt", 4.0), ("euroc.csv", 4.0)] {
        assert!((Flown::file(name).number("duration") - duration).abs() < 1e-6, "{name}");
    }
    for (name, turn) in [("tum.txt", 1.0), ("yaw_full_turn.csv", std::f64::consts::TAU)] {
        let yaw = column(&Flown::file(name).log, "ref_yaw");
        assert!((yaw[yaw.len() - 1] - yaw[0] - turn).abs() < 1e-3, "{name}");
    }
}

#[test]
fn ambiguous_files_are_refused_with_the_cure() {
    let cases = [
        ("--trajectory FILES/two_vehicles.csv", "`id` holds several vehicles (1, 2); choose one, as in --id 1"),
        ("--trajectory FILES/yaw_degrees.csv", "`yaw_deg`"),
        ("--vehicle FILES/moment_constant.toml", "write 1.37e-7"),
    ];
    for (flags, cure) in cases {
        let (succeeded, _, told) = sim(&TempDir::new().unwrap(), &format!("fly {flags}"));
        assert!(!succeeded && told.contains(cure), "{told}");
    }
    assert_eq!(column(&Flown::file("two_vehicles.csv --id 2").log, "ref_x")[0], 5.0);
}

#[test]
fn vehicles_fly_and_say_what_was_assumed() {
    let [plain, octo] = ["no_layout", "octo"].map(|name| Flown::new(&format!("FILES/{name}.toml"), "square"));
    assert!(plain.result["outcome"] == "tracked" && plain.told.contains("assumed: an X quadrotor"));
    assert!(octo.result["outcome"] == "tracked" && column(&octo.log, "speed_8")[0] > 0.0);
}

#[test]
fn the_advised_slowing_makes_a_path_flyable() {
    let hurried = Flown::new("crazyflie", "square --slow 0.25");
    let advice = hurried.told.rsplit_once("(--slow ").unwrap().1.trim_end().trim_end_matches(')');
    assert!(hurried.number("max_position_error") > 0.05 && hurried.result["warning"].is_string());

    let slowed = Flown::new("crazyflie", &format!("square --slow {advice}"));
    assert!(slowed.number("max_position_error") < 0.001 && slowed.result["warning"].is_null(), "{}", slowed.told);
    assert!(slowed.number("slowed") < 0.8);

    let eased = Flown::new("crazyflie", "FILES/dash.csv --slow auto");
    assert!(
        eased.number("slowed") > 1.5 && eased.number("saturated_share") == 0.0 && eased.result["warning"].is_null()
    );
}

#[test]
fn a_log_of_ours_replays_and_can_be_flown_again() {
    let folder = TempDir::new().unwrap();
    assert!(sim(&folder, "fly --trajectory circle --motor-lag --rate 100 --out .").0);
    let log = fs::read_to_string(folder.path().join("log.csv")).unwrap();
    let replayed = sim(&folder, "replay log.csv --motor-lag").1;
    for axis in ["t", "x", "y", "z"] {
        let (logged, replayed) = (column(&log, axis), column(&replayed, axis));
        assert!(logged.len() == replayed.len() && logged[1..].iter().zip(replayed).all(|(a, b)| (a - b).abs() < 1e-6));
    }

    let (succeeded, _, told) = sim(&folder, "fly --trajectory log.csv");
    assert!(succeeded && told.contains("position `x`, `y`, `z`") && !told.contains("warning"), "{told}");
}

#[test]
fn replay_honours_headers_times_and_rpm() {
    let folder = TempDir::new().unwrap();
    let replay = |header: &str, row: &dyn Fn(f64, [f64; 4]) -> Vec<f64>, flags: &str| {
        let cells = |step: u32| row(f64::from(step) / 100.0, [600.0, 590.0, 595.0 + f64::from(step) / 10.0, 597.0]);
        let line = |step: u32| cells(step).iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
        fs::write(folder.path().join("in.csv"), format!("{header}\n{}", (0..50).map(line).collect::<String>()))
            .unwrap();
        let (succeeded, output, told) = sim(&folder, format!("replay in.csv {flags}").trim());
        if succeeded { Ok(["t", "x", "y", "z"].map(|name| column(&output, name)[49])) } else { Err(told) }
    };
    let in_rpm = |speeds: [f64; 4]| speeds.map(|speed| speed * 60.0 / std::f64::consts::TAU).to_vec();

    let plain = replay("", &|_, speeds| speeds.to_vec(), "--rate 100").unwrap();
    let others = [
        replay("", &|t, [a, b, c, d]| vec![t, a, b, c, d], ""),
        replay("m4,m3,time_ms,m2,m1,vbat", &|t, [a, b, c, d]| vec![d, c, 1e3 * t, b, a, 4.0], ""),
        replay("timestamp,rpm_0,rpm_1,rpm_2,rpm_3", &|t, speeds| [vec![1.7e15 + 1e6 * t], in_rpm(speeds)].concat(), ""),
        replay("a,b,c,d\nrpm,rpm,rpm,rpm", &|_, speeds| in_rpm(speeds), "--rate 100"),
        replay("", &|_, speeds| in_rpm(speeds), "--rate 100 --units rpm"),
        replay("front_left,front_right,rear_left,rear_right", &|_, [a, b, c, d]| vec![a, b, d, c], "--rate 100"),
        replay("t,a,b,c,d", &|t, [a, b, c, d]| vec![t, b, a, c, d], "--rotors b,a,4,5"),
    ];
    for other in others.map(Result::unwrap) {
        assert!(plain.iter().zip(other).all(|(a, b)| a.abs() > 1e-4 && (a - b).abs() < 1e-9), "{plain:?} {other:?}");
    }

    let refusals = [
        (replay("", &|_, speeds| in_rpm(speeds), ""), "--units rpm"),
        (replay("t,m1,m2,m3", &|t, [a, b, c, _]| vec![t, a, b, c], ""), "3 speeds for 4 rotors"),
        (replay("pwm1,pwm2,pwm3,pwm4", &|_, speeds| speeds.to_vec(), ""), "`pwm1` is not a speed"),
        (replay("t,m1,m2,m3,m4", &|t, [a, b, c, d]| vec![-t, a, b, c, d], ""), "line 3: time must not fall"),
    ];
    for (result, cause) in refusals {
        assert!(result.as_ref().unwrap_err().contains(cause), "{result:?}");
    }
}
