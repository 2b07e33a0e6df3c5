//! What errors say, and that limits hold.

use koopman_codegen::{Model, Order, generate};

const PENDULUM: &str = include_str!("../models/pendulum.toml");

fn with_rate(expression: &str) -> String {
    format!(
        "name = 'm'\nstates = ['x']\ninputs = ['u']\noutputs = ['x']\n[definitions]\nw = 'cross(v, [0, 0, 1])'\n\
         v = '[x, 1, 3]'\n[dynamics]\nx = 'u + ({expression})'"
    )
}

fn refusal(text: &str) -> String {
    Model::from_text("m.toml", text).and_then(|model| generate(&model, &Order::All(2))).err().expect(text).to_string()
}

#[test]
fn errors_give_the_place_the_cause_and_a_fix() {
    let cases = [
        ("sin(theta)", "sin(thta)", "13:27: unknown symbol `thta`", "did you mean `theta`"),
        ("sin(theta)", "sine(theta)", "13:23: unknown function `sine`", "did you mean `sin`"),
        ("[dynamics]", "[dynamic]", "11:2: unknown key `dynamic`", "did you mean `dynamics`"),
        ("theta = \"omega\"\n", "", "11:1: missing equation for the state `theta`", "add its time derivative"),
        ("sin(theta)", "asinh(theta)", "13:23: unknown function `asinh`", "asin, acos"),
        ("sin(theta)", "([1, 2] + [1, 2, 3])[0]", "13:", "a vector of 2"),
        ("sin(theta)", "([[1, 2], [3, 4]] @ [1, 2, 3])[0]", "13:", "a vector of 3"),
        ("sin(theta)", "[1, theta][2]", "13:34:", "out of range"),
        ("sin(theta)", "solve([[1, 2], [2, 4]], [1, theta])[0]", "13:23:", "singular"),
        ("sin(theta)", "solve([[1, 0], [0, omega]], [1, theta])[0]", "13:23:", "is singular at the operating point"),
        (
            "outputs = [\"theta\"",
            "outputs = [\"theta\", \"omega\"",
            "5:11: the model has 2 output(s) and 1 input(s)",
            "one output per input",
        ),
        (
            "+ torque/",
            "+ 0*torque/",
            "4:10: at order 2, B_low is singular everywhere: the input `torque`",
            "choose outputs",
        ),
        (
            "+ torque/",
            "+ sin(theta)*torque/",
            "4:10: at order 2, B_low is singular at the operating point",
            "move [operating_point]",
        ),
        (
            "-9.81/length",
            "-9.81/omega",
            "13:16: division by zero: `omega` vanishes at the operating point",
            "change [operating_point]",
        ),
        ("length*sin", "length sin", "13:23: expected an operator", "write 2*x"),
        ("mass = 1.0", "omega = 1.0", "8:1: `omega` is declared twice", "rename one"),
        ("\"omega\"\nomega", "omega\nomega", "12:9: ", "expressions in quotes"),
    ];
    for (right, wrong, place_and_cause, fix) in cases {
        let error = refusal(&PENDULUM.replacen(right, wrong, 1));
        assert!(error.starts_with(&format!("m.toml:{place_and_cause}")) && error.contains(fix), "{wrong}\n{error}");
    }
}

#[test]
fn an_output_that_repeats_another_is_named() {
    let arm =
        include_str!("../models/two_link_arm.toml").replace("outputs = [\"q1\", \"q2\"]", "outputs = [\"q1\", \"m1\"]");
    assert!(refusal(&arm).contains("singular everywhere: no input moves the Υ of `m1`"));
}

#[test]
fn input_past_a_limit_is_refused() {
    let many_states = (0..65).map(|index| format!("'x{index}'")).collect::<Vec<_>>().join(",");
    let cases = [
        (with_rate(&format!("{}x{}", "(".repeat(50_000), ")".repeat(50_000))), "nesting is limited to 64"),
        (with_rate(&format!("{}x", "-".repeat(50_000))), "nesting is limited to 64"),
        (with_rate("x^65"), "limited to ±64"),
        (with_rate("9^9^9^9"), "limited to ±64"),
        (with_rate("1e999999"), "limited to ±38"),
        (with_rate(&"1".repeat(100_000)), "limited to 64 digits"),
        (with_rate(&(0..18_000).map(|k| format!("sin({k}*x)")).collect::<Vec<_>>().join("+")), "50000 distinct"),
        (with_rate("x").replace("['x']", &format!("[{many_states}]")), "limited to 64 states"),
        (with_rate("x").replace("[x, 1, 3]", "w"), "in terms of itself"),
        (with_rate("x").replace("['x']", "['x[65]']"), "from 1 to 64"),
        (with_rate(&format!("solve(diag([{0}]), [{0}])[0]", ["1 + x"; 17].join(","))), "limited to 16 rows"),
        (" ".repeat(1 << 20), "limited to 262144 bytes"),
    ];
    for (text, limit) in cases {
        let error = refusal(&text);
        assert!(error.contains(limit) && error.len() < 2000, "{limit}\n{error}");
    }
}

