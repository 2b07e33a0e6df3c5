//! Transmission zeros: the modes that are left while the inputs hold the outputs at zero.
//!
//! By the reduction of Emami-Naeini and Van Dooren, "Computation of zeros of linear multivariable systems" (1982),
//! with eliminations in place of reflections, as in `controllability`.

use super::controllability::Uncontrollable;
use super::eigenvalues::{magnitude, rows_in_left_null_space, shifted_in_parts};
use super::matrix::{Matrix, Pole};
use super::perturbed::{Perturbed, all_but, eliminate};
use super::state_space::StateSpace;

/// Each doubles the digits that are right.
const NEWTON_STEPS: usize = 4;
/// After a step of this share of the way to the next zero, the one that follows would be lost in rounding.
const LAST_STEP: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Zero {
    pub at: Pole,
    /// The outputs that it holds back, unless it settles or there is only one.
    pub outputs: Vec<usize>,
}

/// Of the part that the inputs reach, the rightmost first. There must be as many outputs as inputs.
/// `None` if the inputs cannot move the outputs apart.
pub fn transmission_zeros(system: &StateSpace, uncontrollable: &Uncontrollable) -> Option<Vec<Zero>> {
    let reached = uncontrollable.reachable().restrict(system);
    let units = reached.balancing_units();
    let whole = reached.in_units(&units).system_matrix();
    let (states, rough) = (reached.states(), zero_dynamics(Perturbed::new(&whole), reached.states())?.eigenvalues()?);
    let zero = |which: usize| {
        let at = polished(&whole, states, &rough, which);
        let is_of_interest = at.re >= 0.0 && whole.nrows() > states + 1;
        let rows = if is_of_interest { rows_in_left_null_space(&whole, states, at) } else { Vec::new() };
        Zero { at: at * units.speed, outputs: rows.iter().filter_map(|row| row.checked_sub(states)).collect() }
    };
    Some((0..rough.len()).map(zero).collect())
}

/// Elimination can mix a fast zero's rounding into a slow one. Newton's method on the determinant of the system's own
/// matrix takes that out again. A zero that is repeated, or on the axis, is left as it is.
fn polished(whole: &Matrix, states: usize, zeros: &[Pole], which: usize) -> Pole {
    let (start, size) = (zeros[which], whole.nrows());
    let gap = |other: &usize| magnitude(zeros[*other] - start);
    let room = all_but(zeros.len(), &[which]).iter().map(gap).fold(start.re.abs(), f64::min) / 2.0;
    let mut zero = start;
    for _ in 0..NEWTON_STEPS {
        // A real zero needs only the real part, which is an eighth of the work.
        let parts = if zero.im == 0.0 { size } else { 2 * size };
        let shifted = shifted_in_parts(whole, states, zero).block((0, 0), (parts, parts));
        let sizes = shifted.row_sizes();
        let first_columns = Matrix::identity(parts).block((0, 0), (parts, states));
        let Some(inverse) = shifted.in_units(&sizes, &vec![1.0; parts]).solve(&first_columns) else { break };
        // By Jacobi's formula, this is the determinant's slope over the determinant, but for its sign.
        let entry = |at: usize| Pole::new(inverse[(at, at)], if parts > size { inverse[(size + at, at)] } else { 0.0 });
        let step = (0..states).map(|at| entry(at) / sizes[at]).sum::<Pole>().inv();
        zero += step;
        if magnitude(step) < LAST_STEP * room {
            break;
        }
    }
    if magnitude(zero - start) < room { zero } else { start }
}

/// Each step takes one row and one column from `[a, b; c, d]`, until only the states that move freely are left.
fn zero_dynamics(mut table: Perturbed, mut states: usize) -> Option<Perturbed> {
    while table.value().nrows() > states {
        let size = table.value().nrows();
        let (all, ports) = (all_but(size, &[]), (states..size).collect::<Vec<_>>());
        if let Some(pivot) = table.pivot(&ports, &ports) {
            // An output feels an input, which is then spent on holding it.
            let (rows, columns) = (all_but(size, &[pivot.0]), all_but(size, &[pivot.1]));
            table = table.map(|matrix| eliminate(matrix, pivot, &all).select(&rows, &columns));
        } else {
            // An output fixes one state. Its derivative must vanish too, and becomes an output in its place.
            let (output, state) = table.pivot(&ports, &all[..states])?;
            let (rows, columns) = (all_but(size + 1, &[output, state]), all_but(size, &[state]));
            let with_derivative = table.map(|matrix| matrix.above(&derivative(matrix, output, states)));
            table = with_derivative.map(|matrix| eliminate(matrix, (output, state), &rows).select(&rows, &columns));
            states -= 1;
        }
    }
    Some(table)
}

fn derivative(table: &Matrix, output: usize, states: usize) -> Matrix {
    table.block((output, 0), (1, states)) * table.block((0, 0), (states, table.ncols()))
}
