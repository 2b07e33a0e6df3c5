//! Luenberger's form: for each input, the output of a linear system that feels it last.

use crate::analyse::matrices::{self, Matrix, Pole, above, beside, block};

/// A direction that is new by less than this is not new.
const INDEPENDENCE: f64 = 1e-8;

/// An output whose `length`-th derivative is the first to feel any input.
pub struct Head {
    pub input: usize,
    pub row: Matrix,
    pub length: usize,
}

/// The lengths add up to the number of states that the inputs reach.
pub fn heads(a: &Matrix, b: &Matrix) -> Option<Vec<Head>> {
    let mut chains: Vec<Vec<Matrix>> = vec![Vec::new(); b.ncols()];
    let mut known = Matrix::zeros(a.nrows(), 0);
    for round in 0..a.nrows() {
        for (input, chain) in chains.iter_mut().enumerate().filter(|(_, chain)| chain.len() == round) {
            let next = chain.last().map_or_else(|| block(b, (0, input), (a.nrows(), 1)), |last| a * last);
            let without_known = |vector: Matrix| &vector - &known * (known.transpose() * &vector);
            let fresh = without_known(without_known(next.clone()));
            if fresh.norm() > INDEPENDENCE * next.norm().max(if round > 0 { 1e-4 * a.amax() } else { 0.0 }) {
                known = beside(&known, &fresh.normalize());
                chain.push(next.normalize());
            }
        }
    }
    let columns = chains.iter().flatten().fold(Matrix::zeros(a.nrows(), 0), |all, next| beside(&all, next));
    let inverse = matrices::least_squares(&columns, &matrices::identity(a.nrows()), 0.0)?;
    let (mut heads, mut end) = (Vec::new(), 0);
    for (input, chain) in chains.iter().enumerate().filter(|(_, chain)| !chain.is_empty()) {
        end += chain.len();
        heads.push(Head {
            input,
            row: tidy(block(&inverse, (end - 1, 0), (1, a.nrows())).normalize()),
            length: chain.len(),
        });
    }
    Some(heads)
}

/// Without the entries that are only rounding, so that no code is emitted for them.
pub fn tidy(mut matrix: Matrix) -> Matrix {
    for mut row in matrix.row_iter_mut() {
        let floor = 1e-11 * row.amax();
        row.iter_mut().filter(|entry| entry.abs() < floor).for_each(|entry| *entry = 0.0);
    }
    matrix
}

/// `row`, `row a`, `row a²` and so on.
pub fn powers(row: &Matrix, a: &Matrix, count: usize) -> Vec<Matrix> {
    std::iter::successors(Some(row.clone()), |row| Some(row * a)).take(count).collect()
}

/// The monic polynomial with these roots, in rising powers.
pub fn polynomial(roots: &[Pole]) -> Vec<f64> {
    let mut coefficients = vec![Pole::new(1.0, 0.0)];
    for root in roots {
        coefficients.insert(0, Pole::default());
        (1..coefficients.len()).for_each(|k| coefficients[k - 1] = coefficients[k - 1] - root * coefficients[k]);
    }
    coefficients.iter().map(|coefficient| coefficient.re).collect()
}

/// Shares `poles` out in their order, with each complex pair kept whole. `None` if the lengths do not allow that.
pub fn share_out(poles: &[Pole], lengths: &[usize]) -> Option<Vec<Vec<Pole>>> {
    let mut left: Vec<Pole> = poles.iter().copied().filter(|pole| pole.im >= 0.0).collect();
    let mut groups = vec![Vec::new(); lengths.len()];
    for (at, group) in groups.iter_mut().enumerate() {
        while group.len() < lengths[at] {
            let room = lengths[at] - group.len();
            let reals_needed = lengths[at + 1..].iter().filter(|&length| length % 2 == 1).count() + 2 - room % 2;
            let has_reals = left.iter().filter(|pole| pole.im == 0.0).count() >= reals_needed;
            let pole = left.remove(left.iter().position(|pole| if pole.im == 0.0 { has_reals } else { room >= 2 })?);
            group.extend([pole, pole.conj()].into_iter().take(1 + usize::from(pole.im != 0.0)));
        }
    }
    Some(groups)
}

/// A gain that gives `a − b gain` these poles, one for each state that the inputs reach.
pub fn place(a: &Matrix, b: &Matrix, poles: &[Pole]) -> Option<Matrix> {
    let heads = heads(a, b)?;
    let chains: Vec<Vec<Matrix>> = heads.iter().map(|head| powers(&head.row, a, head.length + 1)).collect();
    let members = |chain: &'_ Vec<Matrix>| chain[..chain.len() - 1].to_vec();
    let combined = |rows: Vec<Matrix>, poles: &[Pole]| {
        rows.iter().zip(polynomial(poles)).map(|(row, factor)| row * factor).sum::<Matrix>()
    };
    let groups = share_out(poles, &heads.iter().map(|head| head.length).collect::<Vec<_>>());
    let (mut gains, mut wanted) = (Matrix::zeros(0, b.ncols()), Matrix::zeros(0, a.ncols()));
    for (at, chain) in chains.iter().enumerate() {
        // Where the pairs cannot be shared out, the chains are joined end to end.
        let feedback = match (&groups, chains.get(at + 1)) {
            (Some(groups), _) => combined(members(chain), &groups[at]),
            (None, Some(next)) => -&next[0],
            (None, None) => combined(chains.iter().flat_map(members).collect(), poles),
        };
        gains = above(&gains, &(&chain[chain.len() - 2] * b));
        wanted = above(&wanted, &(&chain[chain.len() - 1] + feedback));
    }
    matrices::least_squares(&gains, &wanted, 0.0)
}
