//! Stability verdicts: from new code, from a crate of the first release, and from a model written by hand.

use koopman_controller::reduced::{Compensation, Model, ReducedLaw, Reduction, Stability};
use koopman_controller::{DesignError, bind_model};

bind_model!(Levitator = koopman_trials::levitator);
#[rustfmt::skip]
#[allow(clippy::all, dead_code, unused_attributes, unused_imports)]
#[path = "../../tests/released/v1/levitator/src/lib.rs"]
mod released;

bind_model!(Released = released);
bind_model!(Cart = koopman_trials::cart);
bind_model!(Mirror = koopman_trials::mirror);
bind_model!(Body = koopman_controller::generated::rigid_body);

/// Only the methods that the first release's trait had.
struct ByHand<M>(M);

impl<T, M: Model<T, STATES, 1>, const STATES: usize> Model<T, STATES, 1> for ByHand<M> {
    fn reduce(&self, state: &[T; STATES]) -> Reduction<T, 1> {
        self.0.reduce(state)
    }

    fn remainder(&self, state: &[T; STATES]) -> [T; 1] {
        self.0.remainder(state)
    }

    fn rate(&self, state: &[T; STATES], input: &[T; 1]) -> [T; STATES] {
        self.0.rate(state, input)
    }
}

/// With everything cancelled, the poles are −gain and the roots of the weights.
fn slowest(model: impl Model<f32, 3, 1>, state: [f32; 3], gain: f32) -> Result<f32, f32> {
    match ReducedLaw::new(model, &state, [gain], Compensation::Exact) {
        Ok(law) if law.stability() == Stability::Stable => Ok(law.poles()[0].re),
        Err(DesignError::Unstable { pole }) => Err(pole.re),
        other => panic!("{:?}", other.map(|law| law.stability())),
    }
}

#[track_caller]
fn assert_verdict(found: Result<f32, f32>, right: f32, tolerance: f32) {
    let pole = if right < 0.0 { found.unwrap() } else { found.unwrap_err() };
    assert!((pole / right - 1.0).abs() < tolerance, "{pole}, not {right}");
}

#[test]
fn millimetres_are_judged_in_f32_at_any_gain() {
    for (gap, gain) in [(0.003, 50.0), (0.006, 5e3), (0.01, 5e6)] {
        let state = [gap, 0.0, gap * (9.81_f32 / 4.8e-4).sqrt()];
        for (weights, right) in [([[2400.0, 100.0, 1.0]], -40.0), ([[-2500.0, 100.0, 1.0]], 20.7107)] {
            assert_verdict(slowest(Levitator::new(&Default::default(), &weights), state, gain), right, 1e-4);
            assert_verdict(slowest(Released::new(&Default::default(), &weights), state, gain), right, 1e-4);
            assert_verdict(slowest(ByHand(Released::new(&Default::default(), &weights)), state, gain), right, 1e-2);
        }
    }
}

#[test]
fn so_are_micrometres_beside_picocoulombs() {
    let state = [1.5e-6, 0.0, (3e-6_f64 * 7e-19).sqrt() as f32];
    for (weights, right) in [([[2e8, 3e4, 1.0]], -1e4), ([[-2e8, 1e4, 1.0]], 1e4)] {
        assert_verdict(slowest(Mirror::new(&Default::default(), &weights), state, 5e4), right, 1e-3);
        assert_verdict(slowest(ByHand(Mirror::new(&Default::default(), &weights)), state, 5e4), right, 5e-2);
    }
}

#[test]
fn a_high_gain_does_not_hide_a_slow_unstable_pole() {
    for gain in [10.0, 1100.0, 1e7] {
        let cart = || Cart::<f32>::new(&Default::default(), &[[2.0, 1.0]]);
        let verdicts = [
            ReducedLaw::new(cart(), &[0.0; 4], [gain], Compensation::Exact).err(),
            ReducedLaw::new(ByHand(cart()), &[0.0; 4], [gain], Compensation::Exact).err(),
        ];
        for verdict in verdicts {
            assert!(
                matches!(verdict, Some(DesignError::Unstable { pole }) if (pole.re - 3.5018).abs() < 0.01),
                "{verdict:?}"
            );
        }
    }
}

#[test]
fn a_pole_on_the_axis_is_too_close_to_call() {
    let state = [0.003, 0.0, 0.003 * (9.81_f32 / 4.8e-4).sqrt()];
    for weights in [[0.0, 100.0, 1.0], [2500.0, 0.0, 1.0]] {
        let law = ReducedLaw::new(Levitator::new(&Default::default(), &[weights]), &state, [50.0], Compensation::Exact);
        assert!(matches!(law.unwrap().stability(), Stability::TooCloseToCall { pole, .. } if pole.re.abs() < 0.01));
    }
    // The length of gravity is conserved, and nothing holds the attitude.
    use koopman_controller::generated::rigid_body::{ORDER, operating_point};
    let weights = std::array::from_fn(|chain| {
        std::array::from_fn::<f32, ORDER, _>(|k| if k == 0 || (k == 1 && chain > 2) { 1.0 } else { 0.0 })
    });
    let law = ReducedLaw::new(
        Body::new(&Default::default(), &weights),
        &operating_point(&Default::default()),
        [5.0; 6],
        Compensation::Exact,
    );
    assert!(matches!(law.unwrap().stability(), Stability::TooCloseToCall { .. }));
}

#[test]
fn a_small_state_that_moves_is_no_equilibrium() {
    let law = ReducedLaw::new(
        Mirror::new(&Default::default(), &[[2e8_f32, 3e4, 1.0]]),
        &[1.5e-6, 0.0, 1.2e-12],
        [5e4],
        Compensation::Exact,
    );
    assert!(matches!(law, Err(DesignError::Invalid { name: "equilibrium", .. })));
}
