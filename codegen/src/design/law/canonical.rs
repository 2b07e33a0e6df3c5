//! Luenberger's form: for each input, the output of a linear system that feels it last.

use crate::linear::{Matrix, Pole, lstsq};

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
            let next = chain.last().map_or_else(|| b.column(input), |last| a * last);
            let without_known = |vector: Matrix| &vector - &known * (known.transpose() * &vector);
            let fresh = without_known(without_known(next.clone()));
            if fresh.norm() > INDEPENDENCE * next.norm().max(if round > 0 { 1e-4 * a.amax() } else { 0.0 }) {
                known = known.beside(&fresh.normalize());
                chain.push(next.normalize());
            }
        }
    }
    let columns = chains.iter().flatten().fold(Matrix::zeros(a.nrows(), 0), |all, next| all.beside(next));
    let inverse = lstsq(&columns, &Matrix::identity(a.nrows()), 0.0)?;
    let (mut heads, mut end) = (Vec::new(), 0);
    for (input, chain) in chains.iter().enumerate().filter(|(_, chain)| !chain.is_empty()) {
        end += chain.len();
        heads.push(Head { input, row: inverse.row(end - 1).normalize().tidy(), length: chain.len() });
    }
    Some(heads)
}

/// `row`, `row a`, `row a²` and so on.
pub fn powers(row: &Matrix, a: &Matrix, count: usize) -> Vec<Matrix> {
    std::iter::successors(Some(row.clone()), |row| Some(row * a)).take(count).collect()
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
