//! A generated `Controller` in Rust, on a reactor that is written here and not generated.

use koopman_trials::reactor::Controller;
use koopman_trials::reactor::controller::{PERIOD, StepError, Target};

/// The concentration at each step. `cooling` scales the heat transfer, which the controller does not know.
fn run(
    controller: &mut Controller<f32>,
    state: &mut [f64; 2],
    cooling: f64,
    steps: usize,
    target: impl Fn(f64) -> Option<Target<f32>>,
) -> Vec<f64> {
    let step = |step: usize| {
        let aim = target(step as f64 * PERIOD);
        let [jacket] = controller.step(&state.map(|value| value as f32), aim.as_ref(), PERIOD as f32).unwrap();
        assert!((250.0..=350.0).contains(&jacket));
        let before = state[0];
        for _ in 0..50 {
            let [concentration, temperature] = *state;
            let reaction = 7.2e10 * (-8750.0 / temperature).exp() * concentration;
            state[0] += PERIOD / 50.0 * (1.0 - concentration - reaction);
            state[1] += PERIOD / 50.0
                * (350.0 - temperature
                    + 5e4 / 239.0 * reaction
                    + cooling * 5e4 / 23900.0 * (f64::from(jacket) - temperature));
        }
        before
    };
    (0..steps).map(step).collect()
}

fn constant(concentration: f32) -> Option<Target<f32>> {
    let mut target = Controller::holding();
    target[0][0] = concentration;
    Some(target)
}

#[test]
fn integral_action_removes_the_offset_of_a_wrong_parameter() {
    let mut state = [0.7, 335.0];
    run(&mut Controller::new(), &mut state, 0.85, 4000, |_| None);
    assert!((state[0] - 0.5).abs() < 1e-4, "{state:?}");
}

#[test]
fn it_goes_to_a_new_target_and_follows_a_moving_one() {
    let (mut controller, mut state) = (Controller::new(), [0.5, 350.0]);
    run(&mut controller, &mut state, 1.0, 5000, |_| constant(0.8));
    assert!((state[0] - 0.8).abs() < 1e-3, "{state:?}");
    let wave =
        |time: f64, k: usize| f64::from(k == 0) * 0.6 + 0.1 * (time + k as f64 * std::f64::consts::FRAC_PI_2).sin();
    let found =
        run(&mut controller, &mut state, 1.0, 6000, |time| Some([std::array::from_fn(|k| wave(time, k) as f32)]));
    assert!((4500..6000).all(|step| (found[step] - wave(step as f64 * PERIOD, 0)).abs() < 5e-4));
}

#[test]
fn a_target_out_of_reach_winds_nothing_up() {
    let settled_after = |held: usize| {
        let (mut controller, mut state) = (Controller::new(), [0.5, 350.0]);
        run(&mut controller, &mut state, 1.0, held, |_| constant(1.2));
        run(&mut controller, &mut state, 1.0, 6000, |_| None)
            .iter()
            .rposition(|found| (found - 0.5).abs() > 0.01)
            .unwrap()
    };
    let [brief, long] = [6000, 60_000].map(settled_after);
    assert!(brief < 3000 && long <= brief + brief / 10, "{brief}, {long}");
}

#[test]
fn bad_data_gets_an_error_and_changes_nothing() {
    let mut controller = Controller::<f32>::new();
    controller.step(&[0.4, 355.0], None, 0.001).unwrap();
    let before = controller.clone();
    assert_eq!(controller.step(&[f32::NAN, 350.0], None, 0.001), Err(StepError::State));
    assert_eq!(controller.step(&[0.5, 350.0], constant(f32::INFINITY).as_ref(), 0.001), Err(StepError::Target));
    for dt in [0.0, -1.0, f32::NAN, f32::INFINITY] {
        assert_eq!(controller.step(&[0.5, 350.0], None, dt), Err(StepError::TimeStep));
    }
    assert_eq!(controller, before);
}
