//! A model of the rotors' first-order lag, and the lead that shortens it.
//!
//! The model is fed the commands as sent, after saturation. So the estimator never
//! mistakes a limit for a disturbance, and nothing winds up.

use super::{Allocator, Tuning};
use crate::float::{Float, number};
use crate::state::Wrench;
use crate::vehicle::{MAX_ROTORS, Vehicle};

/// A lag shorter than this, in s, counts as none.
const SHORTEST_LAG: f64 = 1e-6;

/// The rotors as modelled at one step.
#[derive(Clone, Copy, Debug)]
pub struct Spinning<T: Float> {
    pub speeds: [T; MAX_ROTORS],
    pub wrench: Wrench<T>,
}

impl<T: Float> Spinning<T> {
    #[inline(never)]
    pub fn steady(allocator: &Allocator<T>, given: &[T]) -> Self {
        let mut speeds = [T::zero(); MAX_ROTORS];
        let wrench = allocator.wrench_after(&mut speeds, |rotor| given.get(rotor).copied().unwrap_or(T::zero()));
        Self { speeds, wrench }
    }
}

#[derive(Clone, Debug)]
pub struct Motors<T> {
    bandwidth: T,
    lead: T,
    /// More torque in roll and pitch than the rotors have.
    out_of_reach: T,
    /// The lag that remains.
    pub response_time: T,
}

/// `1 − exp(−x)` for `x ≥ 0`, to within 0.01, and to rounding for small `x`.
#[inline(always)]
fn progress<T: Float>(x: T) -> T {
    let growth = x * (T::one() + x * (number::<T>(0.5) + x * (number::<T>(1.0 / 6.0) + x * number(1.0 / 24.0))));
    growth / (T::one() + growth)
}

/// s: the rotors' own lag, and the lag that they are driven to.
fn lags<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>) -> [T; 2] {
    let lag = vehicle.motor_lag.at_least(number(SHORTEST_LAG));
    [lag, tuning.motor_response.at_least(number(SHORTEST_LAG)).at_most(lag)]
}

/// How many times a change in demand is exaggerated.
#[inline(never)]
pub fn lead<T: Float>(vehicle: &Vehicle<T>, tuning: &Tuning<T>) -> T {
    let ([lag, response_time], period) = (lags(vehicle, tuning), T::one() / tuning.loop_rate);
    progress(period / response_time) / progress(period / lag)
}

impl<T: Float> Motors<T> {
    pub fn new(vehicle: &Vehicle<T>, tuning: &Tuning<T>, allocator: &Allocator<T>) -> Self {
        let [lag, response_time] = lags(vehicle, tuning);
        Self {
            bandwidth: T::one() / lag,
            lead: lead(vehicle, tuning),
            out_of_reach: allocator.tilting_torque_bound(),
            response_time,
        }
    }

    /// Moves the rotors on by `dt`, and gives the share of that change by which their mean on the way falls short.
    #[inline(always)]
    pub fn advance(
        &self,
        (from, to): (&Spinning<T>, &mut Spinning<T>),
        allocator: &Allocator<T>,
        commanded: &[T; MAX_ROTORS],
        measured: Option<&[T]>,
        dt: T,
    ) -> T {
        let x = dt * self.bandwidth;
        let share = progress(x);
        to.wrench = allocator.wrench_after(&mut to.speeds, |rotor| {
            let modelled = from.speeds[rotor] + (commanded[rotor] - from.speeds[rotor]) * share;
            match measured.and_then(|measured| measured.get(rotor)) {
                // Filtered through the model, since the lead would multiply the reading's noise.
                Some(&reading) => modelled + (reading - modelled) * (dt / (dt + self.response_time)),
                None => modelled,
            }
        });
        // The mean of an exponential approach: halfway when it is slow, and at its end when it is fast.
        (x + number(6.0)) / ((x + number(4.0)) * x + number(12.0))
    }

    /// Leads the wrench and not each rotor, so that allocation still decides what to give up.
    #[inline(always)]
    pub fn lead(&self, now: Wrench<T>, mut wanted: Wrench<T>) -> Wrench<T> {
        // Beside a far larger demand the present torque would count for nothing, and a spinning body needs the lead most.
        let size_squared = wanted.torque.x * wanted.torque.x + wanted.torque.y * wanted.torque.y;
        if size_squared > self.out_of_reach * self.out_of_reach {
            let scale = self.out_of_reach / size_squared.root();
            (wanted.torque.x, wanted.torque.y) = (wanted.torque.x * scale, wanted.torque.y * scale);
        }
        now.towards(wanted, self.lead)
    }
}
