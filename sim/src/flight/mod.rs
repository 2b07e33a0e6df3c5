//! One closed-loop flight: the `scenario` that is flown, the `score` that is kept of it, and its `result`.

mod margins;
mod result;
mod rocking;
mod scenario;
mod score;

pub use result::{Flight, Sample};
pub use scenario::{Logging, Scenario};
pub use score::Score;
