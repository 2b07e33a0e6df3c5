use super::kalman::{Filter, Noises};
use super::least_squares::solve_within;
use super::problem::Window;
use super::residuals::correlation_length;
use super::*;
use crate::fit::plant::{Equations, Plant, Stepping};
use crate::fit::regression::Normal;
use crate::fit::run::{Run, Timing, filled};
use crate::ir::{Field, Function, Graph, Random, Variable};
use crate::linear::Matrix;

const HINTS: [Hint; 1] = [Hint { sensor: Some(0), centre: 0.0, half_width: 1.0 }];

/// `x' = p0 · x + p1 · u`, or with the sine of `x`.
fn plant(is_linear: bool) -> Plant {
    let mut graph = Graph::new(Field::drawn("fit", 0));
    let (x, u) = (graph.variable(Variable::State(0)), graph.variable(Variable::Input(0)));
    let (parameters, own) =
        (graph.variables_of(Variable::Parameter, 2), if is_linear { x } else { graph.call(Function::Sin, x) });
    Plant::new(Equations {
        rates: vec![graph.dot(&parameters, &[own, u])],
        reads: vec![x],
        graph,
        drives: 1,
        unknowns: 2,
    })
}

fn run(rows: usize) -> Run {
    let series = |of: fn(f64) -> f64| (0..rows).map(|row| of(row as f64)).collect();
    Run {
        name: String::new(),
        times: series(|row| 0.1 * row),
        drives: vec![series(f64::cos)],
        inputs: 1,
        readings: vec![series(f64::sin)],
    }
}

fn fit(rows: usize, [start, a, b]: [f64; 3], is_stiff: bool) -> Fit {
    let (unknowns, windows) = (vec![Unknown::free(a), Unknown::free(b)], vec![Window::new(0, 0..rows, &[start])]);
    let (stepping, timing) = (Stepping { is_stiff, parts: 3 }, Timing::default());
    Fit { unknowns, windows, slack: vec![1.0], stepping, timing, noise: vec![1.0], deviance: 0.0 }
}

#[test]
fn a_windows_slopes_are_its_differences_under_either_integrator() {
    let (plant, runs, point) = (plant(false), [run(150)], [0.7, -0.4, 2.0]);
    let problem = Problem::new(&plant, &runs, &HINTS);
    for (is_stiff, by) in [false, true].into_iter().flat_map(|is_stiff| (0..3).map(move |by| (is_stiff, by))) {
        let moved = |nudge: f64| {
            let mut point = point;
            point[by] += nudge;
            problem.paths(&fit(150, point, is_stiff)).remove(0)
        };
        let (fit, [less, more], mut count) = (fit(150, point, is_stiff), [moved(-1e-6), moved(1e-6)], 0);
        moved(0.0).visit_slopes(
            &mut problem.simulator(&fit),
            (&runs[0], &fit.windows[0]),
            3,
            &mut |row, _, _, slopes| {
                assert!((slopes[by] - (less.residuals[row] - more.residuals[row]) / 2e-6).abs() < 1e-7);
                count += 1;
            },
        );
        assert_eq!(count, 150);
    }
}

#[test]
fn the_filter_settles_on_riccatis_solution_and_an_unstable_window_is_cut() {
    let (plant, runs, fit) = (plant(true), [run(200)], fit(200, [0.0, 2.0, 3.0], false));
    let problem = Problem::new(&plant, &runs, &HINTS);
    let cut = problem.recut(&fit, &problem.first_tracks(), 200, 30.0);
    // e^(0.2 · 17) is 30.
    assert!((15..=17).contains(&cut.windows[0].rows.len()) && cut.rows() == 200);

    let filter = Filter::along(&problem, &cut);
    let filtered = filter.run(&problem.linearisations(&cut, &filter.tracks), &(0, 0..200), &Noises(&[0.2, 0.5, 0.3]));
    let (a, r) = (0.2_f64.exp(), 0.09);
    let q = 0.04 + (0.5 * 3.0 * 0.1 * (1.0 + a) / 2.0).powi(2);
    let half = (a * a * r + q - r) / 2.0;
    assert!((filtered.innovations[199][1].powi(2) - (half + (half * half + q * r).sqrt() + r)).abs() < 1e-6);
}

#[test]
fn a_bounded_step_is_the_least_within_its_bounds() {
    let (matrix, right) = (Matrix::from_rows(2, 2, &[2.0, 1.0, 1.0, 2.0]), Matrix::vector(&[9.0, 6.0]));
    for (most, expected) in [(10.0, [4.0, 1.0]), (1.0, [1.0, 2.5])] {
        let steps = solve_within(&matrix, &right, &[[-1.0, most], [-10.0, 10.0]]);
        assert!((Matrix::vector(&steps) - Matrix::vector(&expected)).amax() < 1e-9);
    }
}

#[test]
fn the_correlation_length_is_that_of_a_first_order_process() {
    let (mut random, mut value) = (Random::new(1), 0.0);
    for (memory, length) in [(0.0, 1.0), (0.8, 9.0)] {
        let next = |_| {
            value = memory * value + random.normal();
            value
        };
        assert!((correlation_length(&(0..50_000).map(next).collect::<Vec<_>>()) / length - 1.0).abs() < 0.15);
    }
}

#[test]
fn stepwise_selection_leaves_a_decoy_for_the_true_terms() {
    let (mut random, mut normal) = (Random::new(2), Normal::new(5));
    for _ in 0..500 {
        let [a, b, c, d, e] = [(); 5].map(|()| random.normal());
        normal.add(&[a, b, a + b + 0.3 * c, d, a], 2.0 * a + 2.5 * b + 0.1 * e, 100.0);
    }
    let best = normal.stepwise(&[2, 3], &[20.0, 20.0, 20.0, 20.0, 21.0]);
    assert_eq!(best.terms, [0, 1]);
    assert!((best.coefficients.iter().sum::<f64>() - 4.5).abs() < 0.02 && (best.residual / 500.0 - 1.0).abs() < 0.2);
}

#[test]
fn a_late_input_is_averaged_over_its_row_and_a_hole_is_bridged() {
    let (run, mut mean) = (run(5), [0.0]);
    run.acting(3, Timing { delay: 0.125, ..Timing::default() }, &mut mean);
    assert!((mean[0] - (0.25 * 1.0_f64.cos() + 0.75 * 2.0_f64.cos())).abs() < 1e-12);
    assert_eq!(
        filled(&[0.0, 1.0, 2.0, 5.0, 6.0], &[f64::NAN, 1.0, f64::NAN, 9.0, f64::NAN]),
        [1.0, 1.0, 3.0, 9.0, 9.0]
    );
}
