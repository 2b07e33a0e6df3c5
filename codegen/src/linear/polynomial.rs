//! From roots to coefficients.

use super::matrix::Pole;

/// The monic polynomial with these roots, in rising powers. Complex roots must come with their conjugates.
pub fn poly(roots: &[Pole]) -> Vec<f64> {
    let mut coefficients = vec![Pole::new(1.0, 0.0)];
    for root in roots {
        coefficients.insert(0, Pole::default());
        (1..coefficients.len()).for_each(|k| coefficients[k - 1] = coefficients[k - 1] - root * coefficients[k]);
    }
    coefficients.iter().map(|coefficient| coefficient.re).collect()
}
