//! Installs the peers, and runs `xtask/bench/bench.py`.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};

use crate::programs::run;

pub fn compare(repository: &Path, flags: &[OsString]) -> Result<ExitCode> {
    let (scripts, folder) = (repository.join("xtask/bench"), repository.join("target/bench"));
    let (system_python, own_python) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    let python = folder.join("venv").join(own_python);
    if !python.exists() {
        run(Command::new(system_python).args(["-m", "venv"]).arg(folder.join("venv")))
            .context("the benchmark needs Python 3.10 or later, with venv")?;
    }
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
    run(Command::new(&python).args(install).arg(scripts.join("requirements.txt")))?;
    let status = Command::new(&python)
        .arg(scripts.join("bench.py"))
        .arg(std::env::current_exe()?)
        .arg(folder)
        .args(flags)
        .status()?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
