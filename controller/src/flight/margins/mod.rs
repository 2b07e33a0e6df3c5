//! A tuning's stability margins in hover, for the whole loop: filters, observers, predictor, law, rotors and delays.
//!
//! In: a vehicle, a tuning, and perhaps an autopilot's loop. Out: [`Margins`].
//! There is no second model of the controller that could drift from the first. `probe` flies the controller itself
//! on the linear `plant`, after a pulse so small that it is linear too, and `nyquist` reads the margins off the response.

mod delay_line;
mod nyquist;
mod plant;
mod precision;
mod probe;

use nyquist::Locus;
use plant::Axis;
use probe::{Break, Loop};

use super::{Controller, InnerLoop, Tuning};
use crate::error::DesignError;
use crate::float::{Float, number};
use crate::vehicle::Vehicle;

/// How far the vehicle may differ from its description before a hover is unstable, one difference at a time.
///
/// Each is the worst over roll, pitch, yaw and thrust. They hold before anything is learned or backed off.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins<T> {
    /// If it is not, the gain margins are 1 and the others are zero.
    pub stable: bool,
    /// The rotors' effect may fall to this share of that declared. One over it is the most inertia or mass.
    pub gain_down: T,
    /// It may rise by this factor.
    pub gain_up: T,
    /// rad, at the rotors.
    pub phase: T,
    /// s of further delay at the rotors, which is the same as in the whole state.
    pub delay: T,
    /// s of further delay in position and velocity alone. Fixes that are held count as half their interval.
    pub fix_delay: T,
    /// rad of error in the estimated heading, either way.
    pub heading: T,
}

impl<T: Float> Margins<T> {
    /// With the rotors commanded directly. It takes some tens of thousands of steps in `f64`, so do not call it in flight.
    pub fn of(vehicle: &Vehicle<T>, tuning: &Tuning<T>) -> Result<Self, DesignError<T>> {
        Self::measure(vehicle, tuning, None)
    }

    /// Likewise behind an autopilot, whose loop is taken to be just as `inner` describes it.
    pub fn behind(vehicle: &Vehicle<T>, tuning: &Tuning<T>, inner: &InnerLoop<T>) -> Result<Self, DesignError<T>> {
        Self::measure(vehicle, tuning, Some(inner))
    }

    fn measure(vehicle: &Vehicle<T>, tuning: &Tuning<T>, inner: Option<&InnerLoop<T>>) -> Result<Self, DesignError<T>> {
        // So that a refusal is in the caller's own precision.
        Controller::new(vehicle, tuning)?;
        let invalid = DesignError::Invalid { name: "tuning", rule: "valid in double precision too" };
        let vehicle = precision::vehicle(vehicle).ok_or(invalid)?;
        let closed = Loop::new(vehicle, precision::tuning(tuning), inner.map(precision::inner_loop)).ok_or(invalid)?;
        Ok(Self::of_loop(&closed).unwrap_or(Self {
            stable: false,
            gain_down: T::one(),
            gain_up: T::one(),
            phase: T::zero(),
            delay: T::zero(),
            fix_delay: T::zero(),
            heading: T::zero(),
        }))
    }

    /// `None` if it is unstable.
    fn of_loop(closed: &Loop) -> Option<Self> {
        let vertical = closed.locus(Axis::Thrust, Break::Rotors)?.margins();
        let mut rotors = vertical;
        for axis in [Axis::Roll, Axis::Pitch, Axis::Yaw] {
            rotors = rotors.worst_with(closed.locus(axis, Break::Rotors)?.margins());
        }

        let sideways =
            [closed.locus(Axis::Roll, Break::Acceleration)?, closed.locus(Axis::Pitch, Break::Acceleration)?];
        // The height's loop has no sensors but the fixes.
        let fixes = sideways.iter().map(Locus::margins).fold(vertical, nyquist::Classical::worst_with);
        Some(Self {
            stable: true,
            gain_down: number(rotors.gain_down),
            gain_up: number(rotors.gain_up),
            phase: number(rotors.phase),
            delay: number(rotors.delay),
            fix_delay: number(fixes.delay),
            heading: number(nyquist::rotation_margin(&sideways)),
        })
    }
}
