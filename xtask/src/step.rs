//! Measures a generated controller's step on the emulated Cortex-M4.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use koopman_codegen::cli::{self, Sampled};

use crate::firmware::{build, emulator};

/// The emulated clock advances by the same amount for every instruction, and a reset ends the run.
const QEMU_FLAGS: &str =
    "-M mps2-an386 -display none -monitor none -serial stdio -icount shift=10,sleep=off -no-reboot";

/// Generate a model's controller, and give the instructions, stack and flash of its step on an emulated Cortex-M4F
#[derive(clap::Parser)]
#[command(bin_name = "cargo xtask hil")]
pub struct Arguments {
    /// A model file with a design, or a built-in one
    #[arg(long, value_name = "NAME|FILE")]
    model: PathBuf,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// The emulator [default: qemu-system-arm]
    #[arg(long, value_name = "PROGRAM")]
    qemu: Option<PathBuf>,
}

struct Figures {
    mean_instructions: u32,
    max_instructions: u32,
    stack: u32,
    flash: u32,
    memory: u32,
}

pub fn measure(repository: &Path, arguments: &Arguments) -> Result<()> {
    let qemu = arguments.qemu.clone().map_or_else(|| emulator(repository), Ok)?;
    let sampled = Sampled::generate(&arguments.model)?;
    let folder = repository.join("target/step").join(&sampled.package);
    write_firmware(&repository.join("controller"), &folder, &sampled)?;
    let image = build(repository, &folder, &format!("step-{}", sampled.package))?;

    let mut command = Command::new(&qemu);
    let run = command
        .args(QEMU_FLAGS.split(' '))
        .arg("-kernel")
        .arg(image)
        .stdin(Stdio::null())
        .stderr(Stdio::inherit())
        .output();
    let sent = run.with_context(|| format!("cannot start {}", qemu.display()))?.stdout;
    let Figures { mean_instructions, max_instructions, stack, flash, memory } = figures(&sent, sampled.samples.len())?;
    let (package, call) = (&sampled.package, sampled.call);
    Ok(cli::print(match arguments.json {
        true => format!(
            "{{\"model\": \"{package}\", \"call\": \"{call}\", \"mean_step_instructions\": {mean_instructions}, \
             \"max_step_instructions\": {max_instructions}, \"stack_bytes\": {stack}, \"flash_bytes\": {flash}, \"controller_bytes\": {memory}}}"
        ),
        false => format!(
            "`{call}` of {package}, in f32 on an emulated Cortex-M4F, from {} starts in the box:\n  \
             instructions  {max_instructions} at most, and {mean_instructions} in the mean. They are not cycles: a division takes 14\n  \
             stack         {stack} bytes, and {memory} for the controller itself\n  \
             flash         {flash} bytes, with the start-up code and this measurement",
            sampled.samples.len()
        ),
    })?)
}

/// A crate round the generated one, whose program is in `controller/firmware/step`.
fn write_firmware(controller: &Path, folder: &Path, sampled: &Sampled) -> Result<()> {
    sampled.generated.write_crate(folder.join("model"))?;
    let path = |relative: &str| toml::Value::from(controller.join(relative).to_string_lossy().as_ref());
    let manifest = format!(
        "[package]\nname = \"step-{package}\"\nedition = \"2024\"\nbuild = {build}\n\n[[bin]]\nname = \"step-{package}\"\npath = {main}\n\n\
         [dependencies]\ncortex-m = \"0.7\"\ncortex-m-rt = \"0.7\"\nkoopman-link = {{ path = {link} }}\n\
         model = {{ path = \"model\", package = \"{package}\" }}\n\n[profile.release]\ncodegen-units = 1\nlto = true\n\n[workspace]\nexclude = [\"model\"]\n",
        package = sampled.package,
        build = path("firmware/build.rs"),
        main = path("firmware/step/main.rs"),
        link = path("link"),
    );
    let samples: Vec<Vec<f32>> =
        sampled.samples.iter().map(|sample| sample.iter().map(|&value| value as f32).collect()).collect();
    let source = format!(
        "type Sample = [f32; {}];\nconst PERIOD: f32 = {:?};\nstatic SAMPLES: [Sample; {}] = {samples:?};\n\
         const STEP: fn(&mut Controller<f32>, &Sample, Option<&Target<f32>>, f32) -> Outcome = Controller::{};\n",
        samples[0].len(),
        sampled.period as f32,
        samples.len(),
        sampled.call,
    );
    let write = || {
        fs::write(folder.join("Cargo.toml"), manifest)?;
        fs::write(folder.join("samples.rs"), source)?;
        fs::copy(controller.join("firmware/Cargo.lock"), folder.join("Cargo.lock"))?;
        fs::copy(controller.join("firmware/step/memory.x"), folder.join("memory.x"))
    };
    write().map(drop).with_context(|| format!("cannot write to {}", folder.display()))
}

/// From the words that the firmware sent.
fn figures(sent: &[u8], samples: usize) -> Result<Figures> {
    let words: Vec<u32> = sent.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect();
    let (sizes, steps) = words.split_at_checked(3).context("the firmware did not start")?;
    let steps: &[[u32; 4]] = steps.as_chunks().0;
    ensure!(
        !steps.is_empty() && steps.len().is_multiple_of(samples),
        "the firmware stopped after {} steps",
        steps.len()
    );
    // A step that is refused ends early, and would flatter the figures.
    let taken: Vec<&[u32; 4]> = steps.iter().filter(|[.., is_ok]| *is_ok == 1).collect();
    ensure!(
        2 * taken.len() > steps.len(),
        "most steps returned an error in f32; see the rounding in the model's certificate"
    );
    let count =
        |[ticks, calibration, ..]: &&[u32; 4]| u64::from(*ticks) * u64::from(sizes[2]) / u64::from(*calibration).max(1);
    Ok(Figures {
        mean_instructions: (taken.iter().map(count).sum::<u64>() / taken.len() as u64) as u32,
        max_instructions: taken.iter().map(count).max().unwrap_or(0) as u32,
        stack: taken.iter().map(|[_, _, stack, _]| *stack).max().unwrap_or(0),
        flash: sizes[0],
        memory: sizes[1],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(steps: &[[u32; 4]]) -> Vec<u8> {
        [9000, 64, 1000].iter().chain(steps.as_flattened()).flat_map(|word| word.to_le_bytes()).collect()
    }

    #[test]
    fn ticks_become_instructions_and_a_run_that_failed_gives_no_figures() {
        let (nops, refused) = (25_000, [50, 1, 900, 0]);
        let found = figures(&sent(&[[2500, nops, 96, 1], [7500, nops, 128, 1], refused]), 3).unwrap();
        assert_eq!([found.mean_instructions, found.max_instructions, found.stack, found.flash], [200, 300, 128, 9000]);
        assert!(
            figures(&sent(&[refused; 3]), 3).is_err()
                && figures(&sent(&[[1; 4]; 2]), 3).is_err()
                && figures(&[], 3).is_err()
        );
    }
}
