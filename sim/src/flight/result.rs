//! What is measured on a flight.

use koopman_controller::{Diagnostics, Margins, Reference};

use super::margins::{margin_lines, margins_json};
use crate::input::units::metres;
use crate::pilots::Action;
use crate::trajectory::Notes;
use crate::world::Motion;

/// rad: a smaller heading error is not worth a line.
const NOTABLE_HEADING: f64 = 0.03;

#[derive(Clone)]
pub struct Sample {
    pub time: f64,
    pub motion: Motion,
    pub reference: Reference<f64>,
    pub action: Action,
}

#[derive(Clone, Default)]
pub struct Flight {
    /// Why, if it was.
    pub lost: Option<String>,
    /// s flown.
    pub duration: f64,
    pub rms_error: f64,
    pub max_error: f64,
    /// rad.
    pub rms_heading_error: f64,
    pub max_heading_error: f64,
    /// Of the steps.
    pub saturated_share: f64,
    pub least_margin: Option<f64>,
    /// m/s, if the estimate jumped: how far the velocity was from the reference's after that, at most.
    pub speed_after_jump: Option<f64>,
    /// What the controller found.
    pub diagnostics: Option<Diagnostics<f64>>,
    /// Of its tuning, where they were asked for.
    pub margins: Option<Margins<f64>>,
    pub log: Vec<Sample>,
    pub notes: Notes,
}

impl Flight {
    pub fn outcome(&self) -> &'static str {
        if self.lost.is_some() { "lost" } else { "tracked" }
    }

    pub fn back_offs(&self) -> u32 {
        self.diagnostics.map_or(0, |found| found.back_offs)
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "outcome": self.outcome(),
            "reason": self.lost,
            "rms_position_error": self.rms_error,
            "max_position_error": self.max_error,
            "rms_heading_error": self.rms_heading_error,
            "max_heading_error": self.max_heading_error,
            "duration": self.duration,
            "saturated_share": self.saturated_share,
            "least_margin": self.least_margin,
            "back_offs": self.back_offs(),
            "heading_error_found": self.diagnostics.map(|found| found.heading_error),
            "speed_after_jump": self.speed_after_jump,
            "margins": self.margins.as_ref().map(margins_json),
            "slowed": self.notes.slowing.unwrap_or(1.0),
            "raised": self.notes.raised,
            "warning": self.notes.warning,
        })
    }

    /// Label and value.
    pub fn summary(&self) -> Vec<(&'static str, String)> {
        let [rms_turn, max_turn] = [self.rms_heading_error, self.max_heading_error].map(f64::to_degrees);
        let mut lines = vec![
            (
                "outcome",
                self.lost.as_ref().map_or(format!("tracked, for {:.1} s", self.duration), |why| format!("lost: {why}")),
            ),
            ("position error", format!("{} RMS, {} at most", metres(self.rms_error), metres(self.max_error))),
            ("heading error", format!("{rms_turn:.2}° RMS, {max_turn:.2}° at most")),
            ("rotors saturated", format!("{:.1}% of steps", 100.0 * self.saturated_share)),
        ];
        lines.extend(self.least_margin.map(|margin| ("least margin", format!("{margin:.3} (0 is singular)"))));
        lines.extend(self.diagnostics.iter().flat_map(findings));
        lines.extend(self.speed_after_jump.map(|speed| ("after the jump", format!("moved at up to {speed:.2} m/s"))));
        lines.extend(self.margins.iter().flat_map(margin_lines));
        lines
    }

    /// The RMS error, for a table.
    pub fn cell(&self) -> String {
        if self.lost.is_some() { "lost".into() } else { metres(self.rms_error) }
    }
}

fn findings(found: &Diagnostics<f64>) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    if found.back_offs > 0 {
        let [position, attitude] = [found.position_gain_scale, found.attitude_gain_scale].map(|scale| 100.0 * scale);
        let (count, frequency) = (found.back_offs, found.oscillation_frequency);
        let gains = format!("position at {position:.0}% of its bandwidth, and attitude at {attitude:.0}% of its gain");
        lines.push(("backed off", format!("{count} time(s), from an oscillation at {frequency:.1} rad/s: {gains}")));
    }
    if found.heading_error.abs() > NOTABLE_HEADING {
        lines.push(("learned", format!("a heading error of {:.1}°", found.heading_error.to_degrees())));
    }
    lines
}
