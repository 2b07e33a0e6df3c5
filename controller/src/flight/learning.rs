//! What is learned slowly. The learners take turns, one after each step, so that no step pays for them all.

use nalgebra::Vector3;

use super::easing::Easing;
use super::estimator::{
    Airframe, HeadingFit, Latency, Lesson, RotationObserver, StepSize, Translation, TranslationObserver,
};
use super::excitation::Excitation;
use super::glide::Glide;
use super::governor::Governor;
use super::ground::Footing;
use super::memory::Filters;
use super::oscillation::Oscillation;
use super::predictor::Predictor;
use super::setpoint::Held;
use crate::float::{Float, number};
use crate::state::{Reference, State};

/// Each learner runs once in this many steps. It is odd, so that an oscillation at half the loop rate still shows.
const TURNS: f64 = 11.0;
/// A lesson on thrust or drag comes this many steps after it is begun.
const LESSON_STEPS: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Turn {
    /// There has been no step to learn from.
    Start,
    Latency,
    Thrust,
    Easing,
    HeadingFilter,
    HeadingFit,
    Reference,
    Excitation,
    DragAndPose,
    Glide,
    Swing,
    Oscillation,
}

/// A step that has succeeded.
pub struct Experience<'a, T: Float> {
    pub state: &'a State<T>,
    /// As given, before easing.
    pub path: &'a Reference<T>,
    pub held: Held,
    /// m/s²: the thrust that the eased path needs, and all that there is.
    pub planned: Vector3<T>,
    pub top: T,
    /// m/s²: how much more than that was wanted.
    pub beyond_top: T,
    /// The thrust axis is far from where it should point.
    pub recovering: bool,
    pub footing: Footing,
    /// The force estimate is at its limit, so its changes mean nothing.
    pub force_limited: bool,
    /// That of the measured position and velocity.
    pub size: StepSize,
    pub attitude_jumped: bool,
    /// The estimator's reset counter has changed.
    pub was_reset: bool,
    /// The glide has a reason to go on.
    pub is_hiding: bool,
    /// It is far from where it should be, and so light on its rotors that it may be about to touch the ground.
    pub is_pressed: bool,
    /// A limit on the demand bound.
    pub limited: bool,
    /// The rotors could not give the thrust and the tilt that were asked of them.
    pub saturated: bool,
    /// rad/s², if an autopilot allows less than the rotors do.
    pub yaw_agility: Option<T>,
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
    /// The attitude has jumped, and the heading has not yet caught up.
    pub is_turning_back: bool,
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
            is_turning_back: false,
        }
    }

    #[inline(always)]
    pub fn is_at_start(&self) -> bool {
        self.turn == Turn::Start
    }

    #[inline(always)]
    fn take_up_jumps(&mut self, (last, next): (&Translation<T>, &mut Translation<T>), step: &Experience<'_, T>) {
        if step.size == StepSize::Jump {
            self.glide = self.glide.with(&next.take_jump(last));
            self.is_turning_back |= step.was_reset;
            self.heading.skip_to(&step.state.velocity);
        }
        if !step.is_hiding {
            self.glide.end();
        }
        if step.attitude_jumped {
            // The error that was learned belongs to the heading as it was.
            self.heading.forget();
            self.is_turning_back = true;
        }
    }

    #[inline(always)]
    pub fn take_turn(
        &mut self,
        (last, next): (&Filters<T>, &mut Filters<T>),
        (predictor, governor): (&Predictor<T>, &Governor<T>),
        step: &Experience<'_, T>,
    ) {
        let (flying, span) = (step.footing == Footing::Flying, step.dt * number(TURNS));
        self.excitation.elapsed += step.dt;
        if step.size != StepSize::Usual || step.attitude_jumped || !step.is_hiding || step.is_pressed {
            // Such a step is long enough already, and teaches nothing.
            self.take_up_jumps((&last.translation, &mut next.translation), step);
            if !self.is_at_start() {
                return;
            }
        }

        self.turn = match self.turn {
            Turn::Start => {
                self.heading.skip_to(&step.state.velocity);
                self.excitation.start(step.path);
                Turn::Latency
            }
            Turn::Latency => {
                if step.footing == Footing::Landed {
                    // The blows of landing have spoiled it.
                    self.latency = Latency::none();
                } else if flying && !step.recovering {
                    RotationObserver::time_response(
                        &mut self.latency,
                        predictor.delay,
                        (&last.rotation, &next.rotation),
                        step.dt,
                        span,
                    );
                }
                Turn::Thrust
            }
            Turn::Thrust => {
                if step.footing == Footing::Landed {
                    // The load may change there.
                    self.airframe = Airframe::as_described();
                } else if flying && !step.force_limited {
                    TranslationObserver::study(
                        (&mut self.airframe, Lesson::Thrust),
                        &mut next.translation,
                        (step.state, step.path),
                        number(TURNS / LESSON_STEPS),
                    );
                }
                Turn::Easing
            }
            Turn::Easing => {
                self.easing.adapt(step.path, &step.planned, [step.top, step.beyond_top], span);
                Turn::HeadingFilter
            }
            Turn::HeadingFilter => {
                TranslationObserver::begin_lesson(&mut self.airframe, &next.translation);
                if flying && !step.force_limited {
                    let thrust = step.state.attitude.axis().xy() * next.translation.thrust();
                    self.heading.filter(thrust, next.translation.filtered(&step.state.velocity).xy(), span);
                } else {
                    self.heading.skip_to(&step.state.velocity);
                }
                Turn::HeadingFit
            }
            Turn::HeadingFit => {
                // Rocking mixes the heading up with every lag.
                if flying && !self.oscillation.is_suspected() {
                    self.heading.fit(step.path, span);
                }
                Turn::Reference
            }
            Turn::Reference => {
                self.excitation.follow(step.path, &step.planned);
                Turn::Excitation
            }
            Turn::Excitation => {
                self.heading.adopt();
                self.excitation.review(step.path, &step.planned, self.easing.is_active(), span);
                Turn::DragAndPose
            }
            Turn::DragAndPose => {
                if flying && !step.recovering {
                    RotationObserver::time_pose(&mut self.latency, &next.rotation, span);
                }
                if flying && !step.force_limited {
                    TranslationObserver::study(
                        (&mut self.airframe, Lesson::Drag),
                        &mut next.translation,
                        (step.state, step.path),
                        number(TURNS / LESSON_STEPS),
                    );
                }
                Turn::Glide
            }
            Turn::Glide => {
                TranslationObserver::begin_lesson(&mut self.airframe, &next.translation);
                next.translation.smooth_over(&self.glide.advance(step.held, span));
                self.is_turning_back &= step.limited;
                let agility = step.yaw_agility.unwrap_or(governor.authority.yaw_agility);
                self.easing.cap_spin(step.path.yaw_acceleration, step.state.angular_velocity.z, agility, span);
                Turn::Swing
            }
            Turn::Swing => {
                if flying {
                    let climb_error = step.path.velocity.z - next.translation.filtered(&step.state.velocity).z;
                    self.oscillation
                        .watch(next.rotation.filtered(&step.state.angular_velocity).push(climb_error), span);
                }
                Turn::Oscillation
            }
            Turn::Oscillation => {
                if self.oscillation.is_found() {
                    // What was learned while it built up is not to be trusted.
                    self.heading.forget();
                    next.translation.forget_force_rate();
                    self.oscillation.back_off(governor.gains);
                } else {
                    self.oscillation.weigh(self.excitation.excuse, &step.path.acceleration, step.saturated, span);
                }
                Turn::Latency
            }
        };
    }
}
