use super::super::eigenvalues::eigenvalues;
use super::super::riccati::dare;
use super::*;

/// Of Riccati's equation as textbooks write it, with each entry over the size of the terms that it adds up.
fn riccati_residual(system: &Sampled, q: &Matrix, r: &Matrix, p: &Matrix) -> f64 {
    let (a, b) = (Matrix::identity(p.nrows()) + &system.change, &system.b);
    let spent = a.transpose() * p * b * (r + b.transpose() * p * b).solve(&(b.transpose() * p * &a)).unwrap();
    // `aᵀ p a − p`, without the cancellation that would hide a slow mode.
    let growth = system.change.transpose() * p * &a + p * &system.change;
    let sizes: Vec<f64> =
        (0..p.nrows()).map(|at| 1.0 / (q[(at, at)] + spent[(at, at)] + growth[(at, at)].abs()).sqrt()).collect();
    (growth - spent + q).form_in_units(&sizes).amax()
}

fn is_stabilised(system: &Sampled, gain: &Matrix) -> bool {
    system.closed_loop_poles(gain).unwrap()[0].re < 0.0
}

fn weights(random: &mut Random, size: usize, rank: usize) -> Matrix {
    let root = normal(random, rank, size);
    root.transpose() * root
}

#[test]
fn a_lyapunov_sum_meets_its_residual_and_an_unstable_one_is_refused() {
    for (seed, mut random) in seeds(100) {
        let (StateSpace { a, b, .. }, _) = stiff_system(&mut random);
        let change = c2d(&a, &b, libm::exp10(-9.0 * random.uniform())).unwrap().change;
        let (q, scales) = (weights(&mut random, a.nrows(), a.nrows()), units(&mut random, a.nrows()));
        let inverse: Vec<f64> = scales.iter().map(|scale| 1.0 / scale).collect();
        let p = dlyap(&change.in_units(&scales, &scales), &q.form_in_units(&scales)).unwrap().form_in_units(&inverse);
        let growth = change.transpose() * &p * &change + change.transpose() * &p + &p * &change;
        assert!(error(&-&growth, &q) < 1e-6, "{seed}");
    }
    assert!([0.0, 1e-9, -2.5].iter().all(|&change| dlyap(&matrix(&[[change]]), &matrix(&[[1.0]])).is_none()));
}

#[test]
fn the_riccati_equation_has_its_known_solutions() {
    // With every coefficient 1, it is the golden ratio's equation.
    let (one, plain) =
        (matrix(&[[1.0]]), |a: f64| Sampled { change: matrix(&[[a - 1.0]]), b: matrix(&[[1.0]]), period: 1.0 });
    assert!((dare(&plain(1.0), &one, &one).unwrap()[0] - (1.0 + 5.0_f64.sqrt()) / 2.0).abs() < 1e-15);
    // With no cost on the state, an unstable pole is mirrored, a stable one stays, and one on the circle has no answer.
    let free = |a: f64| dlqr(&plain(a), &Matrix::zeros(1, 1), &one).map(|gain| a - gain[0]);
    assert!((free(4.0).unwrap() - 0.25).abs() < 1e-14 && free(0.5) == Some(0.5) && free(1.0).is_none());
    assert!(dlqr(&Sampled { b: Matrix::zeros(1, 1), ..plain(2.0) }, &one, &one).is_none());
}

#[test]
fn the_regulator_is_the_same_in_any_units_at_any_rate_and_price() {
    for (seed, mut random) in seeds(200) {
        let plain = system(&mut random);
        let ((states, inputs), units) = (plain.b.shape(), any_units(&mut random, &plain));
        let rank = random.below(states + 1);
        let price = libm::exp10(14.0 * random.uniform() - 4.0);
        let (q, r) = (weights(&mut random, states, rank), weights(&mut random, inputs, inputs + 2) * price);
        let period = 0.3 * libm::exp10(-8.0 * random.uniform());
        let sampled = c2d(&plain.a, &plain.b, period).unwrap();
        let (p, gain) = (dare(&sampled, &q, &r).unwrap_or_else(|| panic!("{seed}")), dlqr(&sampled, &q, &r).unwrap());
        assert!(is_stabilised(&sampled, &gain), "{seed}");
        if p.amax() == 0.0 {
            continue;
        }
        assert!(riccati_residual(&sampled, &q, &r, &p) < 1e-7, "{seed}");
        assert!(riccati_residual(&sampled, &q, &r, &(p * 1.001)) > 1e-7, "{seed}: a planted fault");

        let scaled = plain.in_units(&units);
        let sampled = c2d(&scaled.a, &scaled.b, period * units.speed).unwrap();
        let other = dlqr(&sampled, &q.form_in_units(&units.states), &r.form_in_units(&units.inputs)).unwrap();
        assert!(error(&other.out_of_units(&units.inputs, &units.states), &gain) < 1e-6, "{seed}");
    }
}

#[test]
fn the_regulator_is_found_for_time_scales_1e9_apart() {
    for (seed, mut random) in seeds(200) {
        let (StateSpace { mut a, b, .. }, _) = stiff_system(&mut random);
        // The slowest state is unstable.
        a[(0, 0)] += 4.0;
        let sampled = c2d(&a, &b, 0.1 * libm::exp10(-9.0 * random.uniform())).unwrap();
        let (q, r) = (Matrix::identity(a.nrows()), Matrix::identity(b.ncols()));
        let p = dare(&sampled, &q, &r).unwrap_or_else(|| panic!("{seed}"));
        assert!(riccati_residual(&sampled, &q, &r, &p) < 1e-5, "{seed}");
        assert!(is_stabilised(&sampled, &dlqr(&sampled, &q, &r).unwrap()), "{seed}");
    }
}

