//! Makes angles and attitudes continuous, however the logger wrapped them.

use std::f64::consts::TAU;

use anyhow::{Result, bail};

use super::columns::Channel;

/// A series that the model does not call an angle is one if it keeps within a turn that starts at 0 or is centred there,
/// and if most of its leaps, less a turn, are as the steps beside them. Both hold to this share of a turn.
const SLACK: f64 = 0.03;

/// Undoes each leap by a whole turn, and says whether there was one.
pub fn unwrap(channel: &Channel, series: &mut [f64]) -> Result<bool> {
    let name = &channel.name;
    if channel.is_no_angle {
        return Ok(false);
    }
    if wraps_at(series, 360.0) {
        bail!(
            "`{name}` wraps as degrees do; head its column `{name} [deg]`, or give --column \"{name}={name}*pi/180\""
        );
    }
    if !channel.is_angle && !wraps_at(series, TAU) {
        return Ok(false);
    }
    let (mut recent, mut has_leapt) = (None, false);
    for value in series.iter_mut().filter(|value| !value.is_nan()) {
        // The middle of the last three, so that one wild reading does not put all the rest a turn out.
        let [oldest, older, last] = recent.unwrap_or([*value; 3]);
        let turns = ((*value - last.clamp(oldest.min(older), oldest.max(older))) / TAU).round();
        *value -= turns * TAU;
        (recent, has_leapt) = (Some([older, last, *value]), has_leapt || turns != 0.0);
    }
    Ok(has_leapt)
}

fn wraps_at(series: &[f64], turn: f64) -> bool {
    let turns: Vec<f64> = series.iter().filter(|value| !value.is_nan()).map(|value| value / turn).collect();
    let is_within = |middle: f64| turns.iter().all(|turn| (turn - middle).abs() <= 0.5 + SLACK);
    let steps: Vec<f64> = turns.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let short = |step: f64| step - step.round();
    let leaps = steps.windows(3).filter(|three| three[1].abs() > 0.5);
    let smooth =
        leaps.clone().filter(|three| (short(three[1]) - (short(three[0]) + short(three[2])) / 2.0).abs() < SLACK);
    (is_within(0.0) || is_within(0.5)) && 2 * smooth.count() > leaps.count()
}

/// Gives each row's quaternion the sign that is nearer to the row before.
pub fn align(parts: &mut [Vec<f64>; 4]) {
    let mut last = [0.0; 4];
    for row in 0..parts[0].len() {
        let agreement: f64 = parts.iter().zip(last).map(|(part, last)| part[row] * last).sum();
        if agreement < 0.0 {
            parts.iter_mut().for_each(|part| part[row] = -part[row]);
        }
        if !agreement.is_nan() {
            last = [0, 1, 2, 3].map(|at| parts[at][row]);
        }
    }
}
