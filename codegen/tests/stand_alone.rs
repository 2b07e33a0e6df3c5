//! `--model FILE --out DIR`, from a user's file to a crate that runs.

mod common;

use std::fs;
use std::process::Stdio;

use common::{cargo, generator, refusal, scratch, stdout};

const AWKWARD_NAMES: &str = r#"
name = "fn"
states = ["θ", "type", "x", "X"]
inputs = ["Self", "u"]
outputs = ["θ", "x"]
[parameters]
self = 2
K = 3
k = 5
"Ω" = 7
weights = 11
T = 13
_ = 17
[dynamics]
"θ" = "type"
type = "self*Self + K*θ + k/Ω"
x = "X"
X = "(weights + T*_)*u - x^3"
"#;

#[test]
fn the_eval_example_prints_three_lines() {
    let folder = scratch("eval");
    stdout(generator(&folder, "--model pendulum --order 2 --out ."));
    let eval = |arguments: &str| cargo(&folder, &format!("run -q --example eval -- {arguments}"));
    assert_eq!(stdout(eval("theta=0 omega=1 mass=2 --beta 3,1")), "upsilon: 1\ndrift: 3\nb_low: 2\n");
    assert!(refusal(eval("thta=0 --beta 3,1")).contains("unknown name `thta`"));
    assert!(refusal(eval("--beta 3")).contains("needs 2 weight(s), found 1"));
    assert!(refusal(eval("mass=0 --beta 3,1")).contains("not defined at these values"));
    assert!(fs::read_to_string(folder.join("certificate.md")).unwrap().contains("`length` must not vanish"));
}

#[test]
fn awkward_names_compile_without_a_warning() {
    let folder = scratch("names");
    fs::write(folder.join("model.toml"), AWKWARD_NAMES).unwrap();
    stdout(generator(&folder, "--model model.toml --lengths 3,2 --out ."));
    let mut eval = cargo(&folder, "run -q --example eval -- θ=1 type=2 x=3 X=4 K=4 Ω=10 --beta 1,1,2 --beta 5,1");
    eval.env("RUSTFLAGS", "-Dwarnings");
    assert_eq!(stdout(eval), "upsilon: 12 19\ndrift: 6.5 20\nb_low: 2 0 0 232\n");
}

#[test]
fn only_its_own_unedited_files_are_overwritten() {
    let folder = scratch("overwrite");
    let (write, read) = (
        |order| generator(&folder, &format!("--model spacecraft --order {order} --out .")),
        |file| fs::read_to_string(folder.join(file)).unwrap(),
    );
    fs::write(folder.join("Cargo.toml"), "mine").unwrap();
    assert!(refusal(write(2)).contains("Cargo.toml: the generator did not write it"));
    assert_eq!((read("Cargo.toml").as_str(), fs::read_dir(&folder).unwrap().count()), ("mine", 1));

    fs::rename(folder.join("Cargo.toml"), folder.join("notes.txt")).unwrap();
    stdout(write(3));
    stdout(write(2));
    let before = read("src/lib.rs");
    fs::write(folder.join("src/lift.rs"), "edited").unwrap();
    assert!(refusal(write(3)).contains("lift.rs: it has been edited"));
    assert_eq!([read("src/lib.rs"), read("src/lift.rs"), read("notes.txt")], [before, "edited".into(), "mine".into()]);
}

