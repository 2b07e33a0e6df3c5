//! Gains and limits, and the defaults that follow from a vehicle.

use nalgebra::Complex;

use super::{Allocator, Noise};
use crate::design::{cubic_roots, from_roots, require_stable};
use crate::error::{DesignError, not_negative, positive, require};
use crate::float::{Float, all_finite, number};
use crate::vehicle::Vehicle;

/// s: the delay that the default gains tolerate without being told of it.
const UNDECLARED_DELAY: f64 = 0.010;
/// s: the lead does not try to make the rotors faster than this.
const FASTEST_RESPONSE: f64 = 0.008;
/// The lead multiplies noise by at most this.
const MAX_LEAD: f64 = 6.0;
/// Nor does it make them faster than this over the rate gain that their torque allows: that would add only noise.
const USEFUL_RESPONSE: f64 = 0.35;
/// The rate gain, times the loop's lag.
const GAIN_BY_LAG: f64 = 0.65;
/// The heading gain, over the yaw rate's.
const HEADING_SHARE: f64 = 0.25;
/// The force estimate's bandwidth, over the rate gain.
const FORCE_SHARE: f64 = 0.25;
/// The torque estimate's, likewise.
const TORQUE_SHARE: f64 = 1.0;
/// The lateral chains' `k`, likewise.
const TILT_SHARE: f64 = 0.5;
/// Their real pole, and one of the pair that belongs to position and velocity, likewise.
const ATTITUDE_POLE: f64 = -0.15;
const POSITION_POLE: Complex<f64> = Complex::new(-0.14, 0.17);

/// rad/s: that pair's natural frequency outdoors. It bears fixes that are 0.15 s late, or a heading that is 30° off.
const OUTDOOR_FREQUENCY: f64 = 1.0;
/// It is at most this share of the rate gain, so that a slow vehicle has those margins too.
const OUTDOOR_SHARE: f64 = 0.04;
/// The force estimate's bandwidth, over that frequency. It is what holds the vehicle against wind.
const OUTDOOR_FORCE: f64 = 2.4;
/// The vertical chain's pole and its `k`, likewise.
const OUTDOOR_VERTICAL: [f64; 2] = [0.8, 1.6];
/// The torque estimate's bandwidth, over the default's. A fast one spends the margin for an error in inertia.
const OUTDOOR_TORQUE: f64 = 0.2;

/// A tuning's gains as a cascade would have them, in 1/s.
#[derive(Clone, Copy, Debug)]
pub struct LoopGains<T> {
    /// The rate that is demanded for each radian of tilt error.
    pub attitude: T,
    /// The sideways acceleration for each m/s of error.
    pub velocity: T,
    /// The yaw acceleration for each rad/s of error.
    pub yaw_rate: T,
}

/// What the controller may demand.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits<T> {
    /// rad from the vertical, up to π. Past π/2, a reference may turn the vehicle over.
    pub max_tilt: T,
    /// The least thrust, over the weight.
    pub thrust_floor: T,
    /// m/s, towards a distant reference, on top of its own speed.
    pub max_approach_speed: T,
    /// rad/s, in recovering from a large tilt error.
    pub max_turn_rate: T,
}

/// Start from [`Tuning::for_vehicle`], and change what you need. [`crate::Controller::new`] checks it all.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning<T> {
    /// Hz.
    pub loop_rate: T,
    /// `β` of the two lateral chains. Their poles are the roots of `3 β₃ s³ + β₂ s² + β₁ s + β₀`.
    pub lateral_weights: [T; 4],
    /// `β` of the vertical chain. Its pole is `−β₀/β₁`.
    pub vertical_weights: [T; 2],
    /// 1/s: `k`, for yaw rate, x, y and z. Each chain also has a pole at `−k`.
    pub gains: [T; 4],
    /// 1/s: the yaw rate demanded for each radian of heading error.
    pub heading_gain: T,
    /// rad/s, of the force estimate; zero turns it off.
    pub force_bandwidth: T,
    /// rad/s, of the torque estimate; zero turns it off.
    pub torque_bandwidth: T,
    /// s: the time constant that the rotors are driven to. At or above their own lag, there is no lead.
    pub motor_response: T,
    /// s: how old the state is when `step` gets it.
    pub feedback_delay: T,
    /// How noisy the state is. The filters follow from it.
    pub noise: Noise<T>,
    /// What may be demanded.
    pub limits: Limits<T>,
    /// s: by how much position and velocity are older than the rest of the state, in the mean.
    pub(super) fix_age: T,
}

impl<T: Float> Tuning<T> {
    /// Defaults for a vehicle and a loop rate in Hz.
    pub fn for_vehicle(vehicle: &Vehicle<T>, loop_rate: T) -> Result<Self, DesignError<T>> {
        Self::for_vehicle_with_delay(vehicle, loop_rate, T::zero())
    }

