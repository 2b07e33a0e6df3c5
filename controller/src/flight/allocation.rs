//! From thrust and torque to rotors, and back.
//!
//! When the rotors cannot give everything, roll and pitch come first, then thrust, and yaw last.

use nalgebra::{Matrix4, Vector3, Vector4};

use super::Telemetry;
use crate::error::{DesignError, StepError, require};
use crate::float::{Float, number, positive_part};
use crate::state::Wrench;
use crate::vehicle::{MAX_ROTORS, Spin, Vehicle};

/// What was given up in one step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saturation {
    /// The yaw torque was cut.
    pub yaw: bool,
    /// The total thrust was moved, or more was wanted than the rotors have.
    pub thrust: bool,
    /// The roll and pitch torque was scaled down.
    pub roll_pitch: bool,
    /// A limited demand was flown: one of the tuning's limits bound, or the errors or the path were too large.
    pub demand: bool,
}

impl Saturation {
    /// Whether the rotors gave less than was asked of them.
    pub fn of_rotors(self) -> bool {
        self.yaw || self.thrust || self.roll_pitch
    }
}

/// What to send to the rotors, always finite and within their range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Command<T: Float> {
    speeds: [T; MAX_ROTORS],
    count: usize,
    thrust_coefficient: T,
    /// N: the total that the commanded speeds give.
    pub thrust: T,
    /// N·m, body frame: likewise.
    pub torque: Vector3<T>,
    /// What was given up.
    pub saturation: Saturation,
    /// The cosine between the thrust axis and where it should point: 1 on track, 0 where `B_low` is singular.
    pub margin: T,
    /// `Υ`, its target and the drift ratio.
    pub telemetry: Telemetry<T>,
}

impl<T: Float> Command<T> {
    /// rad/s, in the order of the vehicle's rotors.
    pub fn speeds(&self) -> &[T] {
        &self.speeds[..self.count.min(MAX_ROTORS)]
    }

    /// N, in the same order.
    pub fn thrusts(&self) -> impl Iterator<Item = T> {
        self.speeds().iter().map(|&speed| self.thrust_coefficient * speed * speed)
    }

    #[inline(always)]
    pub(super) fn all_speeds(&self) -> [T; MAX_ROTORS] {
        self.speeds
    }
}

#[derive(Clone, Copy, Debug)]
struct Mix<T: Float> {
    /// This rotor's speed² for each newton of total thrust.
    share: T,
    /// The total thrust that this rotor would see in each N·m of torque.
    per_torque: Vector3<T>,
    /// Its torque for each unit of speed².
    torque: Vector3<T>,
}

/// Shares a wrench among the rotors of any planar layout, by least squares.
#[derive(Clone, Debug)]
pub struct Allocator<T: Float> {
    mixes: [Mix<T>; MAX_ROTORS],
    count: u8,
    thrust_coefficient: T,
    speed_range: [T; 2],
    /// Of the total thrust, with no torque.
    pub(super) thrust_range: [T; 2],
    pub(super) weight: T,
}

impl<T: Float> Allocator<T> {
    /// Fails for a vehicle that cannot hover, or cannot turn about all three axes.
    pub fn new(vehicle: &Vehicle<T>) -> Result<Self, DesignError<T>> {
        vehicle.validate()?;
        let (rotors, lift) = (vehicle.rotors.as_slice(), vehicle.thrust_coefficient);
        let span = rotors.iter().fold(T::zero(), |span, rotor| span.at_least(rotor.x.abs() + rotor.y.abs()));
        // Without units, so that one test of conditioning suits every size of vehicle.
        let units = Vector3::new(span, span, vehicle.torque_coefficient / lift);
        let columns = rotors.iter().map(|rotor| {
            let turn = if rotor.spin == Spin::Clockwise { T::one() } else { -T::one() };
            Vector4::new(rotor.y / span, -rotor.x / span, turn, T::one())
        });
        let gram: Matrix4<T> = columns.clone().map(|column| column * column.transpose()).sum();
        let inverse = gram.try_inverse().filter(|inverse| inverse.iter().all(|entry| entry.abs() < number(1e3)));
        let inverse = inverse.ok_or(DesignError::Invalid {
            name: "rotors",
            rule: "placed and spun so as to give roll, pitch and yaw",
        })?;

        let mut mixes = [Mix { share: T::zero(), per_torque: Vector3::zeros(), torque: Vector3::zeros() }; MAX_ROTORS];
        let (mut low, mut high) = (T::zero(), number::<T>(1e30));
        for (mix, column) in mixes.iter_mut().zip(columns) {
            let row = inverse * column;
            require(row.w > number(1e-3), "rotors", "placed round the centre of mass")?;
            *mix = Mix {
                share: row.w / lift,
                per_torque: row.xyz().component_div(&units) / row.w,
                torque: column.xyz().component_mul(&units) * lift,
            };
            low = low.at_least(vehicle.min_speed * vehicle.min_speed / mix.share);
            high = high.at_most(vehicle.max_speed * vehicle.max_speed / mix.share);
        }
        let weight = vehicle.mass * vehicle.gravity;
        require(weight < high, "mass", "less than the rotors lift at max_speed")?;
        require(weight > low, "mass", "more than the rotors lift at min_speed")?;
        let speed_range = [vehicle.min_speed, vehicle.max_speed];
        Ok(Self {
            mixes,
            count: rotors.len() as u8,
            thrust_coefficient: lift,
            speed_range,
            thrust_range: [low, high],
            weight,
        })
    }