#[test]
fn a_design_that_cannot_work_is_refused_with_its_cause() {
    let (cart_pole, reactor) = (include_str!("../models/cart_pole.toml"), include_str!("../models/reactor.toml"));
    let hidden = |rate: &str| {
        cart_pole.replace("\"omega\"]", "\"omega\", \"z\"]").replace("[dynamics]", &format!("[dynamics]\nz = '{rate}'"))
    };
    let cases = [
        (reactor.replace("[250, 350]", "[305, 350]"), "it needs `Tc` = 300.001, outside [305, 350]"),
        (cart_pole.replace("rate = 100", "rate = 2"), "a rate of 2 is too slow for the unstable pole at +4.65"),
        (hidden("0.3*z"), "the mode at +0.3 does not settle, and is out of the inputs' reach"),
        (cart_pole.replace("rate = 100", "rate = 100\npoles = [-1, -2]"), "2 pole(s) here, and the inputs reach 4"),
        (cart_pole.replace("rate = 100", "rate = 100\nq = [0, 1, 0, 1]\nr = 1"), "a weight in `q`"),
        (
            include_str!("../models/unicycle.toml").replace("rate = 100", "rate = 2"),
            "too slow for a settling time of 2",
        ),
    ];
    for (text, cause) in cases {
        let error = refusal(&text);
        assert!(error.starts_with("m.toml:") && error.contains(cause), "{cause}\n{error}");
    }
}

#[test]
fn a_build_script_gets_an_error_for_a_check_that_fails() {
    let error = refusal(&include_str!("../models/motor_drive.toml").replace("phase_margin = 60", "phase_margin = 85"));
    assert!(error.starts_with("m.toml:") && error.contains("`phase_margin` at least 85"), "{error}");
}

#[test]
fn a_rig_that_cannot_work_is_refused_with_its_cause() {
    let rail = include_str!("../models/rail_pendulum.toml");
    let cases = [
        (
            "x = { resolution = 2.3e-5 }\n",
            "",
            "the mode at 0 does not settle, and these sensors cannot see it",
            "it shows in `x`",
        ),
        ("x = { resolution", "x = { reads = 'sqrt(x - 1)', resolution", "", "operating point"),
        ("x = { resolution", "x = { nosie = 1, resolution", "unknown key `nosie`", "did you mean `noise`"),
        ("resolution = 2.3e-5", "noise = -1", "`noise`", ""),
        ("delay = 0.01", "search.budget = 1e9", "a `budget` is a factor on the usual work", "at most 20"),
        ("delay = 0.01", "search.seed = 0.5", "a `seed` is a whole number", ""),
        ("drag = 0.3", "darg = 0.3", "`darg`", "did you mean `drag`"),
        ("delay = 0.01", "delay = 2", "this delay is 400 steps long", "not a count of steps"),
        (
            "rate = 200\ndelay = 0.01",
            "rate = 50\ndelay = 1",
            "too long for the unstable pole at +4.83",
            "a delay under",
        ),
        ("x = [-0.4, 0.4] }", "x = [0.1, 0.4] }", "this limit leaves no room round the equilibrium", "widen"),
        ("x = [-0.4, 0.4] }", "cart = [0, 4] }", "no input moves `cart`", "[box]"),
        ("angles = [\"theta\"]", "angles = [\"v\"]", "a whole turn of `v` changes the rate of `x`", "radians"),
        ("angles = [\"theta\"]", "quaternions = [[\"x\", \"theta\", \"v\", \"omega\"]]", "quaternion", ""),
    ];
    for (right, wrong, cause, fix) in cases {
        let error = refusal(&rail.replacen(right, wrong, 1));
        assert!(error.starts_with("m.toml:") && error.contains(cause) && error.contains(fix), "{wrong}\n{error}");
    }
    let hidden = "name = 'm'\nstates = ['x', 'y']\ninputs = ['u']\noutputs = ['x']\ndynamics = { x = 'u - x', y = '2*y + u' }\n\
                  sensors.x.noise = 0.1\ndesign = { rate = 100, limits.u = [-9, 9], settling_time = 2 }";
    assert!(
        refusal(hidden).contains("the mode at +2 is unstable, and these sensors cannot see it"),
        "{}",
        refusal(hidden)
    );
}
