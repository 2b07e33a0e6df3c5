//! `replay`: rotor commands through the plant with no controller, to compare it with a log or another simulator.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use koopman_controller::State;
use nalgebra::Vector3;

use super::{Verdict, print};
use crate::input::{read_text, table, vehicle};
use crate::world::{EffectFlags, Plant};

const MAX_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
pub struct Flags {
    /// A CSV file with a row for each period of --rate, and a speed in rad/s for each rotor
    commands: PathBuf,
    /// A name or a TOML file, as for fly; it starts level and still at the origin, with its rotors at hover speed
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    vehicle: String,
    #[command(flatten)]
    effects: EffectFlags,
}

fn read_commands(text: &str, rotors: usize) -> Result<Vec<Vec<f64>>> {
    let speeds = |row: &table::Row| {
        ensure!(row.width() == rotors, "line {}: {} speeds for {rotors} rotors", row.line, row.width());
        (0..rotors).map(|rotor| row.number(rotor)).collect()
    };
    table::parse(text)?.rows.iter().map(speeds).collect()
}

pub fn run(flags: &Flags) -> Verdict {
    let effects = flags.effects.resolve();
    let vehicle = effects.applied_to(vehicle::load(&flags.vehicle)?);
    let text = read_text(&flags.commands, MAX_BYTES)?;
    let commands =
        read_commands(&text, vehicle.rotors.as_slice().len()).with_context(|| flags.commands.display().to_string())?;
    let mut plant = Plant::new(&vehicle, &effects, State::at_rest(Vector3::zeros()).into());
    print("t,x,y,z,qw,qx,qy,qz");
    for (speeds, step) in commands.iter().zip(1..) {
        plant.advance(speeds);
        let (p, q) = (plant.motion.position, plant.motion.attitude);
        print(
            [f64::from(step) / effects.rate, p.x, p.y, p.z, q.w, q.i, q.j, q.k]
                .map(|value| value.to_string())
                .join(","),
        );
    }
    Ok(true)
}
