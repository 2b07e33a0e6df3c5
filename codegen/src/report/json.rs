//! `--report`. `docs/models.md` lists the keys.

use serde_json::{Value, json};

use super::Report;
use crate::certify::Sign;
use crate::design::Design;
use crate::linear::Pole;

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
        let report = json!({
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
            "design": self.design.map(design),
        });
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

fn design(design: &Design) -> Value {
    let (recovery, linear) = (design.recovery.as_ref(), design.linear.as_ref());
    let by_order = recovery
        .iter()
        .flat_map(|recovery| &recovery.by_order)
        .map(|(order, share)| json!({ "order": order, "recovered": share }));
    json!({
        "operations": design.law.step.operations(),
        "gain": linear.map(|(gain, _)| (0..gain.nrows()).map(|row| gain.row(row).as_slice().to_vec()).collect::<Vec<_>>()),
        "poles": linear.map(|(_, poles)| pairs(poles.clone())),
        "recovered": recovery.map(|recovery| recovery.ours),
        "lqr_recovered": recovery.map(|recovery| recovery.linear),
        "order": recovery.and_then(|recovery| recovery.chosen),
        "searched": by_order.collect::<Vec<_>>(),
        "cost_nearby": recovery.and_then(|recovery| recovery.near_cost),
    })
}
