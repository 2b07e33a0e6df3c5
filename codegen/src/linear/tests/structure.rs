use super::super::eigenvalues::eigenvalues;
use super::*;

/// The same system, in states that each mix all of its own.
fn mixed(random: &mut Random, system: &StateSpace) -> StateSpace {
    let turn = normal(random, system.states(), 1).normalize();
    let mirror = Matrix::identity(system.states()) - &turn * turn.transpose() * 2.0;
    StateSpace { a: &mirror * &system.a * &mirror, b: &mirror * &system.b, c: &system.c * mirror }
}

/// With one more state, which the others feel and no input reaches.
fn with_loose_mode(random: &mut Random, StateSpace { a, b, c }: &StateSpace, mode: f64) -> StateSpace {
    let last = Matrix::zeros(1, a.nrows()).beside(&matrix(&[[mode]]));
    StateSpace {
        a: a.beside(&normal(random, a.nrows(), 1)).above(&last),
        b: b.above(&Matrix::zeros(1, b.ncols())),
        c: c.beside(&Matrix::zeros(c.nrows(), 1)),
    }
}

#[test]
fn a_hidden_uncontrollable_mode_is_found_in_any_units() {
    for (seed, mut random) in seeds(200) {
        let (plain, mode) = (system(&mut random), [0.0, 0.7, -1e-3][seed as usize % 3]);
        let loose = with_loose_mode(&mut random, &plain, mode);
        let loose = mixed(&mut random, &loose);
        let units = any_units(&mut random, &loose);
        let scaled = loose.in_units(&units);
        let found = Uncontrollable::of(&scaled.a, &scaled.b);
        let [only] = found.modes[..] else { panic!("{seed}: {:?}", found.modes) };
        assert!(magnitude(only * units.speed - mode) <= 1e-7 * mode.abs(), "{seed}: {only}");

        let reached: Vec<Pole> =
            found.reachable().restrict(&scaled).poles().iter().map(|pole| pole * units.speed).collect();
        assert!(pole_error(&reached, &plain.poles()) < 1e-6, "{seed}");
        assert_eq!(found.without_modes_at_zero().dimension(), plain.states() + usize::from(mode != 0.0), "{seed}");
    }
}

#[test]
fn slow_modes_are_neither_lost_nor_rounded_beside_fast_ones() {
    for (seed, mut random) in seeds(200) {
        let (stiff, _) = stiff_system(&mut random);
        let units = any_units(&mut random, &stiff);
        let scaled = stiff.in_units(&units);
        assert_eq!(Uncontrollable::of(&scaled.a, &scaled.b).modes, [], "{seed}");
        let loose = with_loose_mode(&mut random, &stiff, 1e-3);
        let found = Uncontrollable::of(&loose.a, &loose.b);
        assert_eq!(
            (found.restless_mode(), found.states_showing(1e-3.into())),
            (Some(1e-3.into()), vec![stiff.states()])
        );
    }
}

#[test]
fn a_ramp_and_its_slope_are_both_at_zero_and_a_gust_is_not() {
    let a = matrix(&[[0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 0.0], [0.0; 4], [0.0, 0.0, 0.0, -0.5]]);
    let found = Uncontrollable::of(&a, &Matrix::vector(&[1.0, 0.0, 0.0, 0.0]));
    let kept = found.without_modes_at_zero();
    assert_eq!((found.restless_mode(), kept.dimension(), kept.state(0), kept.state(1)), (None, 2, 0, 3));
}

/// With `c b` regular, holding the outputs takes `u = −(c b)⁻¹ c a x`. That leaves the zeros, and a pole at 0 for each output.
fn zeros_by_feedback(StateSpace { a, b, c }: &StateSpace) -> Vec<Pole> {
    let mut poles = eigenvalues(&(a - b * (c * b).solve(&(c * a)).unwrap())).unwrap();
    poles.sort_by(|a, b| magnitude(*a).total_cmp(&magnitude(*b)));
    poles.split_off(c.nrows())
}

fn zeros_of(system: &StateSpace) -> Option<Vec<Zero>> {
    transmission_zeros(system, &Uncontrollable::of(&system.a, &system.b))
}

fn zeros_in_any_units(random: &mut Random, system: &StateSpace) -> Vec<Pole> {
    let units = any_units(random, system);
    zeros_of(&system.in_units(&units)).unwrap().iter().map(|zero| zero.at * units.speed).collect()
}

