//! Pole placement.
//!
//! With several inputs many gains give the same poles. This takes the one whose eigenvectors are furthest from being
//! dependent, so that an error in the model moves the poles least: Kautsky, Nichols and Van Dooren, "Robust pole
//! assignment in linear state feedback" (1985), with complex pairs as in Tits and Yang (1996).
//!
//! With one input there is no choice, and a pole that is repeated too often cannot have an eigenvector for each copy.
//! Those are placed one at a time by orthogonal deflation, as in Petkov, Christov and Konstantinov (1986).

use super::eigenvalues::{eigenvalues, magnitude, shifted_in_parts};
use super::matrix::{Matrix, Pole};
use super::state_space::{StateSpace, Units};
use super::svd::{lstsq, svd};
use crate::ir::Random;

/// A combination of inputs that is this much weaker than the strongest is not used.
const WEAK_INPUT: f64 = 1e-8;
/// Eigenvectors with a larger condition number would cost the gain half its digits.
const MAX_CONDITION: f64 = 1e8;
/// The search for eigenvectors has local optima, so it starts this many times.
const STARTS: usize = 4;
const MAX_SWEEPS: usize = 60;
/// It stops once no update grows their determinant by this share.
const LEAST_GROWTH: f64 = 1e-4;
/// Random eigenvectors that a deflation chooses among, beside the one of least effort.
const TRIALS: usize = 8;
/// The loop's characteristic polynomial is right within the first share of the one that was asked for, and wrong past the second.
const EXACT: f64 = 1e-7;
const ACCEPTABLE: f64 = 1e-3;

/// A gain that gives `a − b gain` these poles, one for each state, with every complex pole's conjugate among them.
///
/// The eigenvectors are judged in the caller's units. `None` if the pair is not controllable, or so nearly not that
/// rounding moves the poles.
pub fn place(a: &Matrix, b: &Matrix, poles: &[Pole]) -> Option<Matrix> {
    let system = StateSpace::without_outputs(a, b);
    let balancing = system.balancing_units();
    let own = Units { states: vec![1.0; a.nrows()], ..balancing.clone() };
    let in_units = |units: Units| {
        let StateSpace { a, b, .. } = system.in_units(&units);
        let strengths = b.transpose().row_sizes();
        let b = b.out_of_units(&vec![1.0; a.nrows()], &strengths);
        let upper: Vec<Pole> = poles.iter().filter(|pole| pole.im >= 0.0).map(|pole| pole / units.speed).collect();
        let gain = assign(&a, &b, upper, &mut Random::new(0x91ace))?;
        Some(gain.in_units(&strengths, &vec![1.0; a.nrows()]).out_of_units(&units.inputs, &units.states))
    };
    let with_miss = |units: Units| in_units(units).and_then(|gain| Some((miss(&(a - b * &gain), poles)?, gain)));
    let mut best = with_miss(own);
    if best.as_ref().is_none_or(|(miss, _)| *miss > EXACT) {
        // The caller's units are so uneven that rounding shows, so balanced ones may do better.
        best = best.into_iter().chain(with_miss(balancing)).min_by(|a, b| a.0.total_cmp(&b.0));
    }
    best.filter(|(miss, _)| *miss < ACCEPTABLE).map(|(_, gain)| gain)
}

/// Between characteristic polynomials, which rounding moves far less than a repeated root, at each pole's own speed.
fn miss(closed: &Matrix, wanted: &[Pole]) -> Option<f64> {
    let found = eigenvalues(closed)?;
    let miss_at = |point: Pole| {
        let ratio: Pole = found.iter().zip(wanted).map(|(found, wanted)| (point - found) / (point - wanted)).product();
        magnitude(ratio - 1.0)
    };
    let misses = wanted.iter().map(|&pole| miss_at(magnitude(pole).copysign(-pole.re).into()));
    Some(misses.sum::<f64>()).filter(|miss| miss.is_finite())
}

