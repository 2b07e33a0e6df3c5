//! Francis's double-shift QR iteration, as in Golub and Van Loan, "Matrix Computations", algorithm 7.5.1.
//!
//! nalgebra's own stalls on roots that nearly coincide, as a sampled system's fast modes all do, and on a cycle.

use super::matrix::{Matrix, Pole};

/// For one root or pair, which usually takes two or three. A repeated root takes dozens.
const MAX_STEPS: usize = 400;
/// After this many steps with no root found, one step takes arbitrary shifts, which breaks a cycle.
const EXCEPTIONAL_INTERVAL: usize = 10;

/// The eigenvalues of a Hessenberg matrix.
pub fn francis(mut h: Matrix) -> Option<Vec<Pole>> {
    let (mut poles, mut steps) = (Vec::new(), 0);
    while let Some(last) = h.nrows().checked_sub(poles.len() + 1) {
        let start = (1..=last).rev().find(|&row| is_split(&h, row)).unwrap_or(0);
        if start > 0 {
            h[(start, start - 1)] = 0.0;
        }
        match last - start {
            0 => poles.push(h[(last, last)].into()),
            1 => poles.extend(corner_roots(&h, last)),
            _ if steps == MAX_STEPS => return None,
            _ => {
                steps += 1;
                let shift =
                    if steps % EXCEPTIONAL_INTERVAL == 0 { exceptional_shift(&h, last) } else { shift(&h, last) };
                chase(&mut h, [start, last], shift);
                continue;
            }
        }
        steps = 0;
    }
    poles.iter().all(|pole: &Pole| pole.is_finite()).then_some(poles)
}

/// Whether the entry under the diagonal in this row is only rounding.
fn is_split(h: &Matrix, row: usize) -> bool {
    let beside = h[(row, row)].abs() + h[(row - 1, row - 1)].abs();
    h[(row, row - 1)].abs() <= f64::EPSILON * if beside > 0.0 { beside } else { h[(row - 1, row)].abs() }
}

/// Of the two rows that end at `last`. Of real ones, the second is the nearer to the last entry.
fn corner_roots(h: &Matrix, last: usize) -> [Pole; 2] {
    let (corner, coupling) = (h[(last, last)], h[(last - 1, last)] * h[(last, last - 1)]);
    let half_gap = (h[(last - 1, last - 1)] - corner) / 2.0;
    let discriminant = half_gap * half_gap + coupling;
    if discriminant < 0.0 {
        let pole = Pole::new(corner + half_gap, (-discriminant).sqrt());
        return [pole, pole.conj()];
    }
    // The far root has no cancellation, and the near one follows from their product.
    let far = half_gap + discriminant.sqrt().copysign(half_gap);
    [corner + far, if far == 0.0 { corner } else { corner - coupling / far }].map(Pole::from)
}

/// It is used with its conjugate.
fn shift(h: &Matrix, last: usize) -> Pole {
    corner_roots(h, last)[1]
}

fn exceptional_shift(h: &Matrix, last: usize) -> Pole {
    let size = h[(last, last - 1)].abs() + h[(last - 1, last - 2)].abs();
    Pole::new(h[(last, last)] + 0.75 * size, 0.66 * size)
}

/// One step on the block from `start` to `last`: a reflection makes a bulge, and others chase it off the end.
fn chase(h: &mut Matrix, [start, last]: [usize; 2], shift: Pole) {
    // The first column of `(h − shift)(h − conjugate)`. Subtracting first is what keeps close roots apart.
    let ([first, second], below) = ([start, start + 1].map(|at| h[(at, at)] - shift.re), h[(start + 1, start)]);
    let mut bulge = vec![
        first * first + shift.im * shift.im + h[(start, start + 1)] * below,
        below * (first + second),
        below * h[(start + 2, start + 1)],
    ];
    for top in start..last {
        reflect(h, top, &bulge, [start, last]);
        if top > start {
            (top + 1..top + bulge.len()).for_each(|row| h[(row, top - 1)] = 0.0);
        }
        bulge = (top + 1..=last.min(top + 3)).map(|row| h[(row, top)]).collect();
    }
}

/// On both sides, by the reflection that takes `vector`, from row `top` down, onto its first axis.
fn reflect(h: &mut Matrix, top: usize, vector: &[f64], [start, last]: [usize; 2]) {
    let length = |vector: &[f64]| vector.iter().fold(0.0, |length, &part| libm::hypot(length, part));
    let mut normal = vector.to_vec();
    normal[0] += length(vector).copysign(vector[0]);
    let size = length(&normal);
    if size == 0.0 {
        return;
    }
    normal.iter_mut().for_each(|part| *part /= size);
    for is_left in [true, false] {
        for line in start..=last {
            let place = |at: usize| if is_left { (top + at, line) } else { (line, top + at) };
            let along: f64 = normal.iter().enumerate().map(|(at, part)| part * h[place(at)]).sum();
            normal.iter().enumerate().for_each(|(at, part)| h[place(at)] -= 2.0 * along * part);
        }
    }
}