    /// The command that carries the vehicle's weight.
    pub fn hover(&self) -> Command<T> {
        let mut speeds = [T::zero(); MAX_ROTORS];
        speeds.iter_mut().zip(self.mixes()).for_each(|(speed, mix)| *speed = (mix.share * self.weight).root());
        self.command(speeds, Wrench { thrust: self.weight, torque: Vector3::zeros() }, Saturation::default())
    }

    /// The nearest that the rotors come to `wanted`. Fails only if that is not finite.
    #[inline(always)]
    pub fn allocate(&self, wanted: Wrench<T>) -> Result<Command<T>, StepError> {
        let (Wrench { thrust, torque }, [low, high]) = (wanted, self.thrust_range);
        if !(thrust * thrust + torque.dot(&torque)).is_finite() {
            return Err(StepError::Overflow);
        }

        // Each level is the total thrust at which that rotor would run as fast as it must.
        let mut levels = [T::zero(); MAX_ROTORS];
        let (mut least, mut most) = (T::zero(), T::zero());
        for (level, mix) in levels.iter_mut().zip(self.mixes()) {
            *level = mix.per_torque.x * torque.x + mix.per_torque.y * torque.y;
            (least, most) = (least.at_most(*level), most.at_least(*level));
        }
        let roll_pitch = most - least > high - low;
        let scale = if roll_pitch { (high - low) / (most - least) } else { T::one() };
        let total = thrust.at_least(low - least * scale).at_most(high - most * scale);

        // The tightest rotor decides how much yaw torque fits.
        let (middle, half_range) = ((high + low) * number(0.5), (high - low) * number(0.5));
        let (sense, mut fitting) = (T::one().copysign(torque.z), torque.z.abs());
        for (level, mix) in levels.iter_mut().zip(self.mixes()) {
            *level = total + *level * scale;
            let lean = mix.per_torque.z * sense;
            let room = half_range / lean.abs() - (*level - middle) / lean;
            fitting = fitting.at_most(room);
        }
        let yaw = positive_part(fitting) * sense;

        for (level, mix) in levels.iter_mut().zip(self.mixes()) {
            let speed = (mix.share * (*level + mix.per_torque.z * yaw)).root();
            *level = speed.at_most(self.speed_range[1]);
        }
        // A root is never below zero, so most vehicles can skip this.
        if self.speed_range[0] > T::zero() {
            for (speed, _) in levels.iter_mut().zip(self.mixes()) {
                *speed = speed.at_least(self.speed_range[0]);
            }
        }
        let saturation = Saturation { yaw: yaw != torque.z, thrust: total != thrust, roll_pitch, demand: false };
        Ok(self.command(
            levels,
            Wrench { thrust: total, torque: Vector3::new(torque.x * scale, torque.y * scale, yaw) },
            saturation,
        ))
    }

    #[inline(always)]
    fn command(
        &self,
        speeds: [T; MAX_ROTORS],
        Wrench { thrust, torque }: Wrench<T>,
        saturation: Saturation,
    ) -> Command<T> {
        let (count, thrust_coefficient) = (self.count.into(), self.thrust_coefficient);
        Command {
            speeds,
            count,
            thrust_coefficient,
            telemetry: Telemetry::default(),
            thrust,
            torque,
            saturation,
            margin: T::one(),
        }
    }

    #[inline(always)]
    fn mixes(&self) -> &[Mix<T>] {
        &self.mixes[..usize::from(self.count).clamp(4, MAX_ROTORS)]
    }

    /// Whether these could be the speeds of this vehicle's rotors.
    pub(super) fn plausible(&self, speeds: &[T]) -> bool {
        let fastest = self.speed_range[1] * number(10.0);
        speeds.len() == usize::from(self.count) && speeds.iter().all(|&speed| speed >= T::zero() && speed <= fastest)
    }

    /// The wrench of rotors at `speeds`, each of which `update` may first change.
    #[inline(always)]
    pub(super) fn wrench_after(&self, speeds: &mut [T; MAX_ROTORS], update: impl Fn(usize) -> T) -> Wrench<T> {
        // Adding to −0 costs no instruction.
        let (mut squares, mut torque) = (-T::zero(), Vector3::repeat(-T::zero()));
        for (rotor, (speed, mix)) in speeds.iter_mut().zip(self.mixes()).enumerate() {
            *speed = update(rotor);
            squares += *speed * *speed;
            torque += mix.torque * (*speed * *speed);
        }
        Wrench { thrust: squares * self.thrust_coefficient, torque }
    }

    /// The largest torque in roll and pitch of a ring of rotors, each at one end of its range.
    pub(super) fn tilting_torque_bound(&self) -> T {
        let [low, high] = self.speed_range;
        let arms = self.mixes().iter().fold(T::zero(), |sum, mix| sum + mix.torque.xy().dot(&mix.torque.xy()).root());
        arms * (high * high - low * low) * number(core::f64::consts::FRAC_1_SQRT_2 / 2.0)
    }

    /// The range of total thrust that each N·m about each axis uses up.
    #[inline(never)]
    pub(super) fn thrust_per_torque(&self) -> Vector3<T> {
        self.mixes().iter().fold(Vector3::zeros(), |largest, mix| {
            mix.per_torque.zip_map(&largest, |own: T, other| own.abs().at_least(other))
        })
    }

    /// The largest angular acceleration about one axis in hover: the lesser of roll and pitch, then yaw.
    #[inline(never)]
    pub(super) fn agility(&self, vehicle: &Vehicle<T>) -> [T; 2] {
        let room = (self.weight - self.thrust_range[0]).at_most(self.thrust_range[1] - self.weight);
        let costs = self.thrust_per_torque().component_mul(&vehicle.inertia.diagonal());
        [room / costs.x.at_least(costs.y), room / costs.z]
    }
}
