//! Margins against closed forms, and against the point at which the loop's own poles leave the unit circle.

use super::*;

fn under(plant: Sampled, gain: &Matrix) -> Loop {
    let (states, inputs) = plant.b.shape();
    let memory = Sampled { change: Matrix::zeros(0, 0), b: Matrix::zeros(0, states), period: plant.period };
    Loop { plant, memory, from_memory: Matrix::zeros(inputs, 0), from_state: -gain }
}

/// `L = k/(z − 1)`, at any speed.
#[test]
fn an_integrator_has_its_textbook_margins() {
    for (k, period) in [(0.5, 0.1), (1e-6, 1e-3), (1.5, 20.0)] {
        let plant = c2d(&Matrix::zeros(1, 1), &Matrix::identity(1), period).unwrap();
        let found = margins(&under(plant, &matrix(&[[k / period]]))).unwrap()[0].margins;
        let crossover = 2.0 * (k / 2.0_f64).asin();
        let phase = (std::f64::consts::PI - crossover) / 2.0;
        let right = [2.0 / k, phase.to_degrees(), phase / crossover * period, 1.0 / (2.0 / (2.0 - k) - 0.5)];
        let own = [found.gain[1], found.phase, found.delay, found.disk];
        assert!(
            own.iter().zip(right).all(|(own, right)| (own / right - 1.0).abs() < 1e-4) && found.gain[0] == 0.0,
            "{found:?}"
        );
    }
}

#[test]
fn each_inputs_gain_margins_are_where_the_loop_goes_unstable() {
    for (seed, mut random) in seeds(25) {
        let (states, inputs) = (2 + random.below(4), 1 + random.below(2));
        let plant = c2d(&normal(&mut random, states, states), &normal(&mut random, states, inputs), 0.05).unwrap();
        let gain = dlqr(&plant, &Matrix::identity(states), &Matrix::identity(inputs)).unwrap();
        for (input, response) in margins(&under(plant.clone(), &gain)).unwrap().iter().enumerate() {
            let scaled = |factor: f64| {
                Matrix::from_fn(inputs, states, |row, at| gain[(row, at)] * if row == input { factor } else { 1.0 })
            };
            let is_stable = |factor: f64| plant.closed_loop_poles(&scaled(factor)).unwrap()[0].re < 0.0;
            let [least, most] = response.margins.gain;
            assert!(is_stable(0.99 * most) && !is_stable(1.01 * most), "{seed}");
            assert!(is_stable(1.01 * least + 1e-3) && (least < 1e-3 || !is_stable(0.99 * least)), "{seed}");
            assert_eq!(margins(&under(plant.clone(), &scaled(1.1 * most))).unwrap()[input].margins.disk, 0.0);
        }
    }
}

#[test]
fn the_regulator_equations_and_the_dominant_subspace_leave_no_residual() {
    for (seed, mut random) in seeds(10) {
        let [a, b, motion, rows, wanted] =
            [(4, 4), (4, 2), (3, 3), (2, 6), (2, 3)].map(|(rows, columns)| normal(&mut random, rows, columns));
        let both = regulator_equations([&a, &b], &motion, &rows, &wanted).unwrap();
        let residual = (a.beside(&b) * &both - both.block((0, 0), (4, 3)) * motion).above(&(rows * &both - wanted));
        assert!(residual.amax() < 1e-11 * both.amax(), "{seed}");

        let spectrum =
            matrix(&[[1.0, 2.0, 0.0, 0.0], [-2.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.5, 1.0], [0.0, 0.0, 0.0, 0.0]]);
        let basis = dominant_subspace(&(&a * spectrum * a.inverse().unwrap()), 2).unwrap();
        assert!(a.solve(&basis).unwrap().block((2, 0), (2, 2)).amax() < 1e-9, "{seed}");
    }
}
