//! The controllers that a flight can use, behind one interface.

mod geometric;
mod interface;
mod least_squares;
mod through;

use anyhow::Result;
pub use geometric::Geometric;
use interface::principal;
pub use interface::{Action, Pilot};
use koopman_controller::paper::{PaperLaw, PaperTuning};
use koopman_controller::{
    Allocator, Controller, Diagnostics, Law, Measurements, Reference, State, StepError, Telemetry, Tuning, Vehicle,
};
pub use least_squares::LeastSquares;
pub use through::{Through, ThroughFlags};

use crate::world::Readings;

/// 1/s: the paper prints no tuning. Faster poles would bring its singular altitude down to the path.
pub const PAPER_POLE: f64 = -1.2;
pub const PAPER_GAIN: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Kind {
    /// The vehicle-anchored, drift-compensated Koopman law
    Default,
    /// The paper's K-LQ, as published
    #[value(alias = "k-lq")]
    Paper,
    /// The paper's predecessor: LQ on all 16 observables, with a least-squares input
    LeastSquares,
    /// Geometric SE(3) control with full feed-forward, at the default's poles and with its estimator
    #[value(alias = "se3")]
    Geometric,
}

impl std::fmt::Display for Kind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| formatter.pad(value.get_name()))
    }
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Preset {
    /// The most accurate, for a near-perfect state estimate
    #[default]
    Default,
    /// With wide margins: the one to start with on a real vehicle
    Outdoor,
}

impl Preset {
    pub fn tuning(self, vehicle: &Vehicle<f64>, rate: f64, delay: f64) -> Result<Tuning<f64>> {
        Ok(match self {
            Self::Default => Tuning::for_vehicle_with_delay(vehicle, rate, delay)?,
            Self::Outdoor => Tuning::outdoor(vehicle, rate, delay)?,
        })
    }
}

fn measurements(readings: Option<&Readings>) -> Measurements<'_, f64> {
    let mut measurements = Measurements::default();
    measurements.specific_force = readings.map(|readings| readings.specific_force);
    measurements.rotor_speeds = readings.map(|readings| readings.rotor_speeds.as_slice());
    measurements
}

impl<L: Law<f64>> Pilot for Controller<f64, L> {
    fn step(&mut self, state: &State<f64>, reference: &Reference<f64>, dt: f64) -> Result<Result<Action, StepError>> {
        Pilot::step_with(self, state, None, reference, dt)
    }

    fn step_with(
        &mut self,
        state: &State<f64>,
        readings: Option<&Readings>,
        reference: &Reference<f64>,
        dt: f64,
    ) -> Result<Result<Action, StepError>> {
        Ok(Controller::step_with(self, state, &(*reference).into(), &measurements(readings), dt).map(|command| {
            let telemetry = Some(command.telemetry).filter(|telemetry| *telemetry != Telemetry::default());
            Action { margin: Some(command.margin), telemetry, on_ground: Some(self.on_ground()), ..command.into() }
        }))
    }

    fn count_resets(&mut self, counter: u8) {
        self.set_reset_counter(counter);
    }

    fn diagnostics(&self) -> Option<Diagnostics<f64>> {
        Some(Controller::diagnostics(self))
    }
}

pub struct Paper {
    pub law: PaperLaw<f64>,
    pub allocator: Allocator<f64>,
}

impl Paper {
    pub fn tuning(pole: f64, gain: f64) -> Result<PaperTuning<f64>> {
        Ok(PaperTuning::from_poles([pole.into(); 3], pole, gain)?)
    }

    pub fn new(vehicle: &Vehicle<f64>, pole: f64, gain: f64) -> Result<Self> {
        Ok(Self {
            law: PaperLaw::new(&principal(vehicle), &Self::tuning(pole, gain)?)?,
            allocator: Allocator::new(vehicle)?,
        })
    }
}

impl Pilot for Paper {
    fn step(&mut self, state: &State<f64>, reference: &Reference<f64>, _: f64) -> Result<Result<Action, StepError>> {
        Ok(self.law.control(state, reference).and_then(|output| {
            Ok(Action {
                margin: Some(output.margin),
                telemetry: Some(output.telemetry),
                ..self.allocator.allocate(output.wrench)?.into()
            })
        }))
    }
}

/// `tuning` serves the default and the geometric law; the paper's two have their own.
pub fn build(kind: Kind, vehicle: &Vehicle<f64>, tuning: &Tuning<f64>) -> Result<Box<dyn Pilot>> {
    Ok(match kind {
        Kind::Default => Box::new(Controller::new(vehicle, tuning)?),
        Kind::Geometric => Box::new(Controller::with_law(vehicle, tuning, Geometric::new(tuning))?),
        Kind::Paper => Box::new(Paper::new(vehicle, PAPER_POLE, PAPER_GAIN)?),
        Kind::LeastSquares => Box::new(LeastSquares::new(vehicle, PAPER_POLE, PAPER_GAIN)?),
    })
}