#[test]
fn two_runs_at_once_both_finish_and_agree() {
    let folder = scratch("concurrent");
    let start = |out| {
        generator(&folder, &format!("--model two_link_arm --order 3 --out {out}"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    for mut run in ["a", "a", "b"].map(start) {
        assert!(run.wait().unwrap().success());
    }
    let [a, b] = ["a", "b"].map(|out| fs::read(folder.join(out).join(".koopman-files")).unwrap());
    assert_eq!(a, b, "every file's checksum");
}

#[test]
fn a_refused_model_writes_nothing() {
    let folder = scratch("refused");
    let error = refusal(generator(&folder, "--model quadrotor --order 3 --out crate --report report.json"));
    assert!(error.contains("singular at the operating point") && error.contains("order 4 is the lowest"), "{error}");
    assert!(refusal(generator(&folder, "--model pendulun --out crate")).contains("did you mean `pendulum`"));
    assert!(refusal(generator(&folder, "--model pendulum --order 17 --out crate")).contains("from 1 to 16"));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn fused_and_vector_code_agree_with_the_plain_code() {
    const PROGRAM: &str = "
        use kinks_model::Kernel;
        fn main() {
            let states: [[f32; 5]; 8] = std::array::from_fn(|lane| [0.99, -0.4, 0.002, 0.7, 0.3].map(|part| part * lane as f32 / 7.0));
            let vectors = std::array::from_fn(|at| wide::f32x8::from(states.map(|state| state[at])));
            let all = Kernel::new(&Default::default(), &[[wide::f32x8::ONE; 3]; 2]).evaluate(&vectors).upsilon[1].to_array();
            for (state, lane) in states.iter().zip(all) {
                println!(\"{lane} {}\", Kernel::new(&Default::default(), &[[1.0_f32; 3]; 2]).evaluate(state).upsilon[1]);
            }
        }";
    let folder = scratch("options");
    fs::write(folder.join("kinks.toml"), include_str!("models/kinks.toml")).unwrap();
    let run = |flags: &str, features: &str| {
        stdout(generator(&folder, &format!("--model kinks.toml --order 3 --out . {flags}")));
        fs::write(folder.join("examples/lanes.rs"), PROGRAM).unwrap();
        common::numbers(&stdout(cargo(&folder, &format!("run -q --example lanes{features}"))))
    };
    let (plain, fused) = (run("--simd", ""), run("--simd --fma --c", " --features std"));
    assert!(fs::read_to_string(folder.join("c/kinks.c")).unwrap().matches("kinks_mul_add_of(").count() > 10);
    assert_eq!(plain.len(), 16);
    for (at, value) in plain.iter().chain(&fused).enumerate() {
        assert!((value - plain[(at % 16) | 1]).abs() < 1e-5, "{plain:?} {fused:?}");
    }
}

#[test]
fn vectors_round_a_fused_product_once_with_or_without_the_instruction() {
    const PROGRAM: &str = "
        use pendulum_model::Real;
        fn main() {
            let [x, y, z] = [1.0 + f32::EPSILON, 1.0 - f32::EPSILON, -1.0].map(wide::f32x8::splat);
            println!(\"{} {}\", Real::mul_add_of(x, y, z).to_array()[5] / f32::EPSILON.powi(2), (x * y + z).to_array()[5]);
        }";
    let folder = scratch("fused_vectors");
    stdout(generator(&folder, "--model pendulum --out . --simd --fma"));
    fs::write(folder.join("examples/lanes.rs"), PROGRAM).unwrap();
    assert_eq!(stdout(cargo(&folder, "run -q --example lanes")), "-1 0\n");
}

#[test]
fn vector_angles_and_roots_agree_with_the_scalar_ones_at_every_scale() {
    const MODEL: &str = r#"
        name = "angles"
        states = ["p", "v"]
        inputs = ["u"]
        outputs = ["atan2(p, 2 + v^2) + atan(p) + sqrt(1 + p^2)"]
        dynamics = { p = "v", v = "u" }"#;
    const PROGRAM: &str = r#"
        use angles_model::Real;
        fn all<T: Real>(x: T, y: T) -> [T; 4] {
            [T::atan_of(x), T::atan2_of(x, y), T::inverse_root_of(x, 1), T::inverse_root_of(x, 5)]
        }
        macro_rules! compare { ($scalar:ty, $vector:ty) => {
            let sizes: [$scalar; 12] = [0.0, 1e-30, 1e-14, 1e-3, 0.41, 0.42, 0.67, 1.0, 2.4, 2.5, 1e9, 1e30];
            let values = || sizes.into_iter().flat_map(|size| [size, -size]);
            for (x, y) in values().flat_map(|x| values().map(move |y| (x, y))) {
                for (vector, scalar) in all(<$vector>::splat(x), <$vector>::splat(y)).into_iter().zip(all(x, y)) {
                    let lane = vector.to_array()[1];
                    let agrees = (lane - scalar).abs() <= 4.0 * <$scalar>::EPSILON * scalar.abs() + <$scalar>::MIN_POSITIVE;
                    println!("{} at {x:e}, {y:e}: {lane:e}, {scalar:e}", agrees || lane.is_nan() && scalar.is_nan());
                }
            }
        }}
        fn main() {
            compare!(f32, wide::f32x8);
            compare!(f64, wide::f64x4);
        }"#;
    let folder = scratch("vector_functions");
    fs::write(folder.join("angles.toml"), MODEL).unwrap();
    stdout(generator(&folder, "--model angles.toml --order 2 --out . --simd"));
    fs::write(folder.join("examples/lanes.rs"), PROGRAM).unwrap();
    let lines = stdout(cargo(&folder, "run -q --example lanes"));
    let wrong: Vec<&str> = lines.lines().filter(|line| !line.starts_with("true")).collect();
    assert!(lines.lines().count() == 2 * 24 * 24 * 4 && wrong.is_empty(), "{wrong:#?}");
}
