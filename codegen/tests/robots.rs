//! Robots from URDF files. `drop_in/test_robots.py` holds them to Pinocchio and MuJoCo.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{flat, generator, numbers, read, refusal, report, run_c, stdout, with_model};

fn crane() -> String {
    read(Path::new(env!("CARGO_MANIFEST_DIR")), "tests/robots/crane.urdf")
}

fn with_robot(name: &str, urdf: &str, rest: &str) -> PathBuf {
    let folder = with_model(&format!("robot-{name}"), &format!("robot = 'parts/robot.urdf'\n{rest}"));
    fs::create_dir(folder.join("parts")).unwrap();
    fs::write(folder.join("parts/robot.urdf"), urdf).unwrap();
    folder
}

/// A cart of 2 kg on a rail, with a rod of 0.5 kg whose centre is 0.4 m above its pivot.
const CART_POLE: &str = r#"<robot name="cart"><link name="rail"/>
  <link name="cart"><inertial><mass value="2"/><inertia ixx="1" iyy="1" izz="1"/></inertial></link>
  <link name="rod"><inertial><origin xyz="0 0 0.4"/><mass value="0.5"/><inertia ixx="0.03" iyy="0.03" izz="0.001"/></inertial></link>
  <joint name="slide" type="prismatic"><parent link="rail"/><child link="cart"/><limit lower="-1" upper="1" effort="40"/>
    <dynamics damping="0.7" friction="0.2"/></joint>
  <joint name="pivot" type="continuous"><parent link="cart"/><child link="rod"/><axis xyz="0 1 0"/></joint></robot>"#;

#[test]
fn the_dynamics_are_lagranges_with_a_payload_a_rotor_and_an_idle_joint() {
    let rest = "parameters.load = 0.3\njoints.pivot = { driven = false, rotor_inertia = 0.01 }\n\
                payloads.rod = { mass = 'load', centre = [0, 0, 0.8], inertia = [0, 0.002, 0] }";
    let folder = with_robot("lagrange", CART_POLE, rest);
    stdout(generator(&folder, "--model model.toml --out . --report report.json"));
    assert_eq!(report(&folder)["joints"], serde_json::json!(["slide", "pivot"]));
    let main = r#"#include <stdio.h>
        #include "cart.h"
        int main(void) {
            const double load = 0.6, state[] = {0.1, 0.7, -0.5, 2.0}, force = 3.0;
            double rate[4];
            cart_dynamics own;
            cart_dynamics_prepare(&own, &load);
            cart_dynamics_evaluate(&own, state, &force, rate);
            return printf("%.15f %.15f", rate[2], rate[3]) < 0;
        }"#;
    fs::write(folder.join("main.c"), main).unwrap();
    let [cart, rod] = numbers(&run_c(&folder, "main.c c/cart.c"))[..] else { panic!() };
    let (mass, moment, inertia) = (3.1, 0.5 * 0.4 + 0.6 * 0.8, 0.03 + 0.5 * 0.16 + 0.6 * 0.64 + 0.002 + 0.01);
    let (sine, cosine) = 0.7_f64.sin_cos();
    assert!((mass * cart + moment * (cosine * rod - sine * 4.0) - (3.0 + 0.7 * 0.5 + 0.2)).abs() < 1e-12);
    assert!((moment * (cosine * cart - 9.81 * sine) + inertia * rod).abs() < 1e-12);
}

#[test]
fn an_arm_takes_its_limits_from_its_file_and_keeps_them() {
    let rest = "joints.type.locked = 0.5\n[design]\nrate = 200\nlimits.reach = [0.05, 0.25]\n[scenarios.beyond]\nduration = 4\n\
                targets = [2, '3*t', 1]\nloads.luff_effort = 5\nlimits.luff = [-0.4, 1.2]\nlimits.reach = [0.05, 0.25]\n\
                limits.luff_effort = [-60, 60]\nlimits.joint_1_slew = { min = 1.999, max = 2.001, from = 3 }";
    let folder = with_robot("arm", &crane(), rest);
    let said = stdout(generator(&folder, "--model model.toml --report report.json"));
    assert!(
        said.contains("inertia of the link `weight`") && said.contains("right angle") && !said.contains("`jib`"),
        "{said}"
    );
    let report = report(&folder);
    assert_eq!(report["joints"], serde_json::json!(["1/slew", "luff", "reach"]));
    assert!((flat(&report["equilibrium"])[1] - 0.4).abs() < 1e-12 && report["design"]["reached"]["share"] == 1.0);
}

#[test]
fn what_is_not_supported_is_refused_with_its_cure() {
    let long: String = (0..13).map(|at| format!(r#"<link name="{}"/><joint name="j{at}" type="continuous"><parent link="{at}"/><child link="{}"/></joint>"#, at + 1, at + 1)).collect();
    let changed = |old: &str, new: &str| CART_POLE.replacen(old, new, 1);
    let cases = [
        (changed("<link", "<xacro:include filename='a'/><link"), "", "xacro robot.urdf.xacro"),
        (changed("0.4", "${length}"), "", "holds xacro"),
        (changed("prismatic", "floating"), "", "only a fixed base"),
        (changed("<axis", "<mimic joint='slide'/><axis"), "", "\"slide\" = { locked = 0 }"),
        (changed("<axis", "<mimic joint='slide'/><axis"), "joints.slide.locked = true", "no joint of this robot moves"),
        (format!("<robot><link name='0'/>{long}</robot>"), "", "13 joints move"),
        (changed("0.4", "0,4"), "", "robot.urdf:3:30: `xyz` is 3 finite number(s)"),
        (changed("child link=\"rod", "child link=\"rdo"), "", "did you mean `rod`"),
        (changed("child link=\"rod", "child link=\"cart"), "", "child of two joints"),
        (changed("parent link=\"rail", "parent link=\"rod"), "", "closed loop"),
        (changed("<link", "<link name='stray'/><link"), "", "no joints connect"),
        (changed("0 1 0", "0 0 0"), "", "axis has no length"),
        (changed("0.5", "0").replace("0.03", "0"), "", "`pivot` moves no inertia"),
        (changed("</robot>", ""), "", "not XML"),
        ("<a>".repeat(100_000), "", "levels of nesting"),
        ("<mujoco/>".into(), "", "not URDF"),
        (CART_POLE.into(), "joints.pivto.locked = 0", "did you mean `pivot`"),
        (CART_POLE.into(), "payloads.rod.mass = -1", "0 or more"),
        (CART_POLE.into(), "states = ['x']", "brings its own"),
        (CART_POLE.into(), "design.rate = 100", "`pivot_effort` has no limits"),
    ];
    for (urdf, rest, cause) in cases {
        let message = refusal(generator(&with_robot("refused", &urdf, rest), "--model model.toml"));
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn a_users_own_build_files_are_left_alone() {
    let folder = with_robot("yielding", CART_POLE, "");
    fs::write(folder.join("CMakeLists.txt"), "project(mine)").unwrap();
    stdout(generator(&folder, "--model parts/robot.urdf --out ."));
    assert!(
        read(&folder, "CMakeLists.txt") == "project(mine)" && read(&folder, "pyproject.toml").contains("cart-model")
    );
}
