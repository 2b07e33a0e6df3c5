//! Where the rotors are, which way they turn, and in what order they are commanded.

use crate::error::{DesignError, require};
use crate::float::Float;

/// The most rotors that a layout may have.
pub const MAX_ROTORS: usize = 8;

// Places in `Layout::quad_x`.
const FRONT_LEFT: usize = 0;
const FRONT_RIGHT: usize = 1;
const REAR_RIGHT: usize = 2;
const REAR_LEFT: usize = 3;

/// Which way a rotor turns, seen from above. The body is pushed the other way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spin {
    /// Yaws the body to the left: a positive torque about body z.
    Clockwise,
    /// Yaws the body to the right.
    Anticlockwise,
}

/// One rotor, whose thrust is along body z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotor<T> {
    /// m, forward of the centre of mass.
    pub x: T,
    /// m, left of the centre of mass.
    pub y: T,
    /// Which way it turns.
    pub spin: Spin,
}

/// From four to [`MAX_ROTORS`] rotors. Commands come in the same order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout<T> {
    rotors: [Rotor<T>; MAX_ROTORS],
    count: usize,
}

impl<T: Float> Layout<T> {
    /// Any planar layout.
    pub fn new(rotors: &[Rotor<T>]) -> Result<Self, DesignError<T>> {
        require((4..=MAX_ROTORS).contains(&rotors.len()), "rotors", "from 4 to 8 in number")?;
        let mut layout = Self::quad_x(T::zero());
        layout.rotors.iter_mut().zip(rotors).for_each(|(slot, rotor)| *slot = *rotor);
        Ok(Self { count: rotors.len(), ..layout })
    }

    /// By its name in a vehicle file: `x`, `plus`, `hexa`, `octo`, `px4`, `ardupilot`, `betaflight`,
    /// `betaflight-reversed` or `crazyflie`.
    pub fn named(name: &str, arm: T) -> Result<Self, DesignError<T>> {
        require(arm > T::zero() && arm.is_finite(), "arm", "positive and finite")?;
        Ok(match name {
            "x" => Self::quad_x(arm),
            "plus" => Self::quad_plus(arm),
            "hexa" => Self::hexa(arm),
            "octo" => Self::octo(arm),
            "px4" => Self::quad_px4(arm),
            "ardupilot" => Self::quad_ardupilot(arm),
            "betaflight" => Self::quad_betaflight(arm),
            "betaflight-reversed" => Self::quad_betaflight(arm).reversed(),
            "crazyflie" => Self::quad_crazyflie(arm),
            _ => {
                let rule = "one of x, plus, hexa, octo, px4, ardupilot, betaflight, betaflight-reversed and crazyflie";
                return Err(DesignError::Invalid { name: "layout", rule });
            }
        })
    }

    /// Front left, front right, rear right, rear left; the first turns clockwise. `arm` is centre to rotor, in m.
    ///
    /// **No common autopilot numbers its rotors this way.** Seen from above, with the nose up the page:
    ///
    /// ```text
    ///   quad_x      quad_px4, quad_ardupilot   quad_betaflight   quad_crazyflie
    ///  1↻   2↺              3↻   1↺               4↻   2↺          4↻   1↺
    ///     ╳                    ╳                     ╳                ╳
    ///  4↺   3↻              2↺   4↻               3↺   1↻          3↺   2↻
    /// ```
    pub fn quad_x(arm: T) -> Self {
        Self::ring(4, arm, T::frac_pi_4())
    }

    /// PX4's X: front right, rear left, front left, rear right. The first two turn anticlockwise.
    pub fn quad_px4(arm: T) -> Self {
        Self::renumbered_x(arm, [FRONT_RIGHT, REAR_LEFT, FRONT_LEFT, REAR_RIGHT])
    }

    /// ArduPilot's X, which is the same as PX4's.
    pub fn quad_ardupilot(arm: T) -> Self {
        Self::quad_px4(arm)
    }

    /// Betaflight's X: rear right, front right, rear left, front left. The first and last turn clockwise.
    ///
    /// With `yaw_motors_reversed` on ("props out"), add [`Self::reversed`].
    pub fn quad_betaflight(arm: T) -> Self {
        Self::renumbered_x(arm, [REAR_RIGHT, FRONT_RIGHT, REAR_LEFT, FRONT_LEFT])
    }

    /// The Crazyflie 2's M1 to M4: front right, rear right, rear left, front left. M1 and M3 turn anticlockwise.
    pub fn quad_crazyflie(arm: T) -> Self {
        Self::renumbered_x(arm, [FRONT_RIGHT, REAR_RIGHT, REAR_LEFT, FRONT_LEFT])
    }

    /// The same rotors, each turning the other way.
    pub fn reversed(mut self) -> Self {
        for rotor in &mut self.rotors {
            rotor.spin = if rotor.spin == Spin::Clockwise { Spin::Anticlockwise } else { Spin::Clockwise };
        }
        self
    }

    fn renumbered_x(arm: T, corners: [usize; 4]) -> Self {
        let ring = Self::quad_x(arm);
        let mut layout = ring;
        layout.rotors[..4].copy_from_slice(&corners.map(|corner| ring.rotors[corner]));
        layout
    }

    /// Front, right, rear, left; the first turns clockwise.
    pub fn quad_plus(arm: T) -> Self {
        Self::ring(4, arm, T::zero())
    }

    /// Six, from the front left round to the right; the first turns clockwise.
    pub fn hexa(arm: T) -> Self {
        Self::ring(6, arm, T::frac_pi_6())
    }

    /// Eight, from the front left round to the right; the first turns clockwise.
    pub fn octo(arm: T) -> Self {
        Self::ring(8, arm, T::frac_pi_8())
    }

    fn ring(count: u8, arm: T, mut bearing: T) -> Self {
        let spacing = T::two_pi() / (0..count).fold(T::zero(), |sum, _| sum + T::one());
        let rotors = core::array::from_fn(|index| {
            let (sine, cosine) = bearing.sine_cosine();
            bearing -= spacing;
            Rotor {
                x: arm * cosine,
                y: arm * sine,
                spin: if index % 2 == 0 { Spin::Clockwise } else { Spin::Anticlockwise },
            }
        });
        Self { rotors, count: count.into() }
    }

    /// The rotors, in order.
    pub fn as_slice(&self) -> &[Rotor<T>] {
        &self.rotors[..self.count.min(MAX_ROTORS)]
    }
}
