//! Makes angles and attitudes continuous, however the logger wrapped them.

use std::f64::consts::TAU;

use anyhow::{Result, bail};

use super::columns::Channel;

/// A series that the model does not call an angle is one if it keeps within this many turns, and most of its leaps are by a
/// whole turn, to within this share of one.
const SPAN: f64 = 1.05;
const STRIDE: f64 = 0.25;

/// Undoes each leap by a whole turn, and says whether there was one.
pub fn unwrap(channel: &Channel, series: &mut [f64]) -> Result<bool> {
    let name = &channel.name;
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
    let span = turns.iter().copied().fold(f64::MIN, f64::max) - turns.iter().copied().fold(f64::MAX, f64::min);
    let changes = turns.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let strides = changes.clone().filter(|change| change.min(1.0 - change) > STRIDE).count();
    span <= SPAN && changes.filter(|&change| change > 1.0 - STRIDE).count() > strides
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
