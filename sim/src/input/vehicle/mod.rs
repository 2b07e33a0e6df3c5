//! Vehicles, by name or from a TOML file.

mod file;
mod plausible;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result, bail};
pub use file::place;
use koopman_controller::Vehicle;

use super::{looks_like_a_file, read_text};
use crate::terminal;

pub const NAMES: [&str; 6] = ["paper", "hummingbird", "crazyflie", "hexarotor", "px4-sih", "jmavsim"];
const MAX_BYTES: u64 = 64 * 1024;

/// Says on standard error how a file was read.
pub fn load(name_or_file: &str) -> Result<Vehicle<f64>> {
    if looks_like_a_file(name_or_file) && !NAMES.contains(&name_or_file) {
        let text = read_text(Path::new(name_or_file), MAX_BYTES)?;
        let (vehicle, account) = file::parse(&text).with_context(|| name_or_file.to_owned())?;
        terminal::note(format_args!("read {name_or_file}: {account}"));
        return Ok(vehicle);
    }

    let text = match name_or_file.to_lowercase().replace('_', "-").as_str() {
        "hummingbird" => return Ok(Vehicle::hummingbird()),
        "crazyflie" => return Ok(Vehicle::crazyflie()),
        "paper" => include_str!("../../../vehicles/paper.toml"),
        "hexarotor" => include_str!("../../../vehicles/hexarotor.toml"),
        "px4-sih" => include_str!("../../../vehicles/px4-sih.toml"),
        "jmavsim" => include_str!("../../../vehicles/jmavsim.toml"),
        _ => bail!("`{name_or_file}` is neither a file nor a vehicle; the vehicles are {}", NAMES.join(", ")),
    };
    Ok(file::parse(text)?.0)
}
