//! A model's linearisation, with the modes that its inputs reach and the zeros of its outputs.

use super::matrices::{self, Matrix, Pole, above, beside, block, complement, identity, in_units, span};

/// In balanced units, a coupling under this is taken for rounding.
const COUPLING: f64 = 1e-9;
/// A repeated root moves by the square root of the rounding, so nearer the axis than this is on it.
const AXIS: f64 = 1e-6;

/// `δx' = a δx + b δu` and `δy = c δx`, in the file's own states and inputs.
#[derive(Clone, Debug)]
pub struct Linear {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
}

/// The same, in units that bring its entries as near 1 as they can come.
pub struct Balanced {
    pub linear: Linear,
    pub state_units: Vec<f64>,
    /// One over the unit of time.
    pub speed: f64,
    /// Orthonormal columns that span what the inputs reach.
    pub reached: Matrix,
}

#[derive(Clone, Debug)]
pub struct Zero {
    pub at: Pole,
    /// The outputs that it holds back.
    pub outputs: Vec<usize>,
}

impl Linear {
    /// `[a − s I, b; c, 0]`.
    pub fn pencil(&self, s: f64) -> Matrix {
        let shifted = &self.a - identity(self.a.nrows()) * s;
        above(&beside(&shifted, &self.b), &beside(&self.c, &Matrix::zeros(self.c.nrows(), self.b.ncols())))
    }

    /// How many times an output is differentiated before an input shows.
    pub fn relative_degree(&self, output: usize) -> Option<usize> {
        let mut row = block(&self.c, (output, 0), (1, self.a.nrows()));
        let mut sizes = row.abs();
        (1..=self.a.nrows()).find(|_| {
            let (gains, bounds) = (&row * &self.b, &sizes * self.b.abs());
            (row, sizes) = (&row * &self.a, &sizes * self.a.abs());
            gains.iter().zip(&bounds).any(|(gain, bound)| gain.abs() > COUPLING * bound)
        })
    }

    /// The units come from a least-squares fit of the entries' logarithms, so the file's own do not matter.
    pub fn balanced(&self) -> Balanced {
        let (states, inputs, pencil) = (self.a.nrows(), self.b.ncols(), self.pencil(0.0));
        let time = states + 2 * inputs;
        let (mut normal, mut right) = (identity(time + 1) * 1e-9, Matrix::zeros(time + 1, 1));
        for (row, column) in (0..states + inputs).flat_map(|row| (0..states + inputs).map(move |column| (row, column)))
        {
            if pencil[(row, column)] == 0.0 {
                continue;
            }
            let is_rate = row < states;
            let terms =
                [(if is_rate { row } else { row + inputs }, 1.0), (column, -1.0), (time, f64::from(u8::from(is_rate)))];
            for (unknown, sign) in terms {
                right[unknown] += sign * libm::log2(pencil[(row, column)].abs());
                terms.iter().for_each(|&(other, other_sign)| normal[(unknown, other)] += sign * other_sign);
            }
        }
        let exponents = matrices::solve(&normal, &right).unwrap_or(right * 0.0);
        let units: Vec<f64> = exponents.iter().map(|exponent| libm::exp2(exponent.round())).collect();
        let (x, u, y, speed) = (&units[..states], &units[states..][..inputs], &units[states + inputs..], units[time]);
        let linear =
            Self { a: in_units(&self.a, x, x) / speed, b: in_units(&self.b, x, u) / speed, c: in_units(&self.c, y, x) };
        Balanced { reached: linear.reached(), linear, state_units: x.to_vec(), speed }
    }

    fn reached(&self) -> Matrix {
        let mut basis = span(&self.b, COUPLING * self.b.amax());
        let mut newest = basis.clone();
        while newest.ncols() > 0 && basis.ncols() < self.a.nrows() {
            let without_known = |fresh: Matrix| &fresh - &basis * (basis.transpose() * &fresh);
            newest = span(&without_known(without_known(&self.a * &newest)), COUPLING * self.a.amax());
            basis = beside(&basis, &newest);
        }
        basis
    }

    /// In the coordinates of some orthonormal columns.
    pub fn within(&self, basis: &Matrix) -> Self {
        Self { a: basis.transpose() * &self.a * basis, b: basis.transpose() * &self.b, c: &self.c * basis }
    }
}

impl Balanced {
    fn poles_of(&self, matrix: &Matrix) -> Option<Vec<Pole>> {
        let tidy = |part: f64| if part.abs() < AXIS { 0.0 } else { part * self.speed };
        Some(matrices::eigenvalues(matrix)?.iter().map(|pole| Pole::new(tidy(pole.re), tidy(pole.im))).collect())
    }

    pub fn poles(&self) -> Vec<Pole> {
        self.poles_of(&self.linear.a).unwrap_or_default()
    }

    /// The modes that no input reaches, and the states that show them.
    pub fn unreached(&self) -> (Vec<Pole>, Vec<usize>) {
        let rest = complement(&self.reached, 0.5);
        let states = (0..rest.nrows()).filter(|&state| rest.row(state).norm() > 1e-3).collect();
        (self.poles_of(&self.linear.within(&rest).a).unwrap_or_default(), states)
    }

    /// The modes that are left while the outputs are held still. `None` if the inputs cannot move them apart.
    pub fn zeros(&self) -> Option<Vec<Zero>> {
        let part = self.linear.within(&self.reached);
        let Linear { a, b, c } = &part;
        let tolerance = COUPLING * self.linear.pencil(0.0).amax();
        // The largest space that the outputs do not see, and that some input keeps the state inside.
        let mut hidden = complement(&c.transpose(), tolerance);
        for _ in 0..a.nrows() {
            let escapes = complement(&beside(&hidden, b), tolerance).transpose() * a;
            hidden = complement(&above(c, &escapes).transpose(), tolerance);
        }
        let (both, count) = (beside(&hidden, b), hidden.ncols());
        if span(&both, tolerance).ncols() < both.ncols() {
            return None;
        }
        if count == 0 {
            return Some(Vec::new());
        }
        let motion = block(&matrices::least_squares(&both, &(a * &hidden), 0.0)?, (0, 0), (count, count));
        let zero = |at: Pole| Zero { at, outputs: held_back(&part, at / self.speed) };
        Some(self.poles_of(&motion)?.into_iter().map(zero).collect())
    }
}

/// The outputs in the pencil's left null space at a zero, with complex numbers as pairs.
fn held_back(linear: &Linear, zero: Pole) -> Vec<usize> {
    let real = linear.pencil(zero.re);
    let imaginary = linear.pencil(zero.im) - linear.pencil(0.0);
    let pairs = above(&beside(&real, &-&imaginary), &beside(&imaginary, &real));
    let null = complement(&pairs, 10.0 * AXIS);
    (0..linear.c.nrows()).filter(|&output| null.row(linear.a.nrows() + output).norm() > 1e-4).collect()
}
