//! Measures a finished law, on cases that tuning never saw, and holds it to the user's own checks.
//!
//! In: the recipe that is emitted. Out: an [`Assessment`]. It changes nothing in the law.

mod attraction;
mod checks;
mod responses;
mod robustness;
mod share;
mod stability;
mod tracking;

pub use attraction::{Attraction, Failure, FarShares, GRID, Rivals};
pub use checks::{ScenarioRun, Verdict};
pub use responses::{Response, Stimulus};
pub use robustness::{Effect, Leaps, Robustness};
pub use share::Share;
pub use stability::Stability;
pub use tracking::{Tracking, Trial};

use super::law::{Law, Recipe};
use crate::ir::Graph;
use crate::progress::Progress;

pub struct Assessment {
    /// Only with feedback on the states, which has an equilibrium to hold.
    pub attraction: Option<Attraction>,
    pub robustness: Robustness,
    pub tracking: Tracking,
    /// `None` if the loop's slopes are not finite.
    pub stability: Option<Stability>,
    pub responses: Vec<Response>,
    pub scenarios: Vec<ScenarioRun>,
    /// For each of the user's limits.
    pub verdicts: Vec<Verdict>,
}

pub fn assess(
    graph: &mut Graph,
    recipe: &Recipe<'_>,
    law: &Law,
    rivals: Option<&Rivals<'_>>,
    progress: &Progress,
) -> Assessment {
    let model = recipe.problem.model;
    progress.stage("assessing", 5 + model.scenarios.len());
    let done = || progress.advance(1);
    let attraction = rivals.map(|rivals| Attraction::new(graph, recipe, rivals));
    done();
    let robustness = Robustness::new(graph, recipe);
    done();
    let tracking = Tracking::new(graph, recipe);
    done();
    let stability = Stability::new(recipe, law);
    done();
    let responses = Response::all(graph, recipe, law);
    done();
    let runs = model.scenarios.iter().map(|scenario| ScenarioRun::new(graph, recipe.problem, law, scenario));
    let scenarios: Vec<ScenarioRun> = runs.inspect(|_| done()).collect();
    let verdicts = checks::verdicts(model, attraction.as_ref(), stability.as_ref(), &scenarios);
    Assessment { attraction, robustness, tracking, stability, responses, scenarios, verdicts }
}
