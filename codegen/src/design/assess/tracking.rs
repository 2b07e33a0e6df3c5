//! Tracking: steps and sines in the targets, of sizes and speeds that tuning never saw.

use super::share::Share;
use crate::design::law::Recipe;
use crate::design::local::SETTLED;
use crate::design::trials::{ASSESSING_WORK, Draw, Path, tracking_loop};
use crate::ir::Graph;
use crate::simulate::{Case, Outcome, Precision, Timing, Trace};

/// Steps and sines, and the most steps in each one's run.
const PATHS: [usize; 2] = [32, 16];
const STEPS: usize = 20_000;

pub struct Trial {
    pub path: Path,
    /// Each output's step or amplitude, in the file's units.
    pub sizes: Vec<f64>,
    pub outcome: Outcome,
}

pub struct Tracking {
    pub timing: Timing,
    pub is_stiff: bool,
    pub is_cut_short: bool,
    /// By rising size.
    pub steps: Vec<Trial>,
    pub waves: Vec<Trial>,
    /// The steps that were reached with the controller in `f32`.
    pub reached_in_single: Share,
    /// Of the sine with the median error.
    pub trace: Option<Trace>,
}

impl Trial {
    /// Whether the inputs' limits allow it. One that they do not, and that was not reached, counts neither way.
    pub fn is_feasible(&self) -> bool {
        self.is_reached() || !self.outcome.is_beyond_limits || self.outcome.is_lost
    }

    pub fn is_reached(&self) -> bool {
        self.outcome.late_error < SETTLED
    }
}

impl Tracking {
    pub fn new(graph: &mut Graph, recipe: &Recipe<'_>) -> Self {
        let (closed, mut paths) =
            (tracking_loop(graph, recipe, STEPS).within(ASSESSING_WORK), Path::drawn(recipe, Draw::Unseen, PATHS));
        paths.sort_by(|a, b| a.size().total_cmp(&b.size()));
        let cases: Vec<Case<'_>> = paths.iter().map(|path| path.case(&[])).collect();
        let trials = paths.iter().zip(closed.run(&cases, Precision::Double).0);
        let sizes = |path: &Path| {
            path.sizes().iter().zip(&recipe.problem.output_widths).map(|(size, width)| size * width).collect()
        };
        let (steps, waves): (Vec<Trial>, Vec<Trial>) = trials
            .map(|(path, outcome)| Trial { path: path.clone(), sizes: sizes(path), outcome })
            .partition(|trial| trial.path.is_step());
        let feasible: Vec<Case<'_>> =
            steps.iter().filter(|step| step.is_feasible()).map(|step| step.path.case(&[])).collect();
        let in_single =
            closed.run(&feasible, Precision::Firmware).0.into_iter().map(|outcome| outcome.late_error < SETTLED);
        let reached_in_single = Share::of(in_single);
        let mut tracking = Self {
            timing: closed.timing(),
            is_stiff: closed.is_stiff,
            is_cut_short: closed.is_cut_short,
            steps,
            waves,
            reached_in_single,
            trace: None,
        };
        tracking.trace = tracking.median_wave().map(|wave| closed.trace(&wave.path.case(&[]), &mut |_| {}));
        tracking
    }

    /// Of the steps that the limits allow.
    pub fn reached(&self) -> Share {
        Share::of(self.steps.iter().filter(|step| step.is_feasible()).map(Trial::is_reached))
    }

    /// Those that the limits allow, from the best followed to the worst.
    pub fn ranked_waves(&self) -> Vec<&Trial> {
        let mut waves: Vec<&Trial> = self.waves.iter().filter(|wave| wave.is_feasible()).collect();
        waves.sort_by(|a, b| a.outcome.late_error.total_cmp(&b.outcome.late_error));
        waves
    }

    pub fn median_wave(&self) -> Option<&Trial> {
        let waves = self.ranked_waves();
        waves.get(waves.len() / 2).copied()
    }
}
