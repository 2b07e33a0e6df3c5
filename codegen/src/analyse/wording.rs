//! Numbers and names as people read them.

use crate::linear::Pole;

/// To this many significant digits, with no trailing zeros.
pub fn digits(value: f64, count: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", count - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

pub fn figure(value: f64) -> String {
    digits(value, 3)
}

/// With its sign, and with its conjugate.
pub fn pole_text(pole: Pole) -> String {
    let real = format!("{}{}", if pole.re > 0.0 { "+" } else { "" }, figure(pole.re));
    if pole.im == 0.0 { real } else { format!("{real} ± {}i", figure(pole.im.abs())) }
}

/// Some of `names`, each as code.
pub fn quoted_names(names: &[String], which: &[usize]) -> String {
    which.iter().map(|&at| format!("`{}`", names[at])).collect::<Vec<_>>().join(", ")
}