/// Each within a factor of two of its speed, real or in pairs.
fn poles_near(random: &mut Random, speeds: &[f64]) -> Vec<Pole> {
    let mut poles = Vec::new();
    while let Some(&speed) = speeds.get(poles.len()) {
        let pole = Pole::new(-1.0 - random.uniform(), 0.3 + random.uniform()) * speed;
        let has_twin = speeds.get(poles.len() + 1).is_some_and(|next| next / speed < 10.0);
        poles.extend(if has_twin && random.below(2) == 0 { vec![pole, pole.conj()] } else { vec![pole.re.into()] });
    }
    poles
}

#[test]
fn poles_are_placed_in_any_units() {
    for (seed, mut random) in seeds(200) {
        let plain = system(&mut random);
        let speeds: Vec<f64> = (1..=plain.states()).map(|k| 0.5 * k as f64).collect();
        let (poles, units) = (poles_near(&mut random, &speeds), any_units(&mut random, &plain));
        let (scaled, asked) = (plain.in_units(&units), poles.iter().map(|pole| pole / units.speed).collect::<Vec<_>>());
        let gain = place(&scaled.a, &scaled.b, &asked).unwrap_or_else(|| panic!("{seed}"));
        let closed = &plain.a - &plain.b * gain.out_of_units(&units.inputs, &units.states);
        let [found, wanted] = [eigenvalues(&closed).unwrap(), poles].map(|poles| poly(&poles));
        assert!(found.iter().zip(&wanted).all(|(found, wanted)| (found / wanted - 1.0).abs() < 1e-6), "{seed}");
    }
}

#[test]
fn poles_are_placed_at_time_scales_1e9_apart() {
    for (seed, mut random) in seeds(200) {
        let (StateSpace { a, b, .. }, mut speeds) = stiff_system(&mut random);
        speeds.sort_by(f64::total_cmp);
        let poles = poles_near(&mut random, &speeds);
        let gain = place(&a, &b, &poles).unwrap_or_else(|| panic!("{seed}"));
        assert!(pole_error(&eigenvalues(&(&a - &b * gain)).unwrap(), &poles) < 1e-3, "{seed}");
    }
}

#[test]
fn a_pole_may_be_repeated_any_number_of_times() {
    for (seed, mut random) in seeds(100) {
        let StateSpace { a, b, .. } = system(&mut random);
        let pair = Pole::new(-1.0, if seed % 2 == 0 { 0.0 } else { 1.5 });
        let mut poles = [pair, pair.conj()].repeat(a.nrows() / 2);
        poles.resize(a.nrows(), Pole::from(-1.0));
        // An input that repeats another adds nothing, and must do no harm.
        let b = b.beside(&(b.column(0) * 2.0));
        let closed = &a - &b * place(&a, &b, &poles).unwrap_or_else(|| panic!("{seed}"));
        // By Cayley and Hamilton, a matrix is a root of its own polynomial.
        let one = Matrix::identity(a.nrows());
        let at =
            |matrix: &Matrix| poly(&poles).iter().rev().fold(&one * 0.0, |sum, &factor| sum * matrix + &one * factor);
        assert!(at(&closed).amax() < 1e-9 * at(&closed.map(f64::abs)).amax(), "{seed}");
        assert!(error(&Matrix::vector(&poly(&eigenvalues(&closed).unwrap())), &Matrix::vector(&poly(&poles))) < 1e-6);
    }
    assert!(
        place(&Matrix::diagonal(&[1.0, 2.0]), &Matrix::vector(&[1.0, 0.0]), &[(-1.0).into(), (-2.0).into()]).is_none()
    );
}

/// Of the eigenvectors of length 1, for real poles.
fn condition(closed: &Matrix, poles: &[f64]) -> f64 {
    let one = Matrix::identity(poles.len());
    let vector = |&pole: &f64| {
        (closed - &one * (pole + 1e-9)).solve(&Matrix::vector(&vec![1.0; poles.len()])).unwrap().normalize()
    };
    let values = svd(&poles.iter().map(vector).reduce(|all, next| all.beside(&next)).unwrap()).unwrap().values;
    values[0] / values[poles.len() - 1]
}

#[test]
fn with_several_inputs_the_eigenvectors_are_as_good_as_scipys() {
    // Kautsky, Nichols and Van Dooren's chemical reactor.
    let a = matrix(&[
        [1.380, -0.2077, 6.715, -5.676],
        [-0.5814, -4.290, 0.0, 0.6750],
        [1.067, 4.273, -6.654, 5.893],
        [0.0480, 4.273, 1.343, -2.104],
    ]);
    let (b, poles) =
        (matrix(&[[0.0, 0.0], [5.679, 0.0], [1.136, -3.146], [1.136, 0.0]]), [-0.2, -0.5, -5.0566, -8.6659]);
    let gain = place(&a, &b, &poles.map(Pole::from)).unwrap();
    let found = condition(&(&a - &b * gain), &poles);
    // scipy's `place_poles` gives 4.51.
    assert!(found < 1.05 * 4.51, "{found}");
    // Through one input alone the poles are the same, and far more fragile.
    let lone = place(&a, &b.column(0), &poles.map(Pole::from)).unwrap();
    assert!(condition(&(&a - b.column(0) * lone), &poles) > 5.0 * found);
}
