//! The paper's predecessor (its section II): LQ on the lifted state as if each member had an input
//! of its own, then the real input by least squares.

use anyhow::{Context, Result};
use koopman_controller::generated::quadrotor::{LENGTHS, Lift, Parameters};
use koopman_controller::paper::body_frame_state;
use koopman_controller::{Allocator, FlatState, Reference, State, StepError, Vehicle, Wrench};
use nalgebra::{Matrix4, SMatrix, SVector, Vector4};

use super::{Action, Pilot, principal};

/// The cost of a member's fictitious input, where no real one reaches it in hover; the others cost 1.
const UNREACHED_COST: f64 = 1e6;
const SIGN_ITERATIONS: usize = 100;

pub struct LeastSquares {
    lift: Lift<f64>,
    gain: SMatrix<f64, 16, 16>,
    vehicle: Vehicle<f64>,
    allocator: Allocator<f64>,
}

/// `R⁻¹P` for one chain of four, from the matrix sign of its Hamiltonian.
fn chain_gain(q: Vector4<f64>, reached: usize) -> Option<Matrix4<f64>> {
    let a = Matrix4::from_fn(|row, column| f64::from(column == row + 1));
    let inverse_r =
        Matrix4::from_diagonal(&Vector4::from_fn(
            |member, _| if member == reached { 1.0 } else { 1.0 / UNREACHED_COST },
        ));
    let mut sign = SMatrix::<f64, 8, 8>::zeros();
    for (corner, block) in
        [((0, 0), a), ((0, 4), -inverse_r), ((4, 0), -Matrix4::from_diagonal(&q)), ((4, 4), -a.transpose())]
    {
        sign.view_mut(corner, (4, 4)).copy_from(&block);
    }
    for _ in 0..SIGN_ITERATIONS {
        sign = (sign + sign.try_inverse()?) / 2.0;
    }
    let p = -sign.fixed_view::<4, 4>(0, 4).try_inverse()? * (sign.fixed_view::<4, 4>(0, 0) + Matrix4::identity());
    Some(inverse_r * p)
}

impl LeastSquares {
    /// The costs are those that put the hover poles at `pole` and `−gain`, as nearly as costs can: the K-LQ's own aim.
    pub fn new(vehicle: &Vehicle<f64>, pole: f64, gain: f64) -> Result<Self> {
        let (p, k) = (-pole, gain);
        // The fourth member is three times the jerk, so the lower gains are tripled.
        let [k0, k1, k2, k3] = [3.0 * k * p.powi(3), 3.0 * p * p * (p + 3.0 * k), 9.0 * p * (p + k), k + 3.0 * p];
        let lateral =
            Vector4::new(k0 * k0, k1 * k1 - 2.0 * k0 * k2, k2 * k2 - 2.0 * k1 * k3 + 2.0 * k0, k3 * k3 - 2.0 * k2)
                .map(|cost| cost.max(0.0));
        let chains = [
            (Vector4::new(k * k, 0.0, 0.0, 0.0), 0),
            (lateral, 3),
            (lateral, 3),
            (Vector4::new(k * k * p * p, k * k + p * p, 0.0, 0.0), 1),
        ];
        let mut gain = SMatrix::<f64, 16, 16>::zeros();
        for (chain, (costs, reached)) in chains.into_iter().enumerate() {
            gain.view_mut((4 * chain, 4 * chain), (4, 4))
                .copy_from(&chain_gain(costs, reached).context("the Riccati equation has no solution")?);
        }
        let (allocator, vehicle) = (Allocator::new(vehicle)?, principal(vehicle));
        let lift = Lift::new(&Parameters::from_array([
            vehicle.mass,
            vehicle.inertia.m11,
            vehicle.inertia.m22,
            vehicle.inertia.m33,
        ]));
        Ok(Self { lift, gain, vehicle, allocator })
    }

    /// The first four members of each chain, whatever order was generated.
    fn lifted(&self, state: &State<f64>) -> (SVector<f64, 16>, SMatrix<f64, 16, 4>) {
        let lifted = self.lift.evaluate(&body_frame_state(state, self.vehicle.gravity));
        let place =
            |row: usize| (row % 4 < LENGTHS[row / 4]).then(|| LENGTHS[..row / 4].iter().sum::<usize>() + row % 4);
        (
            SVector::from_fn(|row, _| place(row).map_or(0.0, |at| lifted.members[at])),
            SMatrix::from_fn(|row, input| place(row).map_or(0.0, |at| lifted.b[at][input])),
        )
    }

    fn control(&self, state: &State<f64>, reference: &Reference<f64>) -> Result<Action, StepError> {
        let (flat, inertia) = (FlatState::of(reference, self.vehicle.gravity)?, self.vehicle.inertia);
        let ((members, b), (wanted, wanted_b), rate) =
            (self.lifted(state), self.lifted(&flat.state), flat.state.angular_velocity);
        let flat_input = (inertia * flat.angular_acceleration + rate.cross(&(inertia * rate)))
            .push(self.vehicle.mass * flat.specific_thrust);
        let fictitious = self.gain * (wanted - members) + wanted_b * flat_input;
        let input = b.tr_mul(&b).cholesky().ok_or(StepError::Singular)?.solve(&b.tr_mul(&fictitious));
        self.allocator.allocate(Wrench { thrust: input.w, torque: input.xyz() }).map(Action::from)
    }
}

impl Pilot for LeastSquares {
    fn step(&mut self, state: &State<f64>, reference: &Reference<f64>, _: f64) -> Result<Result<Action, StepError>> {
        Ok(self.control(state, reference))
    }
}
