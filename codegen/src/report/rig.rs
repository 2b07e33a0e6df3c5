//! The rig's flaws and limits in words.

use super::Report;
use super::controller::share;
use super::sentences::percent;
use crate::analyse::{digits, figure};
use crate::design::{Effect, LEAP_SIZES, Leaps, Robustness, Share};

/// In half-spans: chatter beyond this wears an actuator, and earns a warning.
const LOUD: f64 = 0.05;
/// A cost under this many times the usual is the same.
const NO_DEARER: f64 = 1.005;

impl Report<'_> {
    /// What the shares count, if anything more than the equations.
    pub(super) fn about_flaws(&self) -> Option<String> {
        let (rig, goals) = (&self.model.rig, self.model.goals.as_ref()?);
        let flaws = [
            (rig.has_sensors(), "the sensors"),
            (goals.delay.age() > 0, "the delay"),
            (!rig.tolerances.is_empty(), "the tolerances"),
            (!goals.other_limits.is_empty() || goals.slews.iter().any(Option::is_some), "every limit"),
        ];
        let counted: Vec<&str> = flaws.into_iter().filter_map(|(is_there, name)| is_there.then_some(name)).collect();
        let (last, others) = counted.split_last()?;
        let others = if others.is_empty() { String::new() } else { others.join(", ") + " and " };
        Some(format!("Those shares count {others}{last}."))
    }

    pub(super) fn about_rig(&self, Robustness { chatter, late, tolerances, leaps }: &Robustness) -> Vec<String> {
        let late =
            late.map(|late| format!("With one step of delay that was not declared, it recovers from {}.", share(late)));
        let chatter = chatter.filter(|chatter| chatter.is_finite()).map(|chatter| {
            format!("At rest the busiest input chatters by {}% of half its range, RMS.", digits(100.0 * chatter, 2))
        });
        let tolerance =
            tolerances.as_ref().and_then(|(usual, effects)| Some(self.about_effect(effects.first()?, *usual)));
        [late, tolerance, chatter, leaps.as_ref().map(about_leaps)].into_iter().flatten().collect()
    }

    fn about_effect(&self, effect: &Effect, usual: Share) -> String {
        let tolerance = &self.model.rig.tolerances[effect.tolerance];
        let at = |is_high: bool| {
            let side = if is_high { "high" } else { "low" };
            format!("`{}` matters most: when it is {}% too {side}", tolerance.name, figure(100.0 * tolerance.share))
        };
        if effect.is_telling(usual) {
            let (least, usual) = (effect.least_recovered(), percent(usual.value()));
            let at = at(least == effect.recovered[1]);
            return format!("Of the parameters, {at}, the share falls from {usual} to {}.", percent(least.value()));
        }
        let (at, cost) = (at(effect.costs[1] > effect.costs[0]), effect.most_cost());
        if cost < NO_DEARER {
            return "No one parameter changes the share, or the cost of a recovery, within its tolerance.".into();
        }
        format!("No one parameter lowers the share. {at}, a recovery costs {cost:.2} times as much.")
    }

    pub(super) fn rig_warnings(&self, Robustness { chatter, leaps, .. }: &Robustness) -> Vec<String> {
        let loud = chatter.filter(|&chatter| chatter > LOUD).map(|chatter| match chatter.is_finite() {
            true => "the inputs chatter at rest; ask for a slower loop, or use finer sensors".into(),
            false => "behind these sensors it does not hold the operating point".into(),
        });
        let passed = leaps.as_ref().filter(|leaps| leaps.kept.count < leaps.kept.of);
        let passed = passed.map(|_| {
            "a large step in the target can take it past a limit; keep the targets nearer, or ramp them".into()
        });
        [loud, passed].into_iter().flatten().collect()
    }
}

fn about_leaps(Leaps { kept, excess, .. }: &Leaps) -> String {
    let worst = match *excess {
        ..=0.0 => format!("The nearest left {} of a limit's room", percent(-excess)),
        f64::INFINITY => "The worst was lost".into(),
        _ => format!("The worst passed one by {} of its room", percent(*excess)),
    };
    format!(
        "It kept within the limits in {} of {} runs with targets up to {} half-widths away. {worst}.",
        kept.count, kept.of, LEAP_SIZES[1]
    )
}
