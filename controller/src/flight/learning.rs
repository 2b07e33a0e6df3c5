//! What is learned slowly. Four learners take turns, one after each step, so that no step pays for them all.

use nalgebra::Vector3;

use super::easing::Easing;
use super::estimator::{Airframe, Latency, Lesson, RotationObserver, TranslationObserver};
use super::governor::{Governed, Governor};
use super::ground::Footing;
use super::memory::Filters;
use crate::float::{Float, number};
use crate::state::{Reference, State};

/// Each learner runs once in this many steps.
const TURNS: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Turn {
    /// There has been no step to learn from.
    Start,
    Latency,
    Thrust,
    Drag,
    Easing,
}

/// A step that has succeeded.
pub struct Experience<'a, T: Float> {
    pub state: &'a State<T>,
    /// As given, before easing.
    pub path: &'a Reference<T>,
    /// m/s²: the thrust that the eased path needs, and all that there is.
    pub planned: Vector3<T>,
    pub top: T,
    pub governed: &'a Governed<T>,
    pub footing: Footing,
    /// The force estimate is at its limit, so its changes mean nothing.
    pub force_limited: bool,
    pub dt: T,
}

#[derive(Clone, Debug)]
pub struct Learned<T> {
    turn: Turn,
    pub latency: Latency<T>,
    pub airframe: Airframe<T>,
    pub easing: Easing<T>,
}

impl<T: Float> Learned<T> {
    pub fn nothing() -> Self {
        Self { turn: Turn::Start, latency: Latency::none(), airframe: Airframe::as_described(), easing: Easing::none() }
    }

    #[inline(always)]
    pub fn is_at_start(&self) -> bool {
        self.turn == Turn::Start
    }

    #[inline(always)]
    pub fn take_turn(
        &mut self,
        (last, next): (&Filters<T>, &mut Filters<T>),
        (rotation, governor): (&RotationObserver<T>, &Governor<T>),
        step: &Experience<'_, T>,
    ) {
        let (flying, steps) = (step.footing == Footing::Flying, number::<T>(TURNS));
        let (translations, span) = ((&last.translation, &mut next.translation), step.dt * steps);
        self.turn = match self.turn {
            Turn::Start => Turn::Latency,
            Turn::Latency => {
                if step.footing == Footing::Landed {
                    // The blows of landing have spoiled it.
                    self.latency = Latency::none();
                } else if flying && !step.governed.recovering {
                    rotation.time(&mut self.latency, (&last.rotation, &next.rotation), step.dt, span);
                }
                Turn::Thrust
            }
            Turn::Thrust => {
                if step.footing == Footing::Landed {
                    // The load may change there.
                    self.airframe = Airframe::as_described();
                } else if flying && !step.force_limited {
                    TranslationObserver::study((&mut self.airframe, Lesson::Thrust), translations, step.path, steps);
                }
                Turn::Drag
            }
            Turn::Drag => {
                if flying && !step.force_limited {
                    TranslationObserver::study((&mut self.airframe, Lesson::Drag), translations, step.path, steps);
                }
                let spin = step.state.angular_velocity.z;
                self.easing.cap_spin(step.path.yaw_acceleration, spin, governor.yaw_agility, span);
                Turn::Easing
            }
            Turn::Easing => {
                self.easing.adapt(step.path, &step.planned, [step.top, step.governed.beyond_top], span);
                Turn::Latency
            }
        };
    }
}
