//! The sensors, what each tolerance does, and the limits under large steps.

use super::html::{code, element, paragraph, table};
use crate::analyse::{digits, figure};
use crate::design::{Design, Effect, Leaps, Share};
use crate::model::Sensor;
use crate::report::Report;
use crate::report::sentences::percent;

impl Report<'_> {
    /// Empty for an exact plant with no limit on a state.
    pub(super) fn rig(&self, design: &Design) -> String {
        let (robustness, mut text) = (&design.assessment.robustness, self.sensors());
        text.extend(robustness.tolerances.as_ref().map(|(usual, effects)| self.tolerances(*usual, effects)));
        text.extend(robustness.leaps.as_ref().map(|leaps| self.leaps(leaps)));
        text
    }

    fn sensors(&self) -> String {
        let (rig, given) = (&self.model.rig, |value: f64| if value > 0.0 { digits(value, 4) } else { "none".into() });
        if !rig.has_sensors() {
            return String::new();
        }
        let row = |sensor: &Sensor| vec![code(&sensor.name), given(sensor.noise), given(sensor.resolution)];
        paragraph(
            "An extended Kalman filter estimates the states from these sensors. In each run's charts, its estimate is green.",
        ) + table(&["sensor", "noise", "resolution"], rig.sensors.iter().map(row)).as_str()
    }

    fn tolerances(&self, usual: Share, effects: &[Effect]) -> String {
        let row = |Effect { tolerance, recovered, costs }: &Effect| {
            let tolerance = &self.model.rig.tolerances[*tolerance];
            let cost = |cost: f64| if cost.is_finite() { format!("×{cost:.2}") } else { "none recovered".into() };
            let named = [code(&tolerance.name), format!("±{}%", figure(100.0 * tolerance.share))];
            [named, recovered.map(|found| percent(found.value())), costs.map(cost)].concat()
        };
        let about = format!(
            "Each parameter at the ends of its tolerance, with the others as in the file; the one that matters most is first. With all as in \
             the file, {} of the same {} starts are recovered. The cost is the integral of the squared errors and inputs, beside that plant's.",
            percent(usual.value()),
            usual.of
        );
        let headings = ["parameter", "tolerance", "recovered if low", "if high", "cost if low", "if high"];
        [element("h3", "Tolerances"), paragraph(&about), table(&headings, effects.iter().map(row))].concat()
    }

    fn leaps(&self, leaps: &Leaps) -> String {
        let about = "Each run starts at rest, and has two large steps in one target, which may lie far past a limit, and small ones in any others. This one came nearest \
                     to a limit, or went furthest past one. A limit's room is its distance from the operating point.";
        [element("h3", "Limits"), paragraph(about), self.run(&leaps.trace, None)].concat()
    }
}
