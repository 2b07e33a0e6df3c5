//! What a higher order buys and costs.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use koopman_controller::paper::body_frame_state;
use koopman_controller::{Controller, Demand, FlatState, Law, StepError, Telemetry, Tracking, Tuning};
use nalgebra::{Matrix4, Vector3, Vector4};

use super::series::{Members, Series};
use crate::flight::{Flight, Logging, Scenario};

/// s: how far ahead the lifted model predicts.
pub const HORIZON: f64 = 0.5;
const PREDICTION_STEPS: u32 = 100;
/// s: each weight past the fourth is this times the one before.
const WEIGHT_RATIO: f64 = 0.02;

/// The RMS error in `p0` of `φ' = Aφ + B(x)u`, started on the reference and given its exact `B(x)u`.
pub fn prediction_error(scenario: &Scenario, order: usize) -> Result<f64> {
    let vehicle = &scenario.vehicle;
    let series = Series { mass: vehicle.mass, inertia: vehicle.inertia.diagonal(), order };
    let exact = |time: f64| -> Result<(Members, Members)> {
        let flat = FlatState::of(&scenario.trajectory.at(time), vehicle.gravity)?;
        let (state, rate) = (body_frame_state(&flat.state, vehicle.gravity), flat.state.angular_velocity);
        let torque = vehicle.inertia * flat.angular_acceleration + rate.cross(&(vehicle.inertia * rate));
        Ok((
            series.members(&state),
            series.forced_rates(&state, torque.push(vehicle.mass * flat.specific_thrust).into()),
        ))
    };
    // How the first member depends on the lifted state `time` earlier.
    let carried = |members: &Members, time: f64| {
        members
            .iter()
            .enumerate()
            .rev()
            .fold(Vector4::zeros(), |later, (k, member)| member + later * (time / (k + 1) as f64))
    };
    let starts: Vec<f64> = (0..)
        .map(|start| f64::from(start) * HORIZON)
        .take_while(|start| start + HORIZON <= scenario.trajectory.duration())
        .collect();
    let (dt, mut squares) = (HORIZON / f64::from(PREDICTION_STEPS), 0.0);
    for &start in &starts {
        let mut predicted = carried(&exact(start)?.0, HORIZON);
        for step in 0..=PREDICTION_STEPS {
            let simpson = if step % PREDICTION_STEPS == 0 { 1.0 } else { f64::from(2 + 2 * (step % 2)) };
            predicted +=
                carried(&exact(start + f64::from(step) * dt)?.1, HORIZON - f64::from(step) * dt) * (simpson * dt / 3.0);
        }
        squares += (predicted - exact(start + HORIZON)?.0[0]).remove_row(0).norm_squared();
    }
    Ok((squares / starts.len() as f64).sqrt())
}

/// The default law, on chains of any length.
struct AnyOrderLaw {
    series: Series,
    /// By member.
    weights: Vec<Vector4<f64>>,
    gains: Vector4<f64>,
}

impl AnyOrderLaw {
    fn weighted(&self, members: &[Vector4<f64>]) -> Vector4<f64> {
        self.weights.iter().zip(members).map(|(weight, member)| weight.component_mul(member)).sum()
    }
}

impl Law<f64> for AnyOrderLaw {
    fn demand(&self, t: &Tracking<f64>) -> Result<Demand<f64>, StepError> {
        let state = |parts: [Vector3<f64>; 4]| std::array::from_fn(|at| parts[at / 3][at % 3]);
        let here = state([t.angular_velocity, Vector3::zeros(), Vector3::zeros(), t.thrust]);
        let there = state([t.reference_rate, t.position_error, t.velocity_error, Vector3::z() * t.thrust_magnitude]);
        let gap: Members = self
            .series
            .members(&there)
            .iter()
            .zip(self.series.members(&here))
            .map(|(there, here)| there - here)
            .collect();
        let feed_forward =
            self.weighted(&self.series.forced_rates(&there, t.reference_acceleration.push(t.thrust_magnitude).into()));
        let mut rate = self.gains.component_mul(&self.weighted(&gap)) + self.weighted(&gap[1..]) + feed_forward;
        rate.x = (rate.x + self.gains.x * t.heading_rate).clamp(-t.max_yaw_acceleration, t.max_yaw_acceleration);
        let columns =
            [0, 1, 2, 3].map(|input| self.weighted(&self.series.forced_rates(&here, Vector4::ith(input, 1.0).into())));
        let input = Matrix4::from_columns(&columns).lu().solve(&rate).ok_or(StepError::Singular)?;
        Ok(Demand { specific_thrust: input.w, angular_acceleration: input.xyz(), telemetry: Telemetry::default() })
    }
}

/// With `extended`, the lateral weights go on past the fourth; otherwise they are zero there, as by default.
pub fn fly_at_order(scenario: &Scenario, order: usize, extended: bool) -> Result<Flight> {
    let tuning: Tuning<f64> = scenario.default_tuning()?;
    let weight = |member: usize| {
        let beyond = if extended { tuning.lateral_weights[3] * WEIGHT_RATIO.powi(member as i32 - 3) } else { 0.0 };
        let lateral = tuning.lateral_weights.get(member).copied().unwrap_or(beyond);
        Vector4::new(
            f64::from(member == 0),
            lateral,
            lateral,
            tuning.vertical_weights.get(member).copied().unwrap_or(0.0),
        )
    };
    let series = Series { mass: 1.0, inertia: Vector3::repeat(1.0), order };
    let law = AnyOrderLaw { series, weights: (0..order).map(weight).collect(), gains: tuning.gains.into() };
    scenario.fly(&mut Controller::with_law(&scenario.vehicle, &tuning, law)?, Logging::Off)
}

/// Asks the generator, as a separate program: this crate does not link it.
pub fn kernel_operations(order: usize) -> Result<u64> {
    let report = tempfile::tempdir()?;
    let file = report.path().join("report.json");
    let mut generator = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    generator.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).stdout(Stdio::null());
    generator
        .args(["--quiet", "xtask-free", "gen", "--model", "quadrotor", "--order", &order.to_string(), "--report"])
        .arg(&file);
    ensure!(
        generator.status().is_ok_and(|status| status.success()),
        "cannot run the generator; --no-cost leaves that column out"
    );
    serde_json::from_slice::<serde_json::Value>(&std::fs::read(file)?)?["operations"]
        .as_u64()
        .context("the generator's report has no count")
}
