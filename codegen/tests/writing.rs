//! What a run leaves on disk and says about it, when it goes well and when it does not.

mod common;

use std::fs;
use std::path::Path;
use std::process::Stdio;

use common::{answers, generator, read, refusal, report, scratch, stdout, with_model};

const PENDULUM: &str = include_str!("../models/pendulum.toml");

/// Every file's path and text.
fn contents(folder: &Path) -> Vec<(String, String)> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let of_path = |path: &std::path::PathBuf| match path.file_name().unwrap().display().to_string() {
        name if path.is_dir() => {
            contents(path).into_iter().map(|(inner, text)| (format!("{name}/{inner}"), text)).collect()
        }
        name => vec![(name, fs::read_to_string(path).unwrap())],
    };
    paths.iter().flat_map(of_path).collect()
}

#[test]
fn a_regeneration_says_what_changed() {
    let folder = scratch("changes");
    let run = |flags: &str| stdout(generator(&folder, &format!("--model pendulum --out crate {flags}")));
    assert!(!run("--order 2 --c").contains("what changed"));
    assert!(run("--order 2 --c").ends_with("crate is up to date\n"));
    let printed = run("--order 3");
    let lines =
        ["order 2 → order 3", "changed src/kernel.rs: 4 → ", "changed src/dynamics.rs: still ", "changed c/pendulum.h"];
    assert!(lines.iter().all(|line| printed.contains(line)) && !printed.contains("rustfmt.toml"), "{printed}");
    fs::write(folder.join("renamed.toml"), PENDULUM.replace("name = \"pendulum\"", "name = \"swing\"")).unwrap();
    assert!(stdout(generator(&folder, "--model renamed.toml --out crate")).contains("removed c/pendulum.h"));
}

#[test]
fn the_report_replaces_only_an_earlier_report() {
    let folder = with_model("report", PENDULUM);
    let run = |place: &str| generator(&folder, &format!("--model model.toml --c --out crate --report {place}"));
    fs::write(folder.join("notes.json"), r#"{"model": "mine"}"#).unwrap();
    let before = contents(&folder);
    for place in [
        "model.toml",
        "new/../model.toml",
        "notes.json",
        "crate/c/pendulum.c",
        "crate/.koopman-files",
        "crate/src",
        "crate",
    ] {
        assert!(refusal(run(place)).contains("cannot write the report to"), "{place}");
        assert_eq!(contents(&folder), before, "{place}");
    }
    fs::write(folder.join("report.json"), include_str!("released/v1/report.json")).unwrap();
    stdout(run("report.json"));
    assert_eq!(report(&folder)["model"], "pendulum");
    stdout(run("crate/report.json"));
    assert!(refusal(run("crate/c/pendulum.c")).contains("not an earlier report"));
}

/// A file-size limit kills the run at its first write past that size, which falls later as the limit grows.
#[cfg(unix)]
#[test]
fn a_run_that_is_killed_leaves_nothing_in_the_next_ones_way() {
    let (folder, reference) = (scratch("killed"), scratch("never_killed"));
    let flags = |order: usize| format!("--model pendulum --order {order} --c --out crate --report report.json");
    stdout(generator(&reference, &flags(4)));
    for blocks in [1, 3, 6, 12] {
        stdout(generator(&folder, &flags(2)));
        let script = format!("ulimit -f {blocks}; exec '{}' {}", env!("CARGO_BIN_EXE_koopman-gen"), flags(3));
        let killed = std::process::Command::new("sh").current_dir(&folder).args(["-c", &script]).output().unwrap();
        assert_eq!(killed.status.code(), None, "{blocks}");
        stdout(generator(&folder, &flags(4)));
        assert_eq!(contents(&folder), contents(&reference), "{blocks}");
    }

    // Killed between two renames, it leaves files of two orders, and a record that owns both.
    stdout(generator(&folder, &flags(2)));
    fs::copy(reference.join("crate/src/kernel.rs"), folder.join("crate/src/kernel.rs")).unwrap();
    assert!(refusal(generator(&folder, &flags(3))).contains("it has been edited"));
    let both = [&folder, &reference].map(|place| read(place, "crate/.koopman-files")).concat();
    fs::write(folder.join("crate/.koopman-files"), both).unwrap();
    stdout(generator(&folder, &flags(3)));
}

#[cfg(target_os = "linux")]
#[test]
fn a_reader_that_has_gone_is_no_error_and_a_full_disk_is_one() {
    let folder = scratch("streams");
    let run = |output: Stdio| {
        let result = generator(&folder, "--model pendulum --out .").stdout(output).output().unwrap();
        (result.status.code(), String::from_utf8(result.stderr).unwrap())
    };
    let (status, errors) = run(fs::File::create("/dev/full").unwrap().into());
    assert!(
        status == Some(1) && errors.contains("cannot write to standard output") && !errors.contains("panicked"),
        "{errors}"
    );
    let (_, unread) = std::io::pipe().unwrap();
    let (status, errors) = run(unread.into());
    assert!(status == Some(0) && folder.join("src/lib.rs").exists() && !errors.contains("panicked"), "{errors}");
    assert_eq!(
        errors.contains("Symbolica instance"),
        cfg!(feature = "symbolica") && std::env::var("SYMBOLICA_LICENSE").is_err()
    );
}

#[test]
fn text_that_looks_the_same_gives_the_same_files() {
    let composed = answers("turret")
        .replace("turret", "tourelle é")
        .replace("bias = 0", "\"biaisé\" = 0")
        .replace("+ bias", "+ biaisé");
    let pasted =
        composed.replacen('é', "e\u{301}", 2).replace(" = ", "\u{a0}=\u{202f}").replace("[box]", "\u{200b}[box]");
    let [first, second] = [("composed", &composed), ("pasted", &pasted)].map(|(name, text)| {
        let folder = with_model(name, text);
        stdout(generator(&folder, "--model model.toml --out crate"));
        contents(&folder.join("crate"))
    });
    assert!(composed != pasted && first == second);
}

#[test]
fn code_and_findings_use_the_files_own_names() {
    let text = "name = 'arm'\nstates = ['q[3]']\ninputs = ['Tau[3]']\noutputs = ['q']\nparameters.k = [1, 2, 3]\n\
                dynamics.q = 'Tau - k*sin(q[1])'\noperating_point.q = [0, 1, 0]";
    let folder = with_model("own_names", text);
    let printed = stdout(generator(&folder, "--model model.toml --c --out ."));
    assert!(printed.contains("Equilibrium: q[1] = 1, Tau[0] = 0.841471") && !printed.contains("q_y"), "{printed}");
    let (rust, c) = (read(&folder, "src/dynamics.rs"), read(&folder, "c/arm.c"));
    assert!(rust.contains("let [_, q_1, ..] = *state;") && rust.contains("let q_2_rate = Tau_2 - "), "{rust}");
    assert!(c.contains("const arm_real q_1 = state[1];") && c.contains("rate[2] = q_2_rate;"), "{c}");
    // Programs know a 3-vector's parts by their axes.
    let root = read(&folder, "src/lib.rs");
    assert!(root.contains(r#"STATES] = ["q_x", "q_y", "q_z"]"#) && root.contains("pub k_y: T"), "{root}");
}