/// `poles` holds only the upper one of each complex pair.
fn assign(a: &Matrix, b: &Matrix, mut poles: Vec<Pole>, random: &mut Random) -> Option<Matrix> {
    let copies = |pole: Pole| poles.iter().filter(|&&other| other == pole).count();
    let priority = |&at: &usize| (copies(poles[at]), magnitude(poles[at]).to_bits());
    let Some(next) = (0..poles.len()).max_by_key(priority) else { return Some(Matrix::zeros(b.ncols(), 0)) };
    let pair = Pair::new(a, b)?;
    if pair.inputs() > 1
        && copies(poles[next]) <= pair.inputs()
        && let Some(gain) = pair.robust_gain(&poles, random)
    {
        return Some(gain);
    }
    let (vectors, gain) = pair.cheapest_eigenvector(poles.swap_remove(next), random)?;
    let rest = vectors.complement();
    let later = assign(&(rest.transpose() * a * &rest), &(rest.transpose() * b), poles, random)?;
    Some(gain + later * rest.transpose())
}

/// The eigenvectors that feedback can give one pole. A complex one's imaginary part stands under its real part.
struct Eigenspace {
    pole: Pole,
    /// Orthonormal columns.
    basis: Matrix,
}

impl Eigenspace {
    /// The eigenvector with these coordinates, of length 1: one column, or its real and imaginary parts.
    fn vector(&self, coordinates: &Matrix) -> Matrix {
        let (stacked, parts) = ((&self.basis * coordinates).normalize(), self.parts());
        let states = stacked.nrows() / parts;
        Matrix::from_fn(states, parts, |state, part| stacked[part * states + state])
    }

    fn parts(&self) -> usize {
        if self.pole.im == 0.0 { 1 } else { 2 }
    }

    fn random_coordinates(&self, random: &mut Random) -> Matrix {
        Matrix::from_fn(self.basis.ncols(), 1, |_, _| random.normal())
    }

    /// The rate that the loop must give that vector's columns.
    fn rates(&self, vector: &Matrix) -> Matrix {
        let Pole { re, im } = self.pole;
        vector * Matrix::from_rows(2, 2, &[re, im, -im, re]).block((0, 0), (self.parts(), self.parts()))
    }

    /// The vector that maximises `|det(rows · vector)|`.
    fn widest(&self, rows: &Matrix) -> Option<Matrix> {
        if self.parts() == 1 {
            return Some(self.vector(&(rows * &self.basis).transpose()));
        }
        let (states, size) = (rows.ncols(), self.basis.ncols());
        let [real, imaginary] = [0, states].map(|start| rows * self.basis.block((start, 0), (states, size)));
        // The determinant is a quadratic form in the coordinates. Shifted to be definite, its SVD gives its extremes.
        let form =
            (real.row(0).transpose() * imaginary.row(1) - real.row(1).transpose() * imaginary.row(0)).symmetric_part();
        let directions = svd(&(&form + Matrix::identity(size) * (2.0 * form.norm())))?.v;
        let extremes = [0, directions.ncols().checked_sub(1)?].map(|at| self.vector(&directions.column(at)));
        extremes.into_iter().max_by(|a, b| volume(&(rows * a)).total_cmp(&volume(&(rows * b))))
    }
}

/// `|det|`, of one row or two.
fn volume(matrix: &Matrix) -> f64 {
    match *matrix.as_slice() {
        [a, b, c, d] => (a * d - b * c).abs(),
        _ => matrix.amax(),
    }
}

/// `a` and `b`, with `b` split by its SVD.
struct Pair<'m> {
    a: &'m Matrix,
    /// `b⁺`.
    inverse: Matrix,
    /// Orthonormal rows: the directions in which no input pushes.
    undriven: Matrix,
}

impl<'m> Pair<'m> {
    fn new(a: &'m Matrix, b: &Matrix) -> Option<Self> {
        let (parts, states) = (svd(b)?, a.nrows());
        let driven = parts.u.block((0, 0), (states, parts.rank(WEAK_INPUT)));
        let inverse = lstsq(b, &Matrix::identity(states), WEAK_INPUT)?;
        (driven.ncols() > 0).then(|| Self { a, inverse, undriven: driven.complement().transpose() })
    }

    /// How many are independent.
    fn inputs(&self) -> usize {
        self.undriven.ncols() - self.undriven.nrows()
    }

