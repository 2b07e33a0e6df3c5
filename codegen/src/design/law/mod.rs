//! Builds a controller's program: filter → predictor → reference shaping → reference and feed-forward → feedback → limits.
//!
//! In: a [`Recipe`], whose numbers may still be knobs. Out: a [`Law`], which is one straight-line program with no switch
//! between laws in it. Nothing here is simulated.

mod blocks;
mod canonical;
mod chains;
mod clock;
mod computed_torque;
mod domains;
mod equations;
mod estimator;
mod far;
mod feedback;
mod filter;
mod jumps;
mod limits;
mod linearised;
mod predictor;
mod quantity;
mod recipe;
mod reference;
mod shaping;
mod sharing;
mod step;
mod zero_dynamics;

pub use canonical::share_out;
pub use chains::Chains;
pub use clock::ClockCells;
pub use computed_torque::{ComputedTorque, JOINT_DERIVATIVES};
pub use equations::Equations;
pub use far::{Family, NEAR, Opening};
pub use feedback::StateFeedback;
pub use linearised::Linearised;
pub use recipe::{Feedback, Law, Recipe};
pub use reference::Effort;
