//! Transmission zeros: the modes that are left while the inputs hold the outputs at zero.
//!
//! By the reduction of Emami-Naeini and Van Dooren, "Computation of zeros of linear multivariable systems" (1982),
//! with eliminations in place of reflections, as in `controllability`.

use super::controllability::Uncontrollable;
use super::eigenvalues::{Pole, rows_in_left_null_space};
use super::matrix::Matrix;
use super::perturbed::{Perturbed, all_but, eliminate};
use super::state_space::StateSpace;

#[derive(Clone, Debug)]
pub struct Zero {
    pub at: Pole,
    /// The outputs that it holds back.
    pub outputs: Vec<usize>,
}

/// Of the part that the inputs reach, the rightmost first. There must be as many outputs as inputs.
/// `None` if the inputs cannot move the outputs apart.
pub fn transmission_zeros(system: &StateSpace) -> Option<Vec<Zero>> {
    let reached = Uncontrollable::of(&system.a, &system.b).reachable().restrict(system);
    let units = reached.balancing_units();
    let whole = reached.in_units(&units).system_matrix();
    let zero = |at: Pole| {
        let rows = rows_in_left_null_space(&whole, reached.states(), at);
        Zero {
            at: at * units.speed,
            outputs: rows.iter().filter_map(|row| row.checked_sub(reached.states())).collect(),
        }
    };
    Some(zero_dynamics(Perturbed::new(&whole), reached.states())?.eigenvalues()?.into_iter().map(zero).collect())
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
