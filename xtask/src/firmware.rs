//! Finds the tools for the Cortex-M4, and builds a firmware.

use std::path::{Path, PathBuf};
use std::process::Command;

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

pub fn emulator(repository: &Path) -> Result<PathBuf> {
    let runs = |program: &PathBuf| output(Command::new(program).arg("--version")).is_ok();
    [QEMU.into(), repository.join(FALLBACK_TOOLS).join(QEMU)].into_iter().find(runs).with_context(|| {
        format!(
            "{QEMU} is missing. Install it with one of\n    sudo apt install {QEMU}\n    brew install qemu\n    \
             winget install SoftwareFreedomConservancy.QEMU"
        )
    })
}

/// The program `name` of the crate in `source`.
pub fn build(repository: &Path, source: &Path, name: &str) -> Result<PathBuf> {
    let (mut cargo, folder) = (firmware_cargo(repository)?, repository.join("target/firmware"));
    // Flags that were meant for the host would break this target.
    cargo.env_remove("RUSTFLAGS").env_remove("CARGO_ENCODED_RUSTFLAGS").current_dir(source);
    run(cargo.args(["build", "--release", "--target", TARGET, "--target-dir"]).arg(&folder))?;
    Ok(folder.join(TARGET).join("release").join(name))
}
