//! Judges from the true motion whether a flight has a lasting oscillation. It shares nothing with the controller's own watch.
//!
//! A *reversal* is a body rate going from beyond a band on one side of the reference's to beyond it on the other.

use koopman_controller::{FlatState, Reference};
use nalgebra::Vector3;

use crate::world::Effects;

/// rad/s: the band in still air, on exact sensors.
const BAND: f64 = 0.25;
/// It widens by this for each unit of `--noise`, for each m/s of gusts, and for each m/s of noise in a captured velocity.
const BY_NOISE: f64 = 0.3;
const BY_GUSTS: f64 = 0.8;
const BY_CAPTURE: f64 = 5.0;
/// And by this share of the reference's own rate.
const BY_REFERENCE: f64 = 0.5;
/// s: an oscillation has ended when there is no reversal for this long.
const QUIET: f64 = 1.2;
/// It is lasting if it goes on for this many s, which gives a controller time to back off.
const LASTING: f64 = 10.0;
/// Or if it has gone on for this many when the flight ends, and still has that share of its size.
const UNFINISHED: f64 = 3.0;
const UNFADED: f64 = 0.3;
/// Fewer reversals than this are a recovery.
const LEAST_REVERSALS: u32 = 6;

pub struct Rocking {
    band: f64,
    gravity: f64,
    /// On each axis, the side on which the rate was last beyond the band.
    sides: Vector3<f64>,
    /// s: the first and last reversal of the present oscillation.
    span: [f64; 2],
    reversals: Vector3<u32>,
    /// rad/s: the largest in all, and the largest of late.
    peak: f64,
    recent: f64,
    /// s, of the last call.
    time: f64,
}

impl Rocking {
    pub fn new(effects: &Effects, gravity: f64) -> Self {
        let capture = effects.mocap * effects.mocap_noise;
        let band = BAND + BY_NOISE * effects.noise + BY_GUSTS * effects.gusts + BY_CAPTURE * capture;
        let span = [f64::NEG_INFINITY; 2];
        Self {
            band,
            gravity,
            sides: Vector3::zeros(),
            span,
            reversals: Vector3::zeros(),
            peak: 0.0,
            recent: 0.0,
            time: 0.0,
        }
    }

    /// Why the flight is lost, if it is.
    pub fn watch(&mut self, time: f64, rate: &Vector3<f64>, reference: &Reference<f64>) -> Option<String> {
        let planned = FlatState::of(reference, self.gravity).ok()?.state.angular_velocity;
        self.recent = (self.recent * (-(time - self.time) / QUIET).exp()).max((rate - planned).amax());
        self.time = time;
        let band = self.band + BY_REFERENCE * planned.norm();
        for (axis, error) in (rate - planned).iter().enumerate().filter(|(_, error)| error.abs() > band) {
            if self.sides[axis] == -error.signum() {
                if time - self.span[1] > QUIET {
                    (self.span[0], self.reversals, self.peak) = (time, Vector3::zeros(), 0.0);
                }
                self.span[1] = time;
                self.reversals[axis] += 1;
            }
            (self.sides[axis], self.peak) = (error.signum(), self.peak.max(error.abs()));
        }
        self.verdict(LASTING)
    }

    /// Likewise, for a flight that has ended at `time`.
    pub fn finish(&self, time: f64) -> Option<String> {
        self.verdict(UNFINISHED).filter(|_| time - self.span[1] <= QUIET && self.recent > UNFADED * self.peak)
    }

    fn verdict(&self, longest: f64) -> Option<String> {
        let ([first, last], peak) = (self.span, self.peak);
        (self.reversals.max() >= LEAST_REVERSALS && last - first > longest)
            .then(|| format!("a lasting oscillation: from {first:.1} s on it rocked at up to {peak:.1} rad/s"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For a roll rate at 6 rad/s, of this size over time.
    fn verdict(seconds: u32, size: impl Fn(f64) -> f64) -> Option<String> {
        let (mut rocking, hover) = (Rocking::new(&Effects::IDEAL, 9.81), Reference::hold(Vector3::zeros(), 0.0));
        let mut times = (0..100 * seconds).map(|step| f64::from(step) / 100.0);
        let early = times.find_map(|t| rocking.watch(t, &(Vector3::x() * size(t) * (6.0 * t).sin()), &hover));
        early.or_else(|| rocking.finish(seconds.into()))
    }

    #[test]
    fn only_an_oscillation_that_lasts_is_a_failure() {
        assert!(verdict(6, |_| 0.4).unwrap().contains("0.4 rad/s"));
        assert!(verdict(30, |t| if t < 12.0 { 3.0 } else { 0.0 }).is_some());
        assert_eq!(verdict(30, |t| if t < 7.0 { 3.0 } else { 0.0 }), None);
        assert_eq!(verdict(6, |t| 5.0 * (-t).exp()), None);
        assert_eq!(verdict(30, |_| 0.2), None);
    }
}
