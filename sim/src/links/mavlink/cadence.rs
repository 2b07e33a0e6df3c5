//! The loop rate, from the intervals between a simulator's states.
//!
//! No one interval will do: jMAVSim's first is often double, and without lockstep they all vary.

/// The first estimate takes this many intervals, or three or more that last this many seconds.
const FIRST_WINDOW: (usize, f64) = (12, 0.25);
const LATER_WINDOW: (usize, f64) = (250, 2.0);
/// A rate that changes by less than this factor is not worth a new tuning.
const TOLERANCE: f64 = 1.5;

#[derive(Default)]
pub struct Cadence {
    intervals: Vec<f64>,
    rate: Option<f64>,
}

impl Cadence {
    /// Takes an interval in s. Gives the rate in Hz when it is first known, and whenever it has changed.
    pub fn observe(&mut self, interval: f64) -> Option<f64> {
        self.intervals.push(interval);
        let (count, span) = if self.rate.is_some() { LATER_WINDOW } else { FIRST_WINDOW };
        let seen = self.intervals.len();
        if seen < count && (seen < 3 || self.intervals.iter().sum::<f64>() < span) {
            return None;
        }

        // A mean suits states that come in bursts, once the stalls are left out.
        self.intervals.sort_by(f64::total_cmp);
        let kept = seen - seen.div_ceil(10);
        let rate = kept as f64 / self.intervals[..kept].iter().sum::<f64>();
        self.intervals.clear();

        let is_news = self.rate.is_none_or(|known| (rate / known).max(known / rate) > TOLERANCE);
        is_news.then(|| *self.rate.insert(rate))
    }
}
