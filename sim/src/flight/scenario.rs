//! A vehicle, a path and a world, and the loop that flies a controller through them.

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish};
use koopman_controller::{FlatState, Reference, State, Tuning, Vehicle};
use nalgebra::Vector3;

use super::rocking::Rocking;
use super::{Flight, Sample, Score};
use crate::input::vehicle;
use crate::pilots::{self, Kind, Pilot, Preset};
use crate::trajectory::Trajectory;
use crate::world::{Effects, Estimator, Instruments, Motion, Plant, Sensors};

/// Hz, at most.
const LOG_RATE: f64 = 100.0;
/// Steps: a longer flight shows its progress.
const LONG_FLIGHT: u64 = 500_000;

#[derive(Clone)]
pub struct Scenario {
    /// As the controller is told it.
    pub vehicle: Vehicle<f64>,
    pub trajectory: Trajectory,
    pub effects: Effects,
    /// On the reference, if absent.
    pub start: Option<Motion>,
    /// m, before the flight counts as lost.
    pub allowed_error: f64,
    /// rad, if not the tuning's default.
    pub max_tilt: Option<f64>,
    pub preset: Preset,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Logging {
    Off,
    On,
}

impl Scenario {
    pub fn new(vehicle: Vehicle<f64>, trajectory: Trajectory, effects: Effects) -> Self {
        let trajectory = if effects.floor { trajectory.with_take_off_and_landing() } else { trajectory };
        Self {
            vehicle: effects.applied_to(vehicle),
            allowed_error: trajectory.allowed_error(),
            trajectory,
            effects,
            start: None,
            max_tilt: None,
            preset: Preset::Default,
        }
    }

    pub fn load(vehicle: &str, trajectory: &str, effects: Effects) -> Result<Self> {
        Ok(Self::new(vehicle::load(vehicle)?, Trajectory::load(trajectory)?, effects))
    }

    pub fn shifted(self, offset: Vector3<f64>) -> Self {
        Self { trajectory: self.trajectory.shifted(offset), ..self }
    }

    pub fn default_tuning(&self) -> Result<Tuning<f64>> {
        self.tuning_for(self.effects.rate, 0.0)
    }

    pub fn tuning_for(&self, rate: f64, delay: f64) -> Result<Tuning<f64>> {
        let mut tuning = self.preset.tuning(&self.vehicle, rate, delay)?;
        tuning.limits.max_tilt = self.max_tilt.unwrap_or(tuning.limits.max_tilt);
        Ok(tuning)
    }

    /// With the preset's tuning, and nothing declared.
    pub fn fly_as(&self, kind: Kind, logging: Logging) -> Result<Flight> {
        self.fly(pilots::build(kind, &self.vehicle, &self.default_tuning()?)?.as_mut(), logging)
    }

    pub fn plant(&self) -> Plant {
        let first = self.reachable(self.trajectory.at(0.0));
        let on_reference = || {
            FlatState::of(&first, self.vehicle.gravity).map_or(State::at_rest(first.position), |flat| flat.state).into()
        };
        let mut plant = Plant::new(&self.vehicle, &self.effects, self.start.unwrap_or_else(on_reference));
        if self.effects.floor {
            plant.speeds.fill(0.0);
        }
        plant
    }

    /// A reference below the floor asks the vehicle to stand on it. Its yaw is by the estimate, so the true one differs.
    fn reachable(&self, mut reference: Reference<f64>) -> Reference<f64> {
        reference.yaw -= self.effects.faults.heading_error.to_radians();
        if self.effects.floor {
            reference.position.z = reference.position.z.max(0.0);
        }
        reference
    }

    pub fn fly(&self, pilot: &mut dyn Pilot, logging: Logging) -> Result<Flight> {
        self.fly_plant(self.plant(), pilot, logging)
    }

    pub fn fly_plant(&self, mut plant: Plant, pilot: &mut dyn Pilot, logging: Logging) -> Result<Flight> {
        let (rate, mut sensors, mut score) =
            (self.effects.rate, Sensors::new(&self.effects), Score::new(self.allowed_error));
        let (steps, log_every) = ((self.trajectory.duration() * rate).round() as u64, (rate / LOG_RATE).ceil() as u64);
        let (mut instruments, mut on_ground) = (Instruments::new(&self.effects), None);
        let mut estimator = Estimator::new(self.effects.faults, rate, self.effects.seed);
        let mut rocking = Rocking::new(&self.effects, self.vehicle.gravity);
        let progress = (steps > LONG_FLIGHT).then(|| ProgressBar::new(steps).with_finish(ProgressFinish::AndClear));
        for step in 0..=steps {
            progress.iter().filter(|_| step % 4096 == 0).for_each(|bar| bar.set_position(step));
            let time = step as f64 / rate;
            let reference = self.trajectory.at(time);
            let mut wanted = self.reachable(reference);
            if estimator.offset() != Vector3::zeros() {
                wanted = score.allow_for_jump(wanted, &plant.motion, estimator.offset());
            }
            if step % log_every == 0 {
                score.flight.lost = rocking.watch(time, &plant.motion.angular_velocity, &wanted);
            }
            if !score.track(time, &plant.motion.state(), &wanted) {
                break;
            }
            let (seen, readings) = (estimator.estimate(sensors.measure(&plant.motion)), instruments.read(&plant));
            estimator.reset_counter().into_iter().for_each(|counter| pilot.count_resets(counter));
            let action = match pilot.step_with(&seen, readings.as_ref(), &reference, 1.0 / rate)? {
                Ok(action) => action,
                Err(refusal) => {
                    score.flight.lost =
                        Some(format!("at {time:.2} s and a height of {:.2} m, {refusal}", plant.motion.position.z));
                    break;
                }
            };
            score.act(&action);
            on_ground = action.on_ground;
            if logging == Logging::On && step % log_every == 0 {
                score.flight.log.push(Sample { time, motion: plant.motion, reference: wanted, action });
            }
            plant.advance(&action.speeds);
        }
        score.flight.lost = score.flight.lost.or_else(|| rocking.finish(self.trajectory.duration()));
        if self.effects.floor {
            score.land(&plant.motion, on_ground);
        }
        Ok(Flight { notes: self.trajectory.notes.clone(), diagnostics: pilot.diagnostics(), ..score.finish() })
    }
}
