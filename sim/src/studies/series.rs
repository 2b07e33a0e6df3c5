//! The quadrotor's chains at any order, by power series at run time.
//!
//! Generated code has one order, and a study of order needs them all. This is slow, and tested against that code.

use nalgebra::Vector3;

/// A chain's members for yaw rate, x, y and z, by member.
pub type Members = Vec<nalgebra::Vector4<f64>>;

/// Members are polynomials of low degree in the state, so a central difference of this size is all but exact.
const STEP: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Series {
    pub mass: f64,
    pub inertia: Vector3<f64>,
    pub order: usize,
}

impl Series {
    pub fn members(&self, state: &[f64; 12]) -> Members {
        let [mut nu, mut p, mut v, mut g] = [0, 3, 6, 9].map(|at| vec![Vector3::from_column_slice(&state[at..at + 3])]);
        for k in 0..self.order - 1 {
            let turned = |series: &[Vector3<f64>], scale: Vector3<f64>| -> Vector3<f64> {
                (0..=k).map(|j| series[j].component_mul(&scale).cross(&nu[k - j])).sum()
            };
            let (one, step) = (Vector3::repeat(1.0), (k + 1) as f64);
            let next = [
                turned(&nu, self.inertia).component_div(&self.inertia),
                turned(&p, one) + v[k],
                turned(&v, one) - g[k],
                turned(&g, one),
            ];
            [&mut nu, &mut p, &mut v, &mut g].into_iter().zip(next).for_each(|(series, rate)| series.push(rate / step));
        }
        (0..self.order).map(|k| p[k].insert_row(0, nu[k].z) * (1..=k).product::<usize>() as f64).collect()
    }

    /// `B(x) u`, for torques and then thrust.
    pub fn forced_rates(&self, state: &[f64; 12], input: [f64; 4]) -> Members {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut moved = *state;
            (0..3).for_each(|axis| moved[axis] += step * input[axis] / self.inertia[axis]);
            moved[8] += step * input[3] / self.mass;
            self.members(&moved)
        });
        ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * STEP)).collect()
    }
}
