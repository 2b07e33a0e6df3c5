//! Builds the firmware, and hands it to the simulator's `hil`.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::firmware::{build, emulator};
use crate::programs::cargo;
use crate::step;

pub fn fly(repository: &Path, flags: &[OsString]) -> Result<ExitCode> {
    let given = |flag: &str| flags.iter().any(|word| word.to_string_lossy().split('=').next() == Some(flag));
    if given("--model") {
        let arguments = step::Arguments::parse_from(std::iter::once(OsString::new()).chain(flags.iter().cloned()));
        return step::measure(repository, &arguments).map(|()| ExitCode::SUCCESS);
    }
    if given("--help") || given("-h") {
        koopman_codegen::cli::print(
            "With --model FILE, it measures that model's controller: see --model FILE --help. Without:\n",
        )?;
    }
    let mut simulator = cargo();
    simulator.args(["run", "--release", "--package", "koopman-sim", "--manifest-path"]);
    simulator.arg(repository.join("Cargo.toml")).args(["--", "hil"]).args(flags);
    if !["--serial", "--help", "-h"].into_iter().any(given) {
        if !given("--qemu") {
            simulator.arg("--qemu").arg(emulator(repository)?);
        }
        if !given("--firmware") {
            simulator.arg("--firmware").arg(build(
                repository,
                &repository.join("controller/firmware"),
                "koopman-firmware",
            )?);
        }
    }
    // The simulator takes this process's place, so that stopping one stops all.
    #[cfg(unix)]
    return Err(std::os::unix::process::CommandExt::exec(&mut simulator)).context("cannot run cargo");
    #[cfg(not(unix))]
    return Ok(if simulator.status()?.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
}
