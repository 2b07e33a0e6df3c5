//! Logs of plants that are written by hand, and share no code with the generator.

pub struct Dice(pub u64);

impl Dice {
    /// From −1 to 1.
    pub fn even(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    /// With variance 1.
    pub fn noise(&mut self) -> f64 {
        self.even() + self.even() + self.even()
    }

    /// A new level every `hold` rows.
    pub fn steps(&mut self, rows: usize, hold: usize, size: f64) -> Vec<f64> {
        (0..rows.div_ceil(hold)).flat_map(|_| vec![size * self.even(); hold]).collect()
    }
}

/// By many short steps of the midpoint rule.
pub fn advance<const N: usize>(state: &mut [f64; N], duration: f64, rates: impl Fn([f64; N]) -> [f64; N]) {
    let moved = |from: [f64; N], step: f64, rates: [f64; N]| std::array::from_fn(|at| from[at] + step * rates[at]);
    for _ in 0..50 {
        *state = moved(*state, duration / 50.0, rates(moved(*state, duration / 100.0, rates(*state))));
    }
}

pub fn csv(header: &str, rows: impl IntoIterator<Item = Vec<f64>>) -> String {
    let line = |row: Vec<f64>| row.iter().map(|cell| format!("{cell:.4}")).collect::<Vec<_>>().join(",") + "\n";
    format!("{header}\n{}", rows.into_iter().map(line).collect::<String>())
}

/// The manual's arm, whose gravity is 24, drag 1.3 and gain 5. Its rows are the time, the angle, the rate and the voltage.
pub fn arm(seed: u64, rows: usize, size: f64) -> Vec<Vec<f64>> {
    let (mut dice, mut state, mut time) = (Dice(seed), [0.0, 0.0], 0.0);
    let voltages = dice.steps(rows, 15, size);
    let row = |volts: f64| {
        let volts = (volts * 100.0).round() / 100.0;
        let row = vec![time, (state[0] / 0.0031_f64).round() * 0.0031, state[1] + 0.1 * dice.noise(), volts];
        let (interval, load) = ((200.0 + 20.0 * dice.even()).round() / 1e4, 0.02 * dice.noise());
        advance(&mut state, interval, |[theta, omega]| {
            [omega, 5.0 * (volts + load) - 1.3 * omega - 24.0 * libm::sin(theta)]
        });
        time += interval;
        row
    };
    voltages.into_iter().map(row).take(rows).collect()
}
