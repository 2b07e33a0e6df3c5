//! From a model file to C that controls a plant which is written by hand.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{flat, generator, numbers, report, run_c, scratch, stdout, with_budget, with_model};

fn generated(name: &str, model: &str) -> PathBuf {
    let folder = scratch(name);
    stdout(generator(&folder, &format!("--model {model} --out . --report report.json")));
    folder
}

fn trial(folder: &Path, name: &str, source: &str) -> Vec<f64> {
    fs::write(folder.join("trial.c"), source).unwrap();
    numbers(&run_c(folder, &format!("-D{}_SINGLE trial.c", name.to_uppercase())))
}

#[test]
fn the_cart_pole_recovers_from_more_than_lqr_at_the_same_cost_nearby() {
    let model = with_budget(include_str!("../models/cart_pole.toml"), 0.1);
    let folder = with_model("cart_pole", &model);
    stdout(generator(&folder, "--model model.toml --out . --report report.json"));
    let [ours, our_cost, lqr, lqr_cost] = trial(&folder, "cart_pole", include_str!("closed_loop/cart_pole.c"))[..]
    else {
        panic!()
    };
    assert!(ours >= lqr + 40.0 && (our_cost / lqr_cost - 1.0).abs() < 0.01, "{ours} {lqr} {our_cost} {lqr_cost}");
    let claimed = report(&folder)["design"]["recovered"].as_f64().unwrap();
    assert!((claimed - ours / 400.0).abs() < 0.04, "{claimed}");
    let design = &report(&folder)["design"];
    let [tuned, bryson] = ["tuned_linear_recovered", "lqr_recovered"].map(|key| design[key].as_f64().unwrap());
    assert!(
        tuned > bryson + 0.08 && claimed > tuned && design["operations"].as_u64() <= Some(2500),
        "{tuned} {bryson}"
    );

    let alone = with_model("cart_pole_on_one_thread", &model);
    let mut again = generator(&alone, "--model model.toml --out .");
    again.env("RAYON_NUM_THREADS", "1");
    stdout(again);
    let [first, second] = [&folder, &alone].map(|folder| fs::read(folder.join(".koopman-files")).unwrap());
    assert_eq!(first, second, "every file's checksum");
}

#[test]
fn the_unicycle_follows_a_circle_and_stops_within_its_limits() {
    let found = trial(&generated("unicycle", "unicycle"), "unicycle", include_str!("closed_loop/unicycle.c"));
    assert!(found[0] < 0.002 && found[1] <= 1.0 && found[2] < 0.05 && found[3..] == [1.0, 0.0], "{found:?}");
}

#[test]
fn each_example_ends_at_its_equilibrium_in_both_precisions() {
    let models = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models");
    for (name, tuning) in [
        ("boost", ""),
        ("four_tanks", "settling_time = 300"),
        ("submersible", "poles = ['-0.4+0.2i']"),
        ("boost", "q = [1, 2]\nr = 500"),
    ] {
        let folder = scratch(&format!("example_{name}"));
        let text = fs::read_to_string(models.join(format!("{name}.toml"))).unwrap();
        fs::write(folder.join("model.toml"), text.replace("[design]", &format!("[design]\n{tuning}"))).unwrap();
        stdout(generator(&folder, "--model model.toml --order 3 --out . --report report.json"));
        let rest = flat(&report(&folder)["equilibrium"]);
        for precision in [format!("-D{}_SINGLE", name.to_uppercase()), "-DDOUBLE".into()] {
            let table = run_c(&folder, &format!("{precision} c/example.c c/{name}.c"));
            let last = numbers(table.lines().last().unwrap());
            assert!(
                last[1..].iter().zip(&rest).all(|(found, rest)| (found - rest).abs() < 0.01 * (1.0 + rest.abs())),
                "{table}"
            );
        }
        if tuning.starts_with("poles") {
            let pole = &report(&folder)["design"]["poles"][0];
            assert!((pole[0].as_f64().unwrap() + 0.4).abs() + (pole[1].as_f64().unwrap() - 0.2).abs() < 1e-9, "{pole}");
        }
    }
}
