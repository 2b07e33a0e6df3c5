//! A vehicle file's keys, and an account of what was read and what was assumed.

use anyhow::{Error, Result, anyhow, bail};
use koopman_controller::{Allocator, DesignError, Drag, Layout, Rotor, Spin, Vehicle};
use nalgebra::Matrix3;
use serde::Deserialize;

use super::plausible::{self, Fault};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Only a label for the file's reader.
    #[serde(rename = "name")]
    _name: Option<String>,
    mass: f64,
    inertia: Inertia,
    layout: Option<String>,
    arm: Option<f64>,
    rotors: Option<Vec<RotorEntry>>,
    thrust_coefficient: f64,
    torque_coefficient: f64,
    min_speed: Option<f64>,
    max_speed: f64,
    motor_lag: Option<f64>,
    drag: Option<DragEntry>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected three principal moments, or three rows of three")]
enum Inertia {
    Principal([f64; 3]),
    Tensor([[f64; 3]; 3]),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RotorEntry {
    x: f64,
    y: f64,
    clockwise: bool,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DragEntry {
    planar: f64,
    axial: f64,
    quadratic: f64,
}

fn fault(error: DesignError<f64>) -> Fault {
    (if let DesignError::Invalid { name, .. } = error { name } else { "" }, error.to_string())
}

fn locate(text: &str, (key, cause): Fault) -> Error {
    let sets_key = |line: &str| !key.is_empty() && line.trim_start_matches([' ', '\t', '[']).starts_with(key);
    match text.lines().position(sets_key) {
        Some(line) => anyhow!("line {}: {cause}", line + 1),
        None => anyhow!(cause),
    }
}

fn named_layout(name: &str, arm: f64) -> Result<Layout<f64>, Fault> {
    let name = name.replace(['_', ' '], "-");
    let usual = match name.trim_start_matches("quad").trim_start_matches('-') {
        "+" => "plus",
        "hex" | "hexarotor" | "hexacopter" => "hexa",
        "octa" | "octorotor" | "octocopter" => "octo",
        other => other,
    };
    Layout::named(usual, arm).map_err(fault)
}

/// Such as `front left`.
pub fn place(rotor: &Rotor<f64>) -> String {
    let negligible = 1e-6 * rotor.x.hypot(rotor.y);
    let word =
        |value: f64, words: [&'static str; 2]| (value.abs() > negligible).then(|| words[usize::from(value < 0.0)]);
    let words = [word(rotor.x, ["front", "rear"]), word(rotor.y, ["left", "right"])];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

impl File {
    fn layout(&self) -> Result<Layout<f64>, Fault> {
        match (&self.layout, self.arm, &self.rotors) {
            (name, Some(arm), None) => named_layout(name.as_deref().unwrap_or("x"), arm),
            (None, None, Some(entries)) => {
                let spin = |entry: &RotorEntry| if entry.clockwise { Spin::Clockwise } else { Spin::Anticlockwise };
                let rotor = |entry: &RotorEntry| Rotor { x: entry.x, y: entry.y, spin: spin(entry) };
                Layout::new(&entries.iter().map(rotor).collect::<Vec<_>>()).map_err(fault)
            }
            _ => Err(("", "give `arm` (with `layout`, if it is not \"x\"), or else a list of [[rotors]]".into())),
        }
    }

    fn vehicle(&self) -> Result<Vehicle<f64>, Fault> {
        let Self { mass, thrust_coefficient, torque_coefficient, max_speed, .. } = *self;
        let mut vehicle =
            Vehicle::new(mass, [0.0; 3], self.layout()?, thrust_coefficient, torque_coefficient, max_speed);
        vehicle.inertia = match self.inertia {
            Inertia::Principal(moments) => Matrix3::from_diagonal(&moments.into()),
            Inertia::Tensor(rows) => rows.into(),
        };
        vehicle.min_speed = self.min_speed.unwrap_or(0.0);
        vehicle.motor_lag = self.motor_lag.unwrap_or(0.0);
        let DragEntry { planar, axial, quadratic } = self.drag.unwrap_or_default();
        vehicle.drag = Drag { planar, axial, quadratic };

        vehicle.validate().map_err(fault)?;
        plausible::check(&vehicle)?;
        Allocator::new(&vehicle).map_err(fault)?;
        Ok(vehicle)
    }

    fn account(&self, vehicle: &Vehicle<f64>) -> String {
        let rotors = vehicle.rotors.as_slice();
        let spin = if rotors[0].spin == Spin::Clockwise { "clockwise" } else { "anticlockwise" };
        let order = match rotors.len() {
            4 => format!("rotors {} (the first {spin})", rotors.iter().map(place).collect::<Vec<_>>().join(", ")),
            count => format!("{count} rotors (the first {}, {spin})", place(&rotors[0])),
        };
        let lift = plausible::thrust_to_weight(vehicle);
        let read = format!("{} kg; {order}; thrust up to {lift:.2} times its weight", vehicle.mass);

        let defaults = [
            (
                self.layout.is_none() && self.rotors.is_none(),
                "an X quadrotor (layout = \"x\", in no autopilot's order)",
            ),
            (self.min_speed.is_none(), "rotors that can stop"),
            (self.motor_lag.is_none(), "no motor lag"),
            (self.drag.is_none(), "no drag"),
        ];
        let assumed: Vec<&str> = defaults.into_iter().filter_map(|(absent, what)| absent.then_some(what)).collect();
        if assumed.is_empty() { read } else { format!("{read}; assumed: {}", assumed.join(", ")) }
    }
}

/// Keys and values may be in any letter case.
pub fn parse(text: &str) -> Result<(Vehicle<f64>, String)> {
    let text = text.to_ascii_lowercase();
    let file: File = toml::from_str(&text)?;
    match file.vehicle() {
        Ok(vehicle) => Ok((vehicle, file.account(&vehicle))),
        Err(fault) => bail!(locate(&text, fault)),
    }
}
