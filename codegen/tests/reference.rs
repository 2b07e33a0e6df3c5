//! Compiled output against values that were computed elsewhere, in exact arithmetic from the world-frame equations.

mod common;

use common::{cargo, generator, scratch, stdout};
use serde_json::Value;

/// Takes parameters, weights and states, and prints everything that the reference holds.
const PRINTER: &str = r#"
fn main() {
    let mut given = std::env::args().skip(1).map(|word| word.parse::<f64>().unwrap());
    let parameters = model::Parameters::from_array(std::array::from_fn(|_| given.next().unwrap()));
    let weights = std::array::from_fn(|_| std::array::from_fn(|_| given.next().unwrap()));
    let x = std::array::from_fn(|_| given.next().unwrap());
    let model::Reduced { upsilon, drift, b_low } = model::Kernel::new(&parameters, &weights).evaluate(&x);
    let chains = model::Lift::new(&parameters).evaluate(&x).members;
    let remainder = model::Remainder::new(&parameters, &weights).evaluate(&x);
    println!("[{chains:?}, {upsilon:?}, {drift:?}, {remainder:?}, {b_low:?}]");
}"#;

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}

/// Gives the kernel's operations.
fn check(name: &str, order: u64) -> u64 {
    let reference: Value =
        serde_json::from_slice(&std::fs::read(format!("tests/reference/{name}.json")).unwrap()).unwrap();
    let folder = scratch(&format!("{name}-{order}"));
    stdout(generator(&folder, &format!("--model {name} --order {order} --out . --report report.json")));
    std::fs::write(folder.join("examples/print.rs"), format!("use {name}_model as model;{PRINTER}")).unwrap();
    let cases: Vec<&Value> =
        reference["cases"].as_array().unwrap().iter().filter(|case| case["order"] == order).collect();
    assert_eq!(cases.len(), 3);
    for case in cases {
        let given = [
            &reference["mass"],
            &reference["inertia"],
            &case["beta"],
            &case["nu"],
            &case["p0"],
            &case["v0"],
            &case["g0"],
        ];
        let mut print = cargo(&folder, "run -q --example print --");
        print.args(given.into_iter().flat_map(numbers).map(|number| number.to_string()));
        let printed: Value = serde_json::from_str(&stdout(print)).unwrap();
        for (at, key) in ["chains", "upsilon", "drift", "remainder", "b_low"].into_iter().enumerate() {
            let (found, expected) = (numbers(&printed[at]), numbers(&case[key]));
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.into_iter().zip(expected) {
                let allowed = 1e-12 * if expected == 0.0 { 1.0 } else { expected.abs() };
                assert!((found - expected).abs() <= allowed, "{key}: {found}, not {expected}");
            }
        }
    }
    let report: Value = serde_json::from_slice(&std::fs::read(folder.join("report.json")).unwrap()).unwrap();
    assert_eq!(report["dimension"], order * if name == "quadrotor" { 4 } else { 6 });
    report["operations"].as_u64().unwrap()
}

#[test]
fn quadrotor_at_orders_4_to_6() {
    assert!(check("quadrotor", 4) <= 480);
    check("quadrotor", 5);
    assert!(check("quadrotor", 6) <= 1600);
}

#[test]
fn quadrotor_at_order_8() {
    assert!(check("quadrotor", 8) <= 3300);
}

#[test]
fn rigid_body_at_orders_2_and_4() {
    check("rigid_body", 2);
    check("rigid_body", 4);
}