#[test]
fn zeros_are_the_modes_of_the_inverse_in_any_units() {
    for (seed, mut random) in seeds(200) {
        let plain = system(&mut random);
        assert!(pole_error(&zeros_in_any_units(&mut random, &plain), &zeros_by_feedback(&plain)) < 1e-7, "{seed}");
    }
}

#[test]
fn zeros_1e9_apart_keep_their_digits_at_any_relative_degree() {
    for (seed, mut random) in seeds(200) {
        let (count, degree) = (2 + random.below(3), 1 + random.below(3));
        let zeros: Vec<f64> = speeds(&mut random, count).iter().map(|speed| speed * random.normal().signum()).collect();
        // The normal form: a chain from the input to the output, which drives one lag for each zero.
        let size = degree + count;
        let a = Matrix::from_fn(size, size, |row, column| match row.checked_sub(degree) {
            None if row + 1 == degree => random.normal(),
            None => f64::from(column == row + 1),
            Some(lag) => zeros[lag] * (f64::from(column == row) - f64::from(column == 0)),
        });
        let (b, c) = (Matrix::identity(size).column(degree - 1), Matrix::identity(size).row(0));
        let system = StateSpace { a, b, c };
        let expected: Vec<Pole> = zeros.into_iter().map(Pole::from).collect();
        assert!(pole_error(&zeros_in_any_units(&mut random, &system), &expected) < 1e-9, "{seed}");
        assert_eq!(system.in_units(&any_units(&mut random, &system)).relative_degree(0), Some(degree), "{seed}");
    }
}

#[test]
fn a_relative_degree_shows_through_a_change_of_state_and_twin_outputs_have_no_zeros() {
    for (seed, mut random) in seeds(100) {
        // (s + 3) / s⁴.
        let a = Matrix::from_fn(4, 4, |row, column| f64::from(column == row + 1));
        let chain = StateSpace { a, b: Matrix::identity(4).column(3), c: matrix(&[[3.0, 1.0, 0.0, 0.0]]) };
        let hidden = mixed(&mut random, &chain);
        assert_eq!(hidden.relative_degree(0), Some(3), "{seed}");
        assert!(pole_error(&zeros_in_any_units(&mut random, &hidden), &[(-3.0).into()]) < 1e-8, "{seed}");

        let twins = StateSpace { b: normal(&mut random, 4, 2), c: hidden.c.above(&(&hidden.c * 0.3)), ..hidden };
        assert!(zeros_of(&twins).is_none(), "{seed}");
    }
}

#[test]
fn a_resonance_is_lost_at_every_half_turn_unless_a_second_input_keeps_it() {
    let spring = |b: Matrix| StateSpace::without_outputs(&matrix(&[[0.0, 1.0], [-1e4, 0.0]]), &b);
    let half_turn = std::f64::consts::PI / 100.0;
    let is_lost = |b: Matrix, period: f64| aliased_mode(&spring(b), period).is_some();
    let force = || Matrix::vector(&[0.0, 1.0]);
    assert!([1.0, 2.0, 3.0].iter().all(|count| is_lost(force(), count * half_turn)));
    assert!(!is_lost(force(), 0.99 * half_turn) && !is_lost(Matrix::identity(2), half_turn));
}

#[test]
fn slow_zeros_are_right_when_the_outputs_feel_fast_states() {
    for (seed, mut random) in seeds(300) {
        let (mut stiff, _) = stiff_system(&mut random);
        let ((states, inputs), one) = (stiff.b.shape(), Matrix::identity(stiff.states()));
        stiff.b = stiff.b.map(|entry| entry * f64::from(random.below(2) == 0));
        stiff.c = one.block((random.below(states - inputs + 1), 0), (inputs, states));
        let sizes = stiff.system_matrix().row_sizes();
        let whole = stiff.system_matrix().in_units(&sizes, &vec![1.0; sizes.len()]);
        let Some(inverse) = whole.inverse().filter(|inverse| inverse.amax() < 1e4) else { continue };
        // The slow zeros are the large eigenvalues of the inverse, which rounding spares.
        let large =
            eigenvalues(&inverse.block((0, 0), (states, states)).out_of_units(&vec![1.0; states], &sizes)).unwrap();
        let found = zeros_in_any_units(&mut random, &stiff);
        for zero in large.iter().filter(|&&value| magnitude(value) > 1e-2).map(|value| value.inv()) {
            assert!(
                found.iter().any(|other| magnitude(other - zero) < 1e-8 * magnitude(zero)),
                "{seed}: {zero} {found:?}"
            );
        }
    }
}
