//! One closed-loop flight, and what is measured on it.

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish};
use koopman_controller::{FlatState, Reference, State, Tuning, Vehicle};
use nalgebra::Vector3;

use crate::input::units::metres;
use crate::input::vehicle;
use crate::pilots::{self, Action, Kind, Pilot};
use crate::trajectory::{Notes, Trajectory, heading_error};
use crate::world::{Effects, Instruments, Motion, Plant, Sensors};

/// m: a flight is lost when it ends this far from the reference.
const LOST_AT_END: f64 = 0.25;
/// rad: or when it ends this far from the reference's heading.
const LOST_HEADING_AT_END: f64 = std::f64::consts::FRAC_PI_4;
/// rad: or when it ends on the floor with this much tilt.
const TIPPED_OVER: f64 = 0.2;
/// Heading is not scored where the thrust axis is lower than this, near straight down: there it is only carried along.
const INVERTED: f64 = -0.7;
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
}

#[derive(Clone)]
pub struct Sample {
    pub time: f64,
    pub motion: Motion,
    pub reference: Reference<f64>,
    pub action: Action,
}

#[derive(Clone, Default)]
pub struct Flight {
    /// Why, if it was.
    pub lost: Option<String>,
    /// s flown.
    pub duration: f64,
    pub rms_error: f64,
    pub max_error: f64,
    /// rad.
    pub rms_heading_error: f64,
    pub max_heading_error: f64,
    /// Of the steps.
    pub saturated_share: f64,
    pub least_margin: Option<f64>,
    pub log: Vec<Sample>,
    pub notes: Notes,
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
        let mut tuning = Tuning::for_vehicle_with_delay(&self.vehicle, rate, delay)?;
        tuning.limits.max_tilt = self.max_tilt.unwrap_or(tuning.limits.max_tilt);
        Ok(tuning)
    }

    /// With the default tuning.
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

    /// A reference below the floor asks the vehicle to stand on it.
    fn reachable(&self, mut reference: Reference<f64>) -> Reference<f64> {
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
        let progress = (steps > LONG_FLIGHT).then(|| ProgressBar::new(steps).with_finish(ProgressFinish::AndClear));
        for step in 0..=steps {
            progress.iter().filter(|_| step % 4096 == 0).for_each(|bar| bar.set_position(step));
            let time = step as f64 / rate;
            let reference = self.trajectory.at(time);
            if !score.track(time, &plant.motion.state(), &self.reachable(reference)) {
                break;
            }
            let (seen, readings) = (sensors.measure(&plant.motion), instruments.read(&plant));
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
                score.flight.log.push(Sample {
                    time,
                    motion: plant.motion,
                    reference: self.reachable(reference),
                    action,
                });
            }
            plant.advance(&action.speeds);
        }
        if self.effects.floor {
            score.land(&plant.motion, on_ground);
        }
        Ok(Flight { notes: self.trajectory.notes.clone(), ..score.finish() })
    }
}

/// Sums a flight up as it goes.
#[derive(Default)]
pub struct Score {
    pub flight: Flight,
    allowed_error: f64,
    squares: f64,
    steps: f64,
    last_error: f64,
    heading_squares: f64,
    last_heading_error: f64,
}

impl Score {
    pub fn new(allowed_error: f64) -> Self {
        Self { allowed_error, ..Self::default() }
    }

    /// Whether the flight goes on.
    pub fn track(&mut self, time: f64, state: &State<f64>, reference: &Reference<f64>) -> bool {
        let error = (state.position - reference.position).norm();
        let turn = heading_error(state.attitude, reference.yaw).abs();

        let upright = (state.attitude.to_unit_quaternion() * Vector3::z()).z;
        if turn.is_finite() && upright > INVERTED {
            self.heading_squares += turn * turn;
            self.last_heading_error = turn;
            self.flight.max_heading_error = self.flight.max_heading_error.max(turn);
        }
        if (error * error).is_finite() {
            (self.squares, self.steps, self.last_error) = (self.squares + error * error, self.steps + 1.0, error);
            (self.flight.duration, self.flight.max_error) = (time, self.flight.max_error.max(error));
        }
        if error.is_nan() || error > self.allowed_error {
            self.flight.lost = Some(format!(
                "at {time:.2} s the vehicle was more than {:.2} m from the reference",
                self.allowed_error
            ));
        }
        self.flight.lost.is_none()
    }

    pub fn act(&mut self, action: &Action) {
        self.flight.saturated_share += f64::from(action.saturated);
        self.flight.least_margin = action.margin.map(|margin| margin.min(self.flight.least_margin.unwrap_or(margin)));
    }

    /// Judges the end of a flight that should stand on the floor.
    fn land(&mut self, motion: &Motion, on_ground: Option<bool>) {
        let tilt = (motion.rotation() * Vector3::z()).angle(&Vector3::z());
        if tilt > TIPPED_OVER {
            self.flight.lost.get_or_insert(format!("it ended tipped over, by {:.0}°", tilt.to_degrees()));
        } else if on_ground == Some(false) {
            self.flight.lost.get_or_insert("the controller did not find that it had landed".into());
        }
    }

    pub fn finish(self) -> Flight {
        let adrift =
            || (self.last_error > LOST_AT_END).then(|| format!("it ended {:.2} m from the reference", self.last_error));
        let askew = || {
            let degrees = self.last_heading_error.to_degrees();
            (self.last_heading_error > LOST_HEADING_AT_END).then(|| format!("it ended {degrees:.0}° off its heading"))
        };
        let steps = self.steps.max(1.0);
        Flight {
            lost: self.flight.lost.clone().or_else(adrift).or_else(askew),
            rms_heading_error: (self.heading_squares / steps).sqrt(),
            rms_error: (self.squares / steps).sqrt(),
            saturated_share: self.flight.saturated_share / steps,
            ..self.flight
        }
    }
}

impl Flight {
    pub fn outcome(&self) -> &'static str {
        if self.lost.is_some() { "lost" } else { "tracked" }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "outcome": self.outcome(),
            "reason": self.lost,
            "rms_position_error": self.rms_error,
            "max_position_error": self.max_error,
            "rms_heading_error": self.rms_heading_error,
            "max_heading_error": self.max_heading_error,
            "duration": self.duration,
            "saturated_share": self.saturated_share,
            "least_margin": self.least_margin,
            "slowed": self.notes.slowing.unwrap_or(1.0),
            "raised": self.notes.raised,
            "warning": self.notes.warning,
        })
    }

    /// Label and value.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let [rms_turn, max_turn] = [self.rms_heading_error, self.max_heading_error].map(f64::to_degrees);
        let mut lines = vec![
            (
                "outcome",
                self.lost.as_ref().map_or(format!("tracked, for {:.1} s", self.duration), |why| format!("lost: {why}")),
            ),
            ("position error", format!("{} RMS, {} at most", metres(self.rms_error), metres(self.max_error))),
            ("heading error", format!("{rms_turn:.2}° RMS, {max_turn:.2}° at most")),
            ("rotors saturated", format!("{:.1}% of steps", 100.0 * self.saturated_share)),
        ];
        lines.extend(self.least_margin.map(|margin| ("least margin", format!("{margin:.3} (0 is singular)"))));
        lines
    }

    /// The RMS error, for a table.
    pub fn cell(&self) -> String {
        if self.lost.is_some() { "lost".into() } else { metres(self.rms_error) }
    }
}
