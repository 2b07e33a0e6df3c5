//! What earlier releases wrote, in `released/`, is regenerated in place, and programs written for it still run.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{answers, cargo, generator, numbers, read, report, run_c, stdout, with_model};
use serde_json::Value;

/// A copy of a released crate, beside its model.
fn copy_of(version: &str, name: &str, model: &str) -> (PathBuf, Value) {
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(version);
    let (folder, record) =
        (with_model(&format!("upgrade_{version}"), model), read(&released.join(name), ".koopman-files"));
    for file in record.lines().filter_map(|line| Some(line.split_once(' ')?.1)).chain([".koopman-files"]) {
        fs::create_dir_all(folder.join(file).parent().unwrap()).unwrap();
        fs::copy(released.join(name).join(file), folder.join(file)).unwrap();
    }
    fs::copy(released.join("report.json"), folder.join("report.json")).unwrap();
    (folder, report(&released))
}

fn agree(new: &[f64], old: &[f64], tolerance: f64) -> bool {
    new.len() == old.len() && new.iter().zip(old).all(|(new, old)| (new - old).abs() <= tolerance * old.abs())
}

#[test]
fn a_crate_of_the_first_release_is_regenerated_in_place_and_its_report_keeps_its_keys() {
    let (folder, old) = copy_of("v1", "levitator", include_str!("models/levitator.toml"));
    let eval = || numbers(&stdout(cargo(&folder, "run -q --example eval -- gap=0.004 v=0.1 current=0.5 --beta 3,2,1")));
    let before = eval();
    let printed = stdout(generator(&folder, "--model model.toml --order 3 --out . --report report.json"));
    assert!(before.len() == 3 && agree(&eval(), &before, 1e-12) && printed.contains("still order 3"), "{printed}");
    let new = report(&folder);
    assert!(["model", "lengths", "dimension"].iter().all(|key| old[key] == new[key]) && new["operations"].is_u64());
}

/// Every key is still there, with a value of its kind.
fn keeps_keys(new: &Value, old: &Value) -> bool {
    match old.as_object() {
        Some(old) => old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps_keys(new, old))),
        None => std::mem::discriminant(new) == std::mem::discriminant(old),
    }
}

#[test]
fn programs_for_a_controller_of_the_second_release_get_the_same_answers() {
    const RUST: &str = r#"
        use turret_model::controller::{DERIVATIVES, INPUTS, PERIOD, StepError, Target};
        use turret_model::{Controller, Dual, Kernel, Parameters, Real, STATE_NAMES};
        fn main() {
            let (mut controller, target): (Controller<f64>, [[f64; 4]; INPUTS]) = (Controller::new(), [[0.1, 0.0, 0.0, 0.0]]);
            for aim in [None, Some(&target), Some(&Controller::holding())] {
                println!("{}", controller.clone().step(&[0.3, -0.2], aim, PERIOD).unwrap()[0]);
            }
            // A moving target had other gains than the file asks for, so its answer has been corrected.
            let moving: Target<f64> = [[0.1; DERIVATIVES]];
            assert!(controller.step(&[0.3, -0.2], Some(&moving), PERIOD).unwrap()[0].abs() < 12.0);
            assert_eq!((controller.step(&[0.0; 2], None, 0.0), STATE_NAMES), (Err(StepError::TimeStep), ["angle", "w"]));
            let kernel = Kernel::new(&Parameters { bias: Dual::constant(1.0) }, &[[Dual::constant(2.0); 2]]);
            println!("{}", kernel.evaluate(&[Dual::with_slope(0.3, 1.0); 2]).upsilon[0].parts()[1]);
        }"#;
    let (folder, old) = copy_of("v2", "turret", &answers("turret"));
    fs::write(folder.join("examples/own.rs"), RUST).unwrap();
    fs::copy(folder.join("c/example.c"), folder.join("own.c")).unwrap();
    let run = || {
        // The first rows: the later ones have decayed to rounding.
        let table = numbers(&run_c(&folder, "own.c c/turret.c"));
        [numbers(&stdout(cargo(&folder, "run -q --example own"))), table[..20].to_vec()].concat()
    };
    let before = run();
    stdout(generator(&folder, "--model model.toml --out . --report report.json"));
    // The table has five digits, and its integral action no longer lags, which can move the last.
    let after = run();
    assert!(before.len() == 24 && agree(&after[..4], &before[..4], 1e-9) && agree(&after, &before, 1e-4), "{after:?}");
    assert!(keeps_keys(&report(&folder), &old) && !keeps_keys(&report(&folder)["design"], &old));
}