    fn eigenspace(&self, pole: Pole) -> Eigenspace {
        let states = self.a.nrows();
        let shifted = shifted_in_parts(self.a, states, pole);
        let [upper, lower] = [0, states].map(|start| &self.undriven * shifted.block((start, 0), (states, 2 * states)));
        let constraints =
            if pole.im == 0.0 { upper.block((0, 0), (upper.nrows(), states)) } else { upper.above(&lower) };
        Eigenspace { pole, basis: constraints.transpose().complement() }
    }

    /// `gain · vector`, for any gain that makes it an eigenvector.
    fn effort(&self, space: &Eigenspace, vector: &Matrix) -> Matrix {
        &self.inverse * (self.a * vector - space.rates(vector))
    }

    /// `None` if the poles have no well-conditioned set of eigenvectors.
    fn robust_gain(&self, poles: &[Pole], random: &mut Random) -> Option<Matrix> {
        let spaces: Vec<Eigenspace> = poles.iter().map(|&pole| self.eigenspace(pole)).collect();
        let found = (0..STARTS).filter_map(|_| spread_eigenvectors(&spaces, random));
        let (vectors, inverse) = found.min_by(|a, b| a.1.norm().total_cmp(&b.1.norm()))?;
        let efforts: Vec<Matrix> =
            spaces.iter().zip(&vectors).map(|(space, vector)| self.effort(space, vector)).collect();
        (inverse.norm() < MAX_CONDITION).then(|| side_by_side(&efforts) * inverse)
    }

    /// An eigenvector for one pole, and the gain that makes it so and is zero at right angles to it.
    fn cheapest_eigenvector(&self, pole: Pole, random: &mut Random) -> Option<(Matrix, Matrix)> {
        let (space, one) = (self.eigenspace(pole), Matrix::identity(self.a.nrows()));
        let unit = Matrix::identity(space.basis.ncols());
        let effort_of = |at: usize| Matrix::vector(self.effort(&space, &space.vector(&unit.column(at))).as_slice());
        let efforts = svd(&side_by_side(&(0..unit.ncols()).map(effort_of).collect::<Vec<_>>()))?.v;
        // The last direction takes the least effort. A complex one may have parallel parts, hence the others.
        let least = efforts.beside(&efforts.complement()).column(unit.ncols() - 1);
        let candidates = (0..TRIALS).map(|_| space.random_coordinates(random)).chain([least]);
        let with_gain = |coordinates: Matrix| {
            let vector = space.vector(&coordinates);
            let gain = self.effort(&space, &vector) * lstsq(&vector, &one, 0.0)?;
            (svd(&vector)?.rank(f64::EPSILON) == space.parts()).then_some((vector, gain))
        };
        candidates.filter_map(with_gain).min_by(|a, b| a.1.norm().total_cmp(&b.1.norm()))
    }
}

/// Eigenvectors of length 1 with the largest determinant that is found, and the inverse of their matrix.
fn spread_eigenvectors(spaces: &[Eigenspace], random: &mut Random) -> Option<(Vec<Matrix>, Matrix)> {
    let mut vectors: Vec<Matrix> = spaces.iter().map(|space| space.vector(&space.random_coordinates(random))).collect();
    let mut inverse = side_by_side(&vectors).inverse()?;
    for _ in 0..MAX_SWEEPS {
        let (mut start, mut growth) = (0, 0.0_f64);
        for (at, space) in spaces.iter().enumerate() {
            // These rows are at right angles to the other vectors, so they give the determinant's growth.
            let rows = inverse.block((start, 0), (space.parts(), inverse.ncols()));
            let widest = space.widest(&rows)?;
            let overlap = &rows * &widest;
            growth = growth.max(volume(&overlap) - 1.0);
            // Woodbury's identity, for the columns that change.
            inverse = &inverse - &inverse * (&widest - &vectors[at]) * overlap.solve(&rows)?;
            vectors[at] = widest;
            start += space.parts();
        }
        inverse = side_by_side(&vectors).inverse()?;
        if growth < LEAST_GROWTH {
            break;
        }
    }
    Some((vectors, inverse))
}

/// There must be at least one.
fn side_by_side(blocks: &[Matrix]) -> Matrix {
    blocks[1..].iter().fold(blocks[0].clone(), |all, block| all.beside(block))
}
