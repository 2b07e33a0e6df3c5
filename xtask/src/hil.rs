//! Builds the firmware, and hands it to the simulator's `hil`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, bail};

use crate::programs::{cargo, output, run};

const TARGET: &str = "thumbv7em-none-eabihf";
const QEMU: &str = "qemu-system-arm";
/// Where `.ci/cortex-m4` puts what rustup or the system could not give.
const FALLBACK_TOOLS: &str = "target/cortex-m4";

fn firmware_cargo(repository: &Path) -> Result<Command> {
    let libraries = output(Command::new("rustc").args(["--print", "target-libdir", "--target", TARGET]))?;
    let fallback = repository.join(FALLBACK_TOOLS).join("cargo");
    match (Path::new(libraries.trim()).is_dir(), fallback.is_file()) {
        (true, _) => Ok(cargo()),
        (false, true) => Ok(Command::new(fallback)),
        (false, false) => bail!(
            "the Cortex-M4F target is missing. Install it with\n    rustup target add {TARGET}\n\
             or, on Debian 12 where rustup cannot, with\n    .ci/cortex-m4"
        ),
    }
}

fn emulator(repository: &Path) -> Result<PathBuf> {
    let runs = |program: &PathBuf| output(Command::new(program).arg("--version")).is_ok();
    [QEMU.into(), repository.join(FALLBACK_TOOLS).join(QEMU)].into_iter().find(runs).with_context(|| {
        format!(
            "{QEMU} is missing. Install it with one of\n    sudo apt install {QEMU}\n    brew install qemu\n    \
             winget install SoftwareFreedomConservancy.QEMU"
        )
    })
}

fn build(repository: &Path) -> Result<PathBuf> {
    let (mut cargo, folder) = (firmware_cargo(repository)?, repository.join("target/firmware"));
    // Flags that were meant for the host would break this target.
    cargo
        .env_remove("RUSTFLAGS")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .current_dir(repository.join("controller/firmware"));
    run(cargo.args(["build", "--release", "--target", TARGET, "--target-dir"]).arg(&folder))?;
    Ok(folder.join(TARGET).join("release/koopman-firmware"))
}

pub fn fly(repository: &Path, flags: &[OsString]) -> Result<ExitCode> {
    let given = |flag: &str| flags.iter().any(|word| word.to_string_lossy().split('=').next() == Some(flag));
    let mut simulator = cargo();
    simulator.args(["run", "--release", "--package", "koopman-sim", "--manifest-path"]);
    simulator.arg(repository.join("Cargo.toml")).args(["--", "hil"]).args(flags);
    if !["--serial", "--help", "-h"].into_iter().any(given) {
        if !given("--qemu") {
            simulator.arg("--qemu").arg(emulator(repository)?);
        }
        if !given("--firmware") {
            simulator.arg("--firmware").arg(build(repository)?);
        }
    }
    // The simulator takes this process's place, so that stopping one stops all.
    #[cfg(unix)]
    return Err(std::os::unix::process::CommandExt::exec(&mut simulator)).context("cannot run cargo");
    #[cfg(not(unix))]
    return Ok(if simulator.status()?.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
}
