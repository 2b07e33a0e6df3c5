//! Units and frames of the messages, and where each simulator departs from their definitions.

use koopman_controller::{Attitude, State};
use mavlink::dialects::common::HIL_STATE_QUATERNION_DATA;
use nalgebra::Vector3;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Profile {
    /// jMAVSim, with or without lockstep
    Jmavsim,
    /// RotorPy's PX4Multirotor
    Rotorpy,
}

impl Profile {
    /// The one that the simulator flies unless told otherwise.
    pub fn vehicle(self) -> &'static str {
        match self {
            Self::Jmavsim => "jmavsim",
            Self::Rotorpy => "px4-sih",
        }
    }

    /// RotorPy takes one answer from its queue at each step, so a spare one would delay all the rest.
    pub fn queues_controls(self) -> bool {
        self == Self::Rotorpy
    }

    /// East, north and up from `home`.
    pub fn state(self, message: &HIL_STATE_QUATERNION_DATA, home: &HIL_STATE_QUATERNION_DATA) -> State<f64> {
        // jMAVSim's altitude is positive down; RotorPy leaves its rates forward, left, up.
        let (earth_radius, altitude_sign, rate_sign) = match self {
            Self::Jmavsim => (6_371_000.0, 1.0, 1.0),
            Self::Rotorpy => (6_378_137.0, -1.0, -1.0),
        };
        let metres = |from: i32, to: i32| {
            let degrees = (f64::from(to) - f64::from(from)) * 1e-7;
            (degrees - 360.0 * (degrees / 360.0).round()).to_radians() * earth_radius
        };
        let east = metres(home.lon, message.lon) * (f64::from(home.lat) * 1e-7).to_radians().cos();
        let down = altitude_sign * (f64::from(message.alt) - f64::from(home.alt)) * 1e-3;
        State::from_ned_frd(
            Vector3::new(metres(home.lat, message.lat), east, down),
            Vector3::new(message.vx, message.vy, message.vz).map(f64::from) * 1e-2,
            Attitude::from_wxyz(message.attitude_quaternion.map(f64::from)),
            Vector3::new(message.rollspeed, rate_sign * message.pitchspeed, rate_sign * message.yawspeed).cast(),
        )
    }

    /// From a rotor's share of its top speed. jMAVSim scales thrust, and RotorPy speed.
    pub fn control(self, share: f64) -> f64 {
        if self == Self::Jmavsim { share * share } else { share }
    }
}
