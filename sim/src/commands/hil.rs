//! `hil`: the firmware flies our plant in lockstep. `cargo xtask hil` builds it and comes here.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use koopman_controller::Reference;
use koopman_link::design;
use rand::RngExt;

use super::{Verdict, print, print_summary};
use crate::flight::{Logging, Scenario};
use crate::links::firmware::{Firmware, Image, Port};
use crate::links::seconds;
use crate::pilots::Pilot;
use crate::terminal;
use crate::trajectory::PathFlags;
use crate::world::{Effects, Motion, Stream, normal_vector, random};

const MAX_INSTRUCTIONS: u32 = 2500;
const MAX_FLASH_BYTES: u64 = 48 << 10;
const MAX_STACK_BYTES: u32 = 2 << 10;
/// Of the rotors' top speed: a few roundings of an f32.
const MAX_DIFFERENCE: f32 = 1e-6;
const HOSTILE_STEPS: u32 = 500;

#[derive(clap::Args)]
pub struct Flags {
    /// The firmware's ELF file
    #[arg(long, value_name = "FILE", required_unless_present = "serial")]
    firmware: Option<PathBuf>,
    /// The emulator that runs it
    #[arg(long, value_name = "PROGRAM", default_value = "qemu-system-arm")]
    qemu: PathBuf,
    /// Use a board on this serial device, and no emulator
    #[arg(long, value_name = "DEVICE")]
    serial: Option<String>,
    /// The serial device's rate
    #[arg(long, default_value_t = 921_600, requires = "serial")]
    baud: u32,
    /// The link counts as dead after this long with no reply
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    /// A name or a CSV file, as for `cargo sim fly`
    #[arg(long, value_name = "NAME|FILE", default_value = "square")]
    trajectory: String,
    /// Fixes every random draw
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    path: PathFlags,
}

/// A calm flight takes none of the step's long branches: recovery, limits and saturation. These do.
fn provoke(firmware: &mut Firmware, seed: u64) -> Result<()> {
    let mut draws = random(seed, Stream::Choices);
    for _ in 0..HOSTILE_STEPS {
        let state = Motion::random(&mut draws, [100.0, 15.0, 20.0]).state();
        let mut reference = Reference::hold(normal_vector(&mut draws), draws.random_range(-10.0..10.0));
        reference.acceleration = normal_vector(&mut draws) * 10.0;
        firmware.step(&state, &reference, 1.0 / f64::from(design::LOOP_RATE))??;
    }
    Ok(())
}

pub fn run(flags: &Flags) -> Verdict {
    let (rate, seed) = (design::LOOP_RATE.into(), flags.seed);
    let effects = Effects { motor_lag: true, drag: true, noise: 1.0, delay: 0.008, rate, seed, ..Effects::IDEAL };
    let vehicle = design::vehicle();
    let scenario = Scenario::new(vehicle, flags.path.load(&flags.trajectory, &vehicle)?, effects);
    let image = flags.firmware.as_deref().map(Image::read).transpose()?;
    let port = match &flags.serial {
        Some(device) => Port::device(device, flags.baud)?,
        None => Port::emulator(&flags.qemu, &flags.firmware.clone().unwrap_or_default())?,
    };
    let mut firmware = Firmware::new(port, flags.timeout)?;
    let flight = scenario.fly(&mut firmware, Logging::Off)?;
    let in_flight = firmware.measured;
    provoke(&mut firmware, seed)?;
    let (all, mean) = (firmware.measured, in_flight.total_length / f64::from(in_flight.steps.max(1)));

    let emulated = flags.serial.is_none();
    let mut checks = vec![
        (flight.lost.is_none(), "the flight was lost".to_owned()),
        (!emulated || all.max_length <= MAX_INSTRUCTIONS, format!("a step took over {MAX_INSTRUCTIONS} instructions")),
        (all.stack_bytes <= MAX_STACK_BYTES, format!("a step took over {MAX_STACK_BYTES} bytes of stack")),
        (all.max_difference <= MAX_DIFFERENCE, "the commands are not those of the host's f32 build".into()),
    ];
    checks.extend(image.iter().flat_map(|image| {
        [
            (image.flash_bytes <= MAX_FLASH_BYTES, format!("the firmware takes over {MAX_FLASH_BYTES} bytes of flash")),
            (
                image.double_routines.is_empty(),
                format!("it links double precision: {}", image.double_routines.join(", ")),
            ),
            (image.panic_paths.is_empty(), format!("it links a panic path: {}", image.panic_paths.join(", "))),
        ]
    }));
    let failures: Vec<String> = checks.into_iter().filter(|(passed, _)| !passed).map(|(_, failure)| failure).collect();

    if flags.json {
        let (mut result, unit) = (flight.to_json(), if emulated { "instructions" } else { "nop_times" });
        result[format!("mean_step_{unit}")] = mean.into();
        result[format!("max_step_{unit}")] = all.max_length.into();
        result["flash_bytes"] = image.map(|image| image.flash_bytes).into();
        result["stack_bytes"] = all.stack_bytes.into();
        result["max_command_difference"] = all.max_difference.into();
        result["failures"] = failures.clone().into();
        print(result)?;
    } else {
        let unit = if emulated { "emulated instructions" } else { "times the length of a NOP" };
        let worst = format!("{} at worst in flight, {} on hostile input", in_flight.max_length, all.max_length);
        let mut summary = [vec![("plant", effects.to_string())], flight.summary()].concat();
        summary.push(("one step", format!("{mean:.0} {unit} on average; {worst}")));
        summary.push(("its stack", format!("{} bytes", all.stack_bytes)));
        summary.extend(image.map(|image| ("flash", format!("{} bytes, for the whole firmware", image.flash_bytes))));
        summary.push(("against the host", format!("commands differ by at most {:e} of top speed", all.max_difference)));
        print_summary(&summary)?;
    }
    failures.iter().for_each(|failure| terminal::note(format_args!("error: {failure}")));
    Ok(failures.is_empty())
}
