//! The commands, as scripts and users call them.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

fn sim(folder: &TempDir, arguments: &str) -> (bool, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_koopman-sim"))
        .current_dir(folder)
        .args(arguments.split(' '))
        .output()
        .unwrap();
    (
        output.status.success(),
        String::from_utf8(if output.stdout.is_empty() { output.stderr } else { output.stdout }).unwrap(),
    )
}

fn json(arguments: &str) -> Value {
    serde_json::from_str(&sim(&TempDir::new().unwrap(), &format!("{arguments} --json")).1).unwrap()
}

#[test]
fn every_controller_flies_the_ideal_square() {
    let results = json("compare");
    for name in ["default", "paper", "least-squares", "geometric"] {
        assert_eq!(results[name], json(&format!("fly --controller {name}")));
        assert!(
            results[name]["outcome"] == "tracked" && results[name]["rms_position_error"].as_f64() < Some(0.01),
            "{results}"
        );
    }
}

#[test]
fn the_papers_law_reports_its_singular_altitude() {
    let result = json("fly --controller paper --offset 0,0,1.27");
    let reason = result["reason"].as_str().unwrap();
    assert!(
        result["outcome"] == "lost" && reason.contains("B_low is singular") && reason.contains("altitude is 2.27 m"),
        "{reason}"
    );
}

#[test]
fn validation_passes() {
    let result = json("validate");
    assert!(result["passed"] == true && result["checks"].as_array().unwrap().len() == 6, "{result}");
}

#[test]
fn the_default_campaign_loses_none() {
    let result = json("campaign");
    assert_eq!((&result["flights"], &result["lost"]), (&1000.into(), &0.into()), "{result}");
}

#[test]
fn a_campaign_ignores_the_thread_count_and_its_losses_replay() {
    let campaign = "campaign --flights 20 --controller paper --threads";
    let result = json(&format!("{campaign} 1"));
    assert_eq!(result, json(&format!("{campaign} 5")));
    assert!(!sim(&TempDir::new().unwrap(), &format!("{campaign} 2")).0);
    assert_eq!(json(result["replay"][0].as_str().unwrap().strip_prefix("cargo sim ").unwrap())["outcome"], "lost");
}

#[test]
fn a_report_is_self_contained_and_keeps_text_as_text() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("a&b.toml"), include_str!("../vehicles/hexarotor.toml")).unwrap();
    assert!(sim(&folder, "fly --vehicle a&b.toml --realistic --out out").0);
    let [page, log] =
        ["report.html", "log.csv"].map(|file| fs::read_to_string(folder.path().join("out").join(file)).unwrap());
    assert!(
        page.matches("<svg").count() >= 5
            && page.contains("a&amp;b.toml")
            && !page.contains("src=")
            && !page.contains("NaN")
    );
    assert_eq!(log.lines().count(), 1102);
    assert!(log.lines().all(|line| line.split(',').count() == log.lines().next().unwrap().split(',').count()));
}

#[test]
fn bad_input_names_its_cause_and_writes_nothing() {
    let folder = TempDir::new().unwrap();
    let vehicle = include_str!("../vehicles/paper.toml");
    fs::write(folder.path().join("heavy.toml"), vehicle.replace("mass = 1.2", "mass = 12")).unwrap();
    fs::write(folder.path().join("typo.toml"), vehicle.replace("arm =", "arms =")).unwrap();
    let cases = [
        ("--vehicle heavy.toml", "heavy.toml: line 4: `mass` must be less than the rotors lift"),
        ("--vehicle typo.toml", "unknown field `arms`"),
        ("--vehicle crazyfly", "the vehicles are paper, hummingbird"),
        ("--trajectory missing.csv", "cannot read missing.csv"),
        ("--delay -1", "expected 0 to 0.25 s"),
    ];
    for (flags, cause) in cases {
        let (succeeded, error) = sim(&folder, &format!("fly --out out {flags}"));
        assert!(!succeeded && error.contains(cause) && !folder.path().join("out").exists(), "{error}");
    }
}

#[test]
fn the_documented_verdicts_are_the_measured_ones() {
    let (succeeded, printed) = sim(&TempDir::new().unwrap(), "paper --no-cost --out out");
    let manual =
        include_str!("../../docs/validation.md").split_whitespace().collect::<Vec<_>>().join(" ").replace("**", "");
    let claims: Vec<&str> = printed
        .lines()
        .take_while(|line| !line.starts_with("On the figure"))
        .filter(|line| line.starts_with(char::is_alphabetic))
        .collect();
    assert!(succeeded && claims.len() == 6, "{printed}");
    claims.iter().for_each(|claim| assert!(manual.contains(claim), "{claim}"));
}

#[test]
fn the_ellipses_beat_the_published_rows_that_the_docs_say_they_do() {
    let result = json("ellipses");
    let cases = result["cases"].as_object().unwrap();
    let figure = |case: &str, key: &str| cases[case][key].as_f64().unwrap();
    for (name, case) in cases {
        let behind = ["centre-15", "infeasible"].contains(&name.as_str());
        assert!(
            case["crashes"] == 0 && (figure(name, "rms_position_error") > figure(name, "published")) == behind,
            "{name} {case}"
        );
    }
    assert_eq!((cases.len(), figure("nominal", "paths") + figure("infeasible", "paths")), (12, 144.0));
    assert!(figure("infeasible", "rms_position_error") < 0.77 && figure("centre-15", "rms_position_error") < 0.17);
    assert!(figure("nominal", "rms_heading_error").to_degrees() < 2.0 && result["mean_ratio"].as_f64() < Some(0.35));
}

#[test]
fn the_agile_paths_raise_the_tilt_limit_unless_it_is_given() {
    for path in ["loop", "fast-ellipse"] {
        let result = json(&format!("fly --trajectory {path} --realistic"));
        assert!(result["outcome"] == "tracked" && result["warning"].is_null(), "{result}");
        assert!(json(&format!("fly --trajectory {path} --max-tilt 45"))["warning"].as_str().unwrap().contains("tilt"));
    }
}

#[test]
fn it_flies_through_an_inner_loop_and_allows_for_its_lags() {
    for targets in ["rates", "attitude"] {
        let flags = format!("fly --vehicle px4-sih --trajectory circle --through {targets}");
        let lagging = json(&format!("{flags} --motor-lag --rate-lag 0.15 --link-delay 0.02"));
        assert!(lagging["outcome"] == "tracked" && lagging["rms_position_error"].as_f64() < Some(0.003), "{lagging}");
        assert_eq!(json(&format!("{flags} --realistic --floor"))["outcome"], "tracked");
    }
    assert!(!sim(&TempDir::new().unwrap(), "fly --through rates --controller paper").0);
    assert!(!sim(&TempDir::new().unwrap(), "fly --rate-lag 0.1").0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_a_reader_that_has_gone_is_none() {
    let run = |output: std::process::Stdio| {
        let result = Command::new(env!("CARGO_BIN_EXE_koopman-sim")).arg("fly").stdout(output).output().unwrap();
        (result.status.code(), String::from_utf8(result.stderr).unwrap())
    };
    let (status, errors) = run(std::fs::File::create("/dev/full").unwrap().into());
    assert!(status == Some(1) && errors.contains("cannot write to standard output"), "{errors}");
    let (_, unread) = std::io::pipe().unwrap();
    assert_eq!(run(unread.into()), (Some(0), String::new()));
}
