//! `--report`. `docs/models.md` lists the keys.

use serde_json::{Value, json};

use super::Report;
use crate::certify::Sign;
use crate::design::{Design, Effect, FarShares, Response, Share, Stability, Stimulus, Trial, Verdict};
use crate::linear::{Margins, Pole};
use crate::model::Model;

fn pairs(poles: impl IntoIterator<Item = Pole>) -> Value {
    poles.into_iter().map(|pole| json!([pole.re, pole.im])).collect()
}

impl Report<'_> {
    pub fn json(&self) -> String {
        let (findings, system) = (self.findings, &self.compiled.system);
        let rounding = self
            .proofs
            .rounding
            .iter()
            .map(|(name, [single, double])| (name.to_lowercase(), json!({ "f32": single, "f64": double })));
        let integrators = system.states[system.first_integrator()..].iter().map(|name| system.axis_name(name));
        let mut report = json!({
            "model": self.model.name,
            "lengths": self.compiled.lengths,
            "dimension": self.compiled.dimension(),
            "operations": self.compiled.kernel.operations(),
            "equilibrium": findings.equilibrium.as_ref().map(|rest| &rest.values),
            "minimum_phase": findings.minimum_phase,
            "relative_degrees": findings.degrees,
            "zeros": findings.zeros().map(|zeros| pairs(zeros.iter().map(|zero| zero.at))),
            "unreachable_modes": pairs(findings.uncontrollable_modes().to_vec()),
            "integrators": integrators.collect::<Vec<_>>(),
            "box": self.proofs.sign.as_ref().map(|(weights, sign)| over_box(weights, sign)),
            "rounding": rounding.collect::<serde_json::Map<_, _>>(),
            "design": self.design.map(|own| design(self.model, own)),
        });
        if let Some(robot) = &self.model.robot {
            report["joints"] = json!(robot.joints);
        }
        format!("{report:#}\n")
    }
}

fn over_box(weights: &[Vec<f64>], sign: &Sign) -> Value {
    let (verdict, at) = match sign {
        Sign::Kept { is_positive: true, .. } => ("positive", None),
        Sign::Kept { .. } => ("negative", None),
        Sign::Vanishes(state) => ("vanishes", Some(state)),
        Sign::Breaks(state) => ("undefined", Some(state)),
        Sign::Unknown(_) => ("unknown", None),
    };
    json!({ "determinant": verdict, "at": at, "weights": weights })
}

fn share(share: Share) -> Value {
    json!({ "share": share.value(), "of": share.of, "interval": share.interval() })
}

/// A margin with no bound is `null`.
fn margins((input, margins): (&String, Margins)) -> Value {
    let Margins { gain, phase, delay, disk } = margins;
    json!({ "input": input, "gain": gain, "gain_db": margins.decibels(), "phase": phase, "delay": delay, "disk": disk })
}

fn trial(trial: &Trial) -> Value {
    let (frequency, error) = (trial.path.frequency(), trial.outcome.late_error);
    json!({ "sizes": trial.sizes, "frequency": frequency, "error": error, "within_limits": trial.is_feasible() })
}

fn design(model: &Model, design: &Design) -> Value {
    let (assessment, linear) = (&design.assessment, design.linear.as_ref());
    let (attraction, tracking) = (assessment.attraction.as_ref(), &assessment.tracking);
    let far = attraction.and_then(|attraction| attraction.far.as_ref());
    let searched = |far: &FarShares| {
        let found = far.shares[far.chosen.unwrap_or(far.shares.len() - 1)];
        json!({ "order": far.order, "recovered": found.value(), "interval": found.interval(), "without_layer": far.shares[0].value() })
    };
    let by_input = |stability: &Stability| {
        model
            .inputs
            .iter()
            .enumerate()
            .map(|(input, name)| margins((name, stability.at_input(input))))
            .collect::<Value>()
    };
    let step = |response: &Response| {
        let Stimulus::Target(output) = response.stimulus else { return None };
        let Response { size, settling_time, overshoot, .. } = response;
        Some(
            json!({ "output": model.chains[output].label, "size": size, "settling_time": settling_time, "overshoot": overshoot }),
        )
    };
    let check = |Verdict { scenario, asked, found, has_passed, .. }: &Verdict| json!({ "scenario": scenario.map(|at| &model.scenarios[at].name), "asked": asked, "found": found, "passed": has_passed });
    let robustness = &assessment.robustness;
    let effect = |Effect { tolerance, recovered, costs }: &Effect| json!({ "parameter": model.rig.tolerances[*tolerance].name, "recovered": recovered.map(Share::value), "cost": costs });
    json!({
        "operations": design.operations,
        "filter_operations": design.law.controller.filter.as_ref().map(|filter| filter.program.operations()),
        "predictor_operations": design.law.step.operations().saturating_sub(design.operations),
        "weights": linear.and_then(|linear| linear.weights.as_ref()).map(|[q, r]| json!({ "q": q, "r": r })),
        "gain": linear.map(|_| design.gain.rows()),
        "poles": linear.map(|_| pairs(design.poles.clone())),
        "schedule_error": linear.map(|linear| linear.coverage.error),
        "margins": assessment.stability.as_ref().map(by_input),
        "steps": assessment.responses.iter().filter_map(step).collect::<Value>(),
        "recovered": attraction.map(|attraction| attraction.ours.value()),
        "recovered_interval": attraction.map(|attraction| attraction.ours.interval()),
        "lqr_recovered": attraction.map(|attraction| attraction.linear.value()),
        "lqr_recovered_interval": attraction.map(|attraction| attraction.linear.interval()),
        "tuned_linear_recovered": attraction.map(|attraction| attraction.best_linear().value()),
        "tuned_linear_recovered_interval": attraction.map(|attraction| attraction.best_linear().interval()),
        "late_recovered": robustness.late.map(Share::value),
        "chatter": robustness.chatter,
        "tolerances": robustness.tolerances.iter().flat_map(|(_, effects)| effects).map(effect).collect::<Value>(),
        "limits_kept": robustness.leaps.as_ref().map(|leaps| share(leaps.kept)),
        "failed_starts": attraction.map(|attraction| attraction.failures.iter().map(|(start, _)| json!(start)).collect::<Value>()),
        "order": far.filter(|far| far.chosen.is_some()).map(|far| far.order),
        "searched": far.into_iter().map(searched).collect::<Value>(),
        "swings_up": attraction.and_then(|attraction| attraction.swing_up.as_ref()).map(|&(_, is_recovered)| is_recovered),
        "cost_nearby": attraction.and_then(|attraction| attraction.near_cost),
        "reached": share(tracking.reached()),
        "targets": tracking.steps.iter().chain(&tracking.waves).map(trial).collect::<Value>(),
        "checks": assessment.verdicts.iter().map(check).collect::<Value>(),
    })
}
