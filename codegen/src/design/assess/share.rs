//! A share of random cases, and how far it can be trusted.

/// Standard deviations on each side of a 95% interval.
const DEVIATIONS: f64 = 1.959_964;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Share {
    pub count: usize,
    pub of: usize,
}

impl Share {
    pub fn of(flags: impl IntoIterator<Item = bool>) -> Self {
        let count = |share: Self, flag: bool| Self { count: share.count + usize::from(flag), of: share.of + 1 };
        flags.into_iter().fold(Self { count: 0, of: 0 }, count)
    }

    pub fn value(self) -> f64 {
        self.count as f64 / self.of.max(1) as f64
    }

    /// Wilson's 95% interval (1927), which holds near 0 and 1 too.
    pub fn interval(self) -> [f64; 2] {
        let (count, of, square) = (self.count as f64, self.of as f64, DEVIATIONS * DEVIATIONS);
        let spread = DEVIATIONS * (count * (1.0 - self.value()) + square / 4.0).sqrt();
        let [low, high] = [-spread, spread].map(|side| (count + square / 2.0 + side) / (of + square));
        [if self.count == 0 { 0.0 } else { low }, if self.count == self.of { 1.0 } else { high }]
    }
}

#[cfg(test)]
mod tests {
    use super::Share;

    /// From scipy's `binomtest(count, of).proportion_ci(method="wilson")`.
    #[test]
    fn intervals_are_scipys() {
        for (count, of, right) in [(81, 263, [0.2553, 0.3662]), (0, 20, [0.0, 0.1611]), (1, 29, [0.0061, 0.1718])] {
            let found = Share { count, of }.interval();
            assert!((found[0] - right[0]).abs().max((found[1] - right[1]).abs()) < 5e-5, "{found:?}");
        }
    }
}
