//! Sums a flight up as it goes, and says whether it is lost.

use koopman_controller::{Reference, State};
use nalgebra::Vector3;

use super::Flight;
use crate::pilots::Action;
use crate::trajectory::heading_error;
use crate::world::Motion;

/// m: a flight is lost when it ends this far from the reference.
const LOST_AT_END: f64 = 0.25;
/// rad: or when it ends this far from the reference's heading.
const LOST_HEADING_AT_END: f64 = std::f64::consts::FRAC_PI_4;
/// rad: or when it ends on the floor with this much tilt.
const TIPPED_OVER: f64 = 0.2;
/// Heading is not scored where the thrust axis is lower than this, near straight down: there it is only carried along.
const INVERTED: f64 = -0.7;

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

    /// After the estimate has jumped by `offset`, the vehicle may be anywhere from the reference to where that now seems.
    pub fn allow_for_jump(
        &mut self,
        reference: Reference<f64>,
        motion: &Motion,
        offset: Vector3<f64>,
    ) -> Reference<f64> {
        let speed = (motion.velocity - reference.velocity).norm();
        self.flight.speed_after_jump = Some(self.flight.speed_after_jump.map_or(speed, |most| most.max(speed)));
        let share = (reference.position - motion.position).dot(&offset) / offset.norm_squared();
        Reference { position: reference.position - offset * share.clamp(0.0, 1.0), ..reference }
    }

    pub fn act(&mut self, action: &Action) {
        self.flight.saturated_share += f64::from(action.saturated);
        self.flight.least_margin = action.margin.map(|margin| margin.min(self.flight.least_margin.unwrap_or(margin)));
    }

    /// Judges the end of a flight that should stand on the floor.
    pub fn land(&mut self, motion: &Motion, on_ground: Option<bool>) {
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
