//! Finds the loop's frequency response at one place in it, from the closed loop's answer to a pulse there.
//!
//! The signal at that place is the pulse times the sensitivity `S`, and the loop's gain is `L = 1/S − 1`.

use nalgebra::{Complex, Vector3};

use super::delay_line::DelayLine;
use super::nyquist::{Locus, POINTS};
use super::plant::{Axis, Plant};
use crate::flight::{Contact, Controller, InnerLoop, Measurements, Targets, Tuning};
use crate::state::{Reference, Wrench};
use crate::vehicle::Vehicle;

/// rad/s or m/s: the pulse's area. Its square, which is what the learners see, is lost in rounding.
const PULSE: f64 = 1e-6;
/// The response has ended when its area in one second is this share of the pulse's.
const ENDED: f64 = 1e-6;
/// It is unstable when that share passes this.
const GROWN: f64 = 1e4;
/// s. A response that has not fallen to `FADED` by then is on the edge of stability.
const LONGEST: u32 = 200;
const FADED: f64 = 1e-4;
/// The plant takes at least this many steps in one of the controller's.
const PLANT_STEPS: f64 = 4.0;
/// An inner loop that takes more steps than this in one of the controller's is as good as continuous.
const MOST_INNER_STEPS: f64 = 100.0;

/// Where the loop is opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Break {
    /// At the rotors' command.
    Rotors,
    /// Between the tilt and the acceleration that it gives, so that only position and velocity lie beyond.
    Acceleration,
}

pub struct Loop {
    vehicle: Vehicle<f64>,
    tuning: Tuning<f64>,
    inner: Option<InnerLoop<f64>>,
    controller: Controller<f64>,
}

impl Loop {
    pub fn new(vehicle: Vehicle<f64>, tuning: Tuning<f64>, inner: Option<InnerLoop<f64>>) -> Option<Self> {
        let mut controller = Controller::new(&vehicle, &tuning).ok()?;
        controller.set_contact(Contact::Air);
        controller.memory.open().0.translation.settle();
        Some(Self { vehicle, tuning, inner, controller })
    }

    /// `None` if the closed loop is unstable.
    pub fn locus(&self, axis: Axis, place: Break) -> Option<Locus> {
        let (period, mut flight) = (1.0 / self.tuning.loop_rate, Flight::new(self, axis));
        let frequencies = Locus::frequencies(period);
        let turns = frequencies.map(|frequency| libm::sincos(-frequency * period)).map(|(y, x)| Complex::new(x, y));
        let (mut phasors, mut sensitivity) = ([Complex::from(1.0); POINTS], [Complex::from(0.0); POINTS]);

        // The first step only starts the filters.
        flight.step(place, 0.0)?;
        let (mut pulse, mut area) = (PULSE / period, 0.0);
        for _second in 0..LONGEST {
            area = 0.0;
            for _ in 0..self.tuning.loop_rate as u32 {
                let response = flight.step(place, core::mem::take(&mut pulse))? * period / PULSE;
                area += response.abs();
                for ((sum, phasor), turn) in sensitivity.iter_mut().zip(&mut phasors).zip(turns) {
                    *sum += *phasor * response;
                    *phasor *= turn;
                }
            }
            if !(ENDED..GROWN).contains(&area) {
                break;
            }
        }
        (area < FADED).then(|| Locus { frequencies, gains: sensitivity.map(|value| value.inv() - 1.0) })
    }
}

struct Flight<'a> {
    design: &'a Loop,
    axis: Axis,
    controller: Controller<f64>,
    plant: Plant,
    /// Of the rotation, and of the translation.
    delays: [DelayLine; 2],
    /// How many times the rotors are commanded in a step, and how many steps the plant takes for each.
    commands: u32,
    plant_steps: u32,
}

impl<'a> Flight<'a> {
    fn new(design: &'a Loop, axis: Axis) -> Self {
        let Tuning { loop_rate, feedback_delay, fix_age, .. } = design.tuning;
        let commands = design.inner.map_or(1.0, |inner| libm::round(1.0 / (inner.period * loop_rate)));
        let commands = commands.clamp(1.0, MOST_INNER_STEPS);
        let plant_steps = libm::ceil(PLANT_STEPS / commands);
        Self {
            design,
            axis,
            controller: design.controller.clone(),
            plant: Plant::new(&design.vehicle, axis, 1.0 / (loop_rate * commands * plant_steps)),
            delays: [feedback_delay, feedback_delay + fix_age].map(|delay| DelayLine::new(delay * loop_rate)),
            commands: commands as u32,
            plant_steps: plant_steps as u32,
        }
    }

    /// One of the controller's steps, with `pulse` added at `place`. Returns the mean signal there.
    fn step(&mut self, place: Break, pulse: f64) -> Option<f64> {
        let [rotation, translation] = &mut self.delays;
        let state = self.axis.state(rotation.pass(self.plant.rotation), translation.pass(self.plant.translation));
        let (reference, period) = (Reference::hold(Vector3::zeros(), 0.0), 1.0 / self.design.tuning.loop_rate);
        let (command, targets) = match &self.design.inner {
            Some(inner) => {
                let targets =
                    self.controller.step_outer(inner, &state, &reference.into(), &Measurements::default(), period);
                targets.ok().map(|targets| (targets.command, Some((inner, targets))))?
            }
            None => (self.controller.step(&state, &reference, period).ok()?, None),
        };
        let direct = self.axis.effort(&self.design.vehicle, Wrench { thrust: command.thrust, torque: command.torque });

        let mut sum = 0.0;
        for _ in 0..self.commands {
            let effort = targets.and_then(|(inner, targets)| self.follow(inner, &targets)).unwrap_or(direct);
            for _ in 0..self.plant_steps {
                sum += match place {
                    Break::Rotors => {
                        self.plant.advance(effort + pulse, 0.0);
                        effort + pulse
                    }
                    Break::Acceleration => self.plant.advance(effort, pulse),
                };
            }
        }
        Some(sum / f64::from(self.commands * self.plant_steps))
    }

    /// The autopilot's side. It passes the thrust straight on.
    fn follow(&self, inner: &InnerLoop<f64>, targets: &Targets<f64>) -> Option<f64> {
        let (axis, [angle, rate]) = (self.axis.turn()?, self.plant.rotation.into());
        let wanted_angle = 2.0 * [targets.attitude.x, targets.attitude.y, targets.attitude.z][axis];
        let wanted_rate = inner.attitude_lag.map_or(targets.body_rates[axis], |lag| (wanted_angle - angle) / lag[axis]);
        Some((wanted_rate - rate) / inner.rate_lag[axis])
    }
}
