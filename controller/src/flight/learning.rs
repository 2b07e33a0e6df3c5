//! What is learned slowly. The learners take turns, one after each step, so that no step pays for them all.

use nalgebra::{Vector3, Vector4};

use super::easing::Easing;
use super::estimator::{Airframe, HeadingFit, Latency, Lesson, RotationObserver, TranslationObserver};
use super::excitation::Excitation;
use super::glide::Glide;
use super::governor::{Authority, Governed};
use super::ground::Footing;
use super::memory::Filters;
use super::oscillation::Oscillation;
use super::tuning::LoopGains;
use crate::float::{Float, number};
use crate::state::{Reference, State};

/// Each learner runs once in this many steps. It is odd, so that an oscillation at half the loop rate still shows.
const TURNS: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Turn {
    /// There has been no step to learn from.
    Start,
    Latency,
    Thrust,
    Drag,
    Easing,
    Heading,
    Excitation,
    Oscillation,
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
    /// The measured position or velocity has jumped.
    pub jumped: bool,
    /// The filtered rates, and the error in the climb rate.
    pub motion: Vector4<T>,
    /// The rotors gave less than was asked of them.
    pub saturated: bool,
    pub authority: &'a Authority<T>,
    pub gains: LoopGains<T>,
    pub dt: T,
}

#[derive(Clone, Debug)]
pub struct Learned<T: Float> {
    turn: Turn,
    pub latency: Latency<T>,
    pub airframe: Airframe<T>,
    pub easing: Easing<T>,
    pub heading: HeadingFit<T>,
    excitation: Excitation<T>,
    pub oscillation: Oscillation<T>,
    pub glide: Glide<T>,
}

impl<T: Float> Learned<T> {
    #[inline(never)]
    pub fn nothing() -> Self {
        Self {
            turn: Turn::Start,
            latency: Latency::none(),
            airframe: Airframe::as_described(),
            easing: Easing::none(),
            heading: HeadingFit::blank(),
            excitation: Excitation::blank(),
            oscillation: Oscillation::none(),
            glide: Glide::none(),
        }
    }

    #[inline(always)]
    pub fn is_at_start(&self) -> bool {
        self.turn == Turn::Start
    }

    #[inline(always)]
    pub fn take_turn(
        &mut self,
        (last, next): (&Filters<T>, &mut Filters<T>),
        rotation: &RotationObserver<T>,
        step: &Experience<'_, T>,
    ) {
        let (flying, steps) = (step.footing == Footing::Flying, number::<T>(TURNS));
        let (translations, span) = ((&last.translation, &mut next.translation), step.dt * steps);
        self.turn = match self.turn {
            Turn::Start => {
                self.heading.skip_to(&step.state.velocity);
                self.excitation.start(step.path);
                Turn::Latency
            }
            // Its step is long enough already, and teaches nothing.
            turn if step.jumped => {
                self.heading.skip_to(&step.state.velocity);
                turn
            }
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
                self.easing.cap_spin(step.path.yaw_acceleration, spin, step.authority.yaw_agility, span);
                Turn::Easing
            }
            Turn::Easing => {
                self.easing.adapt(step.path, &step.planned, [step.top, step.governed.beyond_top], span);
                self.glide.steer(span);
                Turn::Heading
            }
            Turn::Heading => {
                if flying && !step.force_limited {
                    let thrust = step.state.attitude.axis().xy() * next.translation.thrust();
                    self.heading.add(thrust, step.state.velocity.xy(), step.path, span);
                } else {
                    self.heading.skip_to(&step.state.velocity);
                }
                Turn::Excitation
            }
            Turn::Excitation => {
                self.excitation.follow(step.path, &step.planned, self.easing.is_active(), span);
                Turn::Oscillation
            }
            Turn::Oscillation => {
                if self.oscillation.is_found() {
                    next.translation.forget_force_rate();
                    self.oscillation.back_off(step.gains, step.saturated);
                } else if flying {
                    self.oscillation.watch(step.motion, self.excitation.excuse, &step.path.acceleration, span);
                }
                Turn::Latency
            }
        };
    }
}
