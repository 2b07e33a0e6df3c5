use super::super::eigenvalues::eigenvalues;
use super::super::svd::Svd;
use super::*;

fn is_orthonormal(columns: &Matrix) -> bool {
    error(&(columns.transpose() * columns), &Matrix::identity(columns.ncols())) < 1e-13
}

#[test]
fn the_svd_rebuilds_every_column_in_any_units() {
    for (seed, mut random) in seeds(200) {
        let (rows, columns) = (2 + random.below(8), 1 + random.below(8));
        let scales = if rows >= columns { units(&mut random, columns) } else { units(&mut random, 1).repeat(columns) };
        let original = normal(&mut random, rows, columns) * Matrix::diagonal(&scales);
        let Svd { u, values, v } = svd(&original).unwrap();
        let rebuilt = &u * Matrix::diagonal(&values) * v.transpose();
        assert!(is_orthonormal(&u) && is_orthonormal(&v) && values.is_sorted_by(|a, b| a >= b), "{seed}");
        assert!((0..columns).all(|at| error(&rebuilt.column(at), &original.column(at)) < 1e-12), "{seed}");
    }
}

#[test]
fn small_singular_values_keep_their_digits_and_a_rank_is_exact() {
    for (seed, mut random) in seeds(100) {
        let turn = normal(&mut random, 7, 2).complement();
        let mut expected = units(&mut random, 5);
        let found = svd(&(turn * Matrix::diagonal(&expected))).unwrap().values;
        expected.sort_by(|a, b| b.total_cmp(a));
        assert!(found.iter().zip(&expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-13), "{seed}");

        let rank = 1 + random.below(4);
        let thin = normal(&mut random, 6, rank) * normal(&mut random, rank, 8) * units(&mut random, 1)[0];
        assert_eq!(svd(&thin).unwrap().rank(1e-13), rank, "{seed}");
    }
    assert!(svd(&Matrix::zeros(3, 2)).unwrap().values.is_empty() && svd(&matrix(&[[1.0, f64::NAN]])).is_none());
}

#[test]
fn least_squares_leaves_an_orthogonal_residual_and_takes_the_shortest_solution() {
    for (seed, mut random) in seeds(100) {
        let (tall, right, scales) = (normal(&mut random, 8, 4), normal(&mut random, 8, 1), units(&mut random, 4));
        let solution = Matrix::diagonal(&scales) * lstsq(&(&tall * Matrix::diagonal(&scales)), &right, 0.0).unwrap();
        assert!((tall.transpose() * (&tall * solution - &right)).amax() < 1e-12, "{seed}");
    }
    let shortest = lstsq(&matrix(&[[1.0, 2.0], [2.0, 4.0]]), &Matrix::vector(&[5.0, 10.0]), 1e-13).unwrap();
    assert!(error(&shortest, &Matrix::vector(&[1.0, 2.0])) < 1e-15);
}

#[test]
fn eigenvalues_are_found_in_any_units_and_at_speeds_1e9_apart() {
    for (seed, mut random) in seeds(200) {
        let (mut blocks, mut expected) = (Matrix::zeros(6, 6), Vec::new());
        for (at, speed) in speeds(&mut random, 3).into_iter().enumerate() {
            let pole = Pole::new(random.normal(), 0.5 + random.uniform()) * speed;
            let (i, j) = (2 * at, 2 * at + 1);
            (blocks[(i, i)], blocks[(i, j)], blocks[(j, i)], blocks[(j, j)]) = (pole.re, pole.im, -pole.im, pole.re);
            expected.extend([pole, pole.conj()]);
        }
        let (turn, scales) = (normal(&mut random, 6, 1).normalize(), units(&mut random, 6));
        let mirror = Matrix::identity(6) - &turn * turn.transpose() * 2.0;
        let found = eigenvalues(&(&mirror * blocks * &mirror).in_units(&scales, &scales)).unwrap();
        // Forming the matrix has itself moved the slow ones by 1e-16 of the fast.
        assert!(pole_error(&found, &expected) < 1e-5, "{seed}: {found:?}");
    }
}

#[test]
fn a_matrix_of_exact_patterns_does_not_stall() {
    for size in 2..=12 {
        let cycle = Matrix::from_fn(size, size, |row, column| f64::from(column == (row + 1) % size));
        let angle = |k: usize| std::f64::consts::TAU * k as f64 / size as f64;
        let roots: Vec<Pole> = (0..size).map(|k| Pole::new(libm::cos(angle(k)), libm::sin(angle(k)))).collect();
        assert!(pole_error(&eigenvalues(&cycle).unwrap(), &roots) < 1e-13, "{size}");
    }
}

#[test]
fn a_repeated_root_is_found_whole_and_a_slow_one_is_not_zero() {
    for (seed, mut random) in seeds(100) {
        let change = normal(&mut random, 4, 4) + Matrix::identity(4) * 4.0;
        let jordan = matrix(&[[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [0.0; 4], [0.0, 0.0, 0.0, -2.0]]);
        let mixed = &change * jordan * change.inverse().unwrap();
        let poles = StateSpace::without_outputs(&mixed, &Matrix::zeros(4, 0)).poles();
        assert!(poles[..3] == [Pole::default(); 3] && (poles[3].re + 2.0).abs() < 1e-9, "{seed}: {poles:?}");
    }
    let leaky = matrix(&[[-1e6 - 2e-3, 1e6], [1e6, -1e6]]);
    let slow = StateSpace::without_outputs(&leaky, &Matrix::zeros(2, 0)).poles()[0];
    assert!((slow.re / -1e-3 - 1.0).abs() < 1e-6, "{slow}");
}

#[test]
fn a_polynomial_has_its_roots() {
    assert_eq!(poly(&[Pole::new(-1.0, 2.0), Pole::new(-1.0, -2.0), Pole::from(3.0)]), [-15.0, -1.0, -1.0, 1.0]);
}
