//! One flight in someone else's simulator: take-off, the path, and a landing. Only the path is scored.

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish};
use koopman_controller::{Controller, MAX_ROTORS, Reference, State, StepError, Tuning, Vehicle};

use super::Simulator;
use super::cadence::Cadence;
use crate::flight::{Flight, Score};
use crate::pilots::{Action, Pilot};
use crate::terminal;
use crate::trajectory::{SINK_TIME, Trajectory};

/// The vehicle has landed when the reference has sunk this many m below it, and it moves at under that many m/s.
const LEFT_BEHIND: f64 = 0.05;
const STILL: f64 = 0.05;
/// Hz: the least that the controller takes.
const LEAST_RATE: f64 = 20.0;

pub struct Sortie {
    pub flight: Flight,
    pub landed: bool,
    /// Hz, as last tuned for.
    pub loop_rate: Option<f64>,
}

struct Autopilot<'a> {
    simulator: &'a mut Simulator,
    vehicle: &'a Vehicle<f64>,
    cadence: Cadence,
    /// With its rate. Until that is known there is none, and the rotors stay off.
    controller: Option<(Controller<f64>, f64)>,
    speeds: [f64; MAX_ROTORS],
    /// s: of the state, and of the last that the controller took.
    time: f64,
    stepped: f64,
    state: State<f64>,
    progress: ProgressBar,
}

impl Autopilot<'_> {
    fn tune(&mut self, measured: f64) -> Result<()> {
        // A simulator that slows down in mid-air is still better flown than dropped.
        let rate = if self.controller.is_some() { measured.max(LEAST_RATE) } else { measured };
        let tuning = Tuning::for_vehicle(self.vehicle, rate);
        let tuning = tuning.with_context(|| format!("the simulator steps at {rate:.1} Hz"))?;

        let mut controller = Controller::new(self.vehicle, &tuning)?;
        controller.reset_with_speeds(&self.speeds[..self.vehicle.rotors.as_slice().len()])?;
        self.controller = Some((controller, rate));
        Ok(())
    }

    /// One bad state or one long gap does not end a flight: the last speeds then stand.
    fn control(&mut self, reference: &Reference<f64>) -> Result<Option<Action>> {
        let Some((controller, _)) = &mut self.controller else {
            self.stepped = self.time;
            return Ok(None);
        };
        match Pilot::step(controller, &self.state, reference, self.time - self.stepped)? {
            Ok(action) => {
                (self.speeds, self.stepped) = (action.speeds, self.time);
                return Ok(Some(action));
            }
            Err(StepError::TimeStep) => {
                controller.reset();
                self.stepped = self.time;
            }
            Err(_) => {}
        }
        Ok(None)
    }

    /// Answers the state, and waits for the next.
    fn step(&mut self, reference: &Reference<f64>) -> Result<Option<Action>> {
        let action = self.control(reference)?;
        self.simulator.command(self.speeds.map(|speed| speed / self.vehicle.max_speed))?;

        let before = self.time;
        (self.time, self.state) = self.simulator.next_state().with_context(|| format!("at {before:.2} s"))?;
        self.progress.set_position(self.time as u64);
        if let Some(rate) = self.cadence.observe(self.time - before) {
            self.tune(rate)?;
        }
        Ok(action)
    }

    /// `start` is when the path begins. Also gives whether the vehicle was with it to the end.
    fn follow(&mut self, path: &Trajectory, start: f64) -> Result<(Flight, bool)> {
        let mut score = Score::new(path.allowed_error());
        while self.time <= start + path.duration() {
            let reference = path.at(self.time - start);
            if !score.track(self.time - start, &self.state, &reference) {
                break;
            }
            self.step(&reference)?.inspect(|action| score.act(action));
        }
        if score.flight.lost.is_none() && score.flight.duration < 0.9 * path.duration() {
            score.flight.lost = Some(format!("the simulator's clock jumped to {:.2} s", self.time));
        }

        let completed = score.flight.lost.is_none();
        Ok((Flight { notes: path.notes.clone(), ..score.finish() }, completed))
    }

    /// Whether it met the floor.
    fn land(&mut self, landing: &Trajectory, start: f64) -> Result<bool> {
        let end = start + landing.duration();
        while self.time <= end {
            let reference = landing.at(self.time - start);
            let is_held_up = self.state.position.z - reference.position.z > LEFT_BEHIND;
            if self.time > end - SINK_TIME && is_held_up && self.state.velocity.z.abs() < STILL {
                return Ok(true);
            }
            self.step(&reference)?;
        }
        Ok(false)
    }
}

/// The origin and the floor are where the vehicle first stands. It ends disarmed.
pub fn fly(simulator: &mut Simulator, vehicle: &Vehicle<f64>, path: &Trajectory) -> Result<Sortie> {
    let (time, state) = simulator.next_state()?;
    let (take_off, landing) = (path.take_off(&state), path.landing());
    let landing_start = take_off.duration() + path.duration();
    let progress = ProgressBar::new((landing_start + landing.duration()) as u64).with_finish(ProgressFinish::AndClear);
    let mut autopilot = Autopilot {
        simulator,
        vehicle,
        cadence: Cadence::default(),
        controller: None,
        speeds: [0.0; MAX_ROTORS],
        time,
        stepped: time,
        state,
        progress,
    };

    while autopilot.time < take_off.duration() {
        autopilot.step(&take_off.at(autopilot.time))?;
    }
    let (flight, completed) = autopilot.follow(path, take_off.duration())?;

    // The path has been scored, so a link that dies from here on costs only the landing.
    let landed = if completed { autopilot.land(&landing, landing_start) } else { Ok(false) };
    let landed = landed.and_then(|landed| autopilot.simulator.disarm().map(|()| landed));
    let landed =
        landed.inspect_err(|error| terminal::note(format_args!("warning: no landing: {error:#}"))).unwrap_or(false);
    Ok(Sortie { flight, landed, loop_rate: autopilot.controller.map(|(_, rate)| rate) })
}
