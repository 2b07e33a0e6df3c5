//! A tuning's margins, in words and as JSON.

use koopman_controller::Margins;

/// Label and value.
pub fn margin_lines(margins: &Margins<f64>) -> Vec<(&'static str, String)> {
    if !margins.stable {
        return vec![("margins", "none: this tuning is unstable in hover, and must back off".into())];
    }
    let Margins { gain_down, gain_up, .. } = margins;
    let [phase, heading] = [margins.phase, margins.heading].map(f64::to_degrees);
    let [delay, fix_delay] = [margins.delay, margins.fix_delay].map(|delay| 1e3 * delay);
    vec![
        ("gain margin", format!("×{gain_down:.2} to ×{gain_up:.1}")),
        ("phase margin", format!("{phase:.0}°")),
        ("delay margin", format!("{delay:.0} ms, or {fix_delay:.0} ms in position and velocity alone")),
        ("heading margin", format!("±{heading:.0}°")),
    ]
}

pub fn margins_json(margins: &Margins<f64>) -> serde_json::Value {
    let Margins { stable, gain_down, gain_up, phase, delay, fix_delay, heading, .. } = margins;
    serde_json::json!({
        "stable": stable,
        "gain_down": gain_down,
        "gain_up": gain_up,
        "phase": phase,
        "delay": delay,
        "fix_delay": fix_delay,
        "heading": heading,
    })
}