    /// The same, where the state is known to be `feedback_delay` seconds old.
    pub fn for_vehicle_with_delay(
        vehicle: &Vehicle<T>,
        loop_rate: T,
        feedback_delay: T,
    ) -> Result<Self, DesignError<T>> {
        let ([agility, yaw_agility], n) = (Allocator::new(vehicle)?.agility(vehicle), number::<T>);
        check_timing(loop_rate, feedback_delay)?;

        // A gain that the rotors can follow without saturating on ordinary errors.
        let within_authority = |agility: T| n(4.0) * (agility / (T::one() + vehicle.motor_lag * agility.root())).root();
        let fastest = (n(USEFUL_RESPONSE) / within_authority(agility)).at_least(n(FASTEST_RESPONSE));
        let motor_response = (vehicle.motor_lag / n(MAX_LEAD)).at_least(fastest).at_most(vehicle.motor_lag);

        // Lag that is predicted costs half as much as lag that is not.
        let lag = n(UNDECLARED_DELAY)
            + (motor_response.at_least(n(FASTEST_RESPONSE)) + feedback_delay + T::one() / loop_rate) * n(0.5);
        let rate_gain = (n(GAIN_BY_LAG) / lag).at_most(within_authority(agility));
        let yaw_gain = (rate_gain * n(0.5)).at_most(within_authority(yaw_agility));

        let mut tuning = Self {
            loop_rate,
            lateral_weights: [T::zero(); 4],
            vertical_weights: [rate_gain * n(0.1), T::one()],
            gains: [yaw_gain, rate_gain * n(TILT_SHARE), rate_gain * n(TILT_SHARE), rate_gain * n(0.2)],
            heading_gain: yaw_gain * n(HEADING_SHARE),
            force_bandwidth: rate_gain * n(FORCE_SHARE),
            torque_bandwidth: rate_gain * n(TORQUE_SHARE),
            motor_response,
            feedback_delay,
            noise: Noise::typical(),
            fix_age: T::zero(),
            limits: Limits {
                max_tilt: T::frac_pi_3(),
                thrust_floor: n(0.15),
                max_approach_speed: n(10.0),
                max_turn_rate: n(10.0),
            },
        };
        let pair = Complex::new(n(POSITION_POLE.re), n(POSITION_POLE.im)) * rate_gain;
        tuning.set_lateral_poles([Complex::from(rate_gain * n(ATTITUDE_POLE)), pair, pair.conj()])?;
        Ok(tuning)
    }

    /// For a real vehicle's first flights, and for an estimate from a compass and a satellite receiver.
    ///
    /// The attitude loop is the default's. The position loop is about as slow as an autopilot's own.
    pub fn outdoor(vehicle: &Vehicle<T>, loop_rate: T, feedback_delay: T) -> Result<Self, DesignError<T>> {
        let mut tuning = Self::for_vehicle_with_delay(vehicle, loop_rate, feedback_delay)?;
        let rate_gain = tuning.gains[1] / number(TILT_SHARE);
        let frequency = (rate_gain * number(OUTDOOR_SHARE)).at_most(number(OUTDOOR_FREQUENCY));
        tuning.slow_position_loop(frequency / (rate_gain * number::<T>(POSITION_POLE.norm_sqr()).root()))?;
        tuning.force_bandwidth = frequency * number(OUTDOOR_FORCE);
        tuning.torque_bandwidth *= number(OUTDOOR_TORQUE);
        tuning.vertical_weights[0] = frequency * number(OUTDOOR_VERTICAL[0]);
        tuning.gains[3] = frequency * number(OUTDOOR_VERTICAL[1]);
        Ok(tuning)
    }

    /// Scales the two lateral poles that belong to position and velocity, the vertical ones, and the observers.
    pub(super) fn slow_position_loop(&mut self, share: T) -> Result<(), DesignError<T>> {
        let [mut kept, mut first, mut second] = cubic_roots(self.lateral_polynomial());
        // Of three real poles, the fastest is the attitude's. `first` is never faster than `second`.
        if second.im == T::zero() && second.re < kept.re {
            core::mem::swap(&mut kept, &mut second);
        }
        (first, second) = (first * share, second * share);
        self.set_lateral_poles([kept, first, second])?;
        self.vertical_weights[0] *= share;
        self.gains[3] *= share;
        self.force_bandwidth *= share;
        Ok(())
    }

    /// Scales every pole and observer.
    pub(super) fn slow_all(&mut self, share: T) {
        let [b0, b1, b2, b3] = self.lateral_weights;
        self.lateral_weights = [b0 * share * share * share, b1 * share * share, b2 * share, b3];
        self.vertical_weights[0] *= share;
        self.gains = self.gains.map(|gain| gain * share);
        self.heading_gain *= share;
        self.force_bandwidth *= share;
        self.torque_bandwidth *= share;
    }

