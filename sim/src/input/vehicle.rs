//! Vehicles, by name or from a TOML file.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use koopman_controller::{Allocator, DesignError, Drag, Layout, Rotor, Spin, Vehicle};
use nalgebra::Matrix3;
use serde::Deserialize;

use super::{looks_like_a_file, read_text};

pub const NAMES: [&str; 6] = ["paper", "hummingbird", "crazyflie", "hexarotor", "px4-sih", "jmavsim"];
const MAX_BYTES: u64 = 64 * 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Only a label for the file's reader.
    #[serde(rename = "name")]
    _name: Option<String>,
    mass: f64,
    inertia: Inertia,
    layout: Option<Shape>,
    arm: Option<f64>,
    rotors: Option<Vec<RotorEntry>>,
    thrust_coefficient: f64,
    torque_coefficient: f64,
    #[serde(default)]
    min_speed: f64,
    max_speed: f64,
    #[serde(default)]
    motor_lag: f64,
    #[serde(default)]
    drag: DragEntry,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected three principal moments, or three rows of three")]
enum Inertia {
    Principal([f64; 3]),
    Tensor([[f64; 3]; 3]),
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    #[serde(alias = "X")]
    X,
    #[serde(alias = "+")]
    Plus,
    Hexa,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RotorEntry {
    x: f64,
    y: f64,
    clockwise: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DragEntry {
    planar: f64,
    axial: f64,
    quadratic: f64,
}

pub fn load(name_or_file: &str) -> Result<Vehicle<f64>> {
    let text = match name_or_file {
        "hummingbird" => return Ok(Vehicle::hummingbird()),
        "crazyflie" => return Ok(Vehicle::crazyflie()),
        "paper" => include_str!("../../vehicles/paper.toml").to_owned(),
        "hexarotor" => include_str!("../../vehicles/hexarotor.toml").to_owned(),
        "px4-sih" => include_str!("../../vehicles/px4-sih.toml").to_owned(),
        "jmavsim" => include_str!("../../vehicles/jmavsim.toml").to_owned(),
        file if looks_like_a_file(file) => read_text(Path::new(file), MAX_BYTES)?,
        name => bail!("`{name}` is neither a file nor a vehicle; the vehicles are {}", NAMES.join(", ")),
    };
    parse(&text).with_context(|| name_or_file.to_owned())
}

fn parse(text: &str) -> Result<Vehicle<f64>> {
    let file: File = toml::from_str(text)?;
    let locate = |error: DesignError<f64>| {
        let sets = |line: &str| matches!(error, DesignError::Invalid { name, .. } if line.trim_start_matches([' ', '[']).starts_with(name));
        text.lines().position(sets).map_or(anyhow!(error), |line| anyhow!("line {}: {error}", line + 1))
    };
    ensure!(
        file.arm.is_none_or(|arm| arm > 0.0 && arm.is_finite()),
        locate(DesignError::Invalid { name: "arm", rule: "positive and finite" })
    );
    let rotors = match (file.layout, file.arm, file.rotors) {
        (None | Some(Shape::X), Some(arm), None) => Layout::quad_x(arm),
        (Some(Shape::Plus), Some(arm), None) => Layout::quad_plus(arm),
        (Some(Shape::Hexa), Some(arm), None) => Layout::hexa(arm),
        (None, None, Some(entries)) => {
            let spin = |entry: &RotorEntry| if entry.clockwise { Spin::Clockwise } else { Spin::Anticlockwise };
            Layout::new(
                &entries.iter().map(|entry| Rotor { x: entry.x, y: entry.y, spin: spin(entry) }).collect::<Vec<_>>(),
            )
            .map_err(locate)?
        }
        _ => bail!("give `arm` (with `layout`, if it is not \"x\"), or else a list of [[rotors]]"),
    };
    let mut vehicle =
        Vehicle::new(file.mass, [0.0; 3], rotors, file.thrust_coefficient, file.torque_coefficient, file.max_speed);
    vehicle.inertia = match file.inertia {
        Inertia::Principal(moments) => Matrix3::from_diagonal(&moments.into()),
        Inertia::Tensor(rows) => rows.into(),
    };
    (vehicle.min_speed, vehicle.motor_lag) = (file.min_speed, file.motor_lag);
    vehicle.drag = Drag { planar: file.drag.planar, axial: file.drag.axial, quadratic: file.drag.quadratic };
    Allocator::new(&vehicle).map_err(locate)?;
    Ok(vehicle)
}