    /// Derives the lateral weights from three closed-loop poles in 1/s: all real, or one and a conjugate pair.
    pub fn set_lateral_poles(&mut self, poles: [Complex<T>; 3]) -> Result<(), DesignError<T>> {
        self.lateral_weights = lateral_weights(poles)?;
        Ok(())
    }

    /// Derives the vertical weights from one closed-loop pole in 1/s.
    pub fn set_vertical_pole(&mut self, pole: T) -> Result<(), DesignError<T>> {
        require_stable(&[pole.into()], T::zero())?;
        self.vertical_weights = [-pole, T::one()];
        Ok(())
    }

    /// Derives the gains from the diagonals of the LQ costs on `Υ`'s error and on its rate: `k = √(q/r)`.
    pub fn set_costs(&mut self, q: [T; 4], r: [T; 4]) -> Result<(), DesignError<T>> {
        q.into_iter().try_for_each(|cost| positive(cost, "Q"))?;
        r.into_iter().try_for_each(|cost| positive(cost, "R"))?;
        self.gains = core::array::from_fn(|chain| (q[chain] / r[chain]).root());
        Ok(())
    }

    /// The lateral poles' monic polynomial, from its constant up.
    pub(super) fn lateral_polynomial(&self) -> [T; 3] {
        let [b0, b1, b2, b3] = self.lateral_weights;
        let leading = b3 * number(3.0);
        [b0 / leading, b1 / leading, b2 / leading]
    }

    #[inline(never)]
    pub(super) fn loop_gains(&self) -> LoopGains<T> {
        let ([b0, b1, b2], k) = (self.lateral_polynomial(), self.gains[1].at_least(self.gains[2]));
        let stiffness = b1 + k * b2;
        LoopGains { attitude: stiffness / (k + b2), velocity: (b0 + k * b1) / stiffness, yaw_rate: self.gains[0] }
    }

    pub(super) fn validate(&self) -> Result<(), DesignError<T>> {
        check_timing(self.loop_rate, self.feedback_delay)?;
        check_weights(self.lateral_weights, self.vertical_weights)?;
        require(all_finite(&self.gains), "gains", "finite")?;
        require_stable(&self.gains.map(|gain| Complex::from(-gain)), T::zero())?;
        // Past this, one period's correction overshoots by more than the error that it corrects.
        let rate_gain = self.lateral_polynomial()[2];
        let sampled = self
            .gains
            .iter()
            .zip([T::zero(), rate_gain, rate_gain, T::zero()])
            .all(|(&k, own)| k + own < self.loop_rate * number(2.0));
        require(sampled, "gains", "less than twice the loop rate, together with the lateral poles")?;
        not_negative(self.heading_gain, "heading_gain")?;
        not_negative(self.force_bandwidth, "force_bandwidth")?;
        not_negative(self.torque_bandwidth, "torque_bandwidth")?;
        not_negative(self.motor_response, "motor_response")?;
        self.noise.validate()?;
        let Limits { max_tilt, thrust_floor, max_approach_speed, max_turn_rate } = self.limits;
        require(max_tilt > T::zero() && max_tilt <= T::pi(), "max_tilt", "above 0 and at most π rad")?;
        require(thrust_floor >= number(0.01) && thrust_floor < T::one(), "thrust_floor", "at least 0.01 and below 1")?;
        positive(max_approach_speed, "max_approach_speed")?;
        positive(max_turn_rate, "max_turn_rate")
    }
}

fn check_timing<T: Float>(loop_rate: T, feedback_delay: T) -> Result<(), DesignError<T>> {
    require(loop_rate >= number(20.0) && loop_rate <= number(1e5), "loop_rate", "from 20 Hz to 100 kHz")?;
    require(feedback_delay >= T::zero() && feedback_delay <= number(0.25), "feedback_delay", "from 0 to 0.25 s")
}

/// Near hover the fourth member is three times the jerk, hence the third.
pub(crate) fn lateral_weights<T: Float>(poles: [Complex<T>; 3]) -> Result<[T; 4], DesignError<T>> {
    let mut weights = [T::zero(); 4];
    from_roots(&poles, &mut weights)?;
    require_stable(&poles, T::zero())?;
    weights[3] /= number(3.0);
    Ok(weights)
}

/// Against the linearised closed loop, since Hurwitz weights can still be unstable.
pub(crate) fn check_weights<T: Float>(lateral: [T; 4], vertical: [T; 2]) -> Result<(), DesignError<T>> {
    require(all_finite(lateral.iter().chain(&vertical)), "weights", "finite")?;
    if lateral[3] == T::zero() || vertical[1] == T::zero() {
        return Err(DesignError::Singular);
    }
    let leading = lateral[3] * number(3.0);
    require_stable(&cubic_roots([lateral[0] / leading, lateral[1] / leading, lateral[2] / leading]), T::zero())?;
    require_stable(&[Complex::from(-vertical[0] / vertical[1])], T::zero())
}
