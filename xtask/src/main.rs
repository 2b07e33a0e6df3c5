//! The repository's chores.

mod bench;
mod firmware;
mod generated;
mod hil;
mod programs;
mod step;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use koopman_codegen::cli;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Regenerate generated/, or with --model write any model as a crate
    Gen {
        #[command(flatten)]
        arguments: cli::Arguments,
        /// Write nothing; fail, with a diff, if generated/ is stale or has strays
        #[arg(long, conflicts_with = "model")]
        check: bool,
    },
    Fit(Box<cli::FitArguments>),
    /// Time the generated kernel against CasADi's, SymForce's and wrenfold's, or with --robots two arms against Pinocchio
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true)]
        flags: Vec<OsString>,
    },
    /// Build the firmware, and fly it under QEMU or on a serial device; or with --model, measure that controller
    #[command(disable_help_flag = true)]
    Hil {
        #[arg(allow_hyphen_values = true)]
        flags: Vec<OsString>,
    },
}

fn repository() -> std::path::PathBuf {
    // Cargo sets this at run time too, which stays right when a checkout is copied with its build.
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).parent().map(Path::to_owned).unwrap_or_default()
}

fn run(chore: Chore) -> anyhow::Result<ExitCode> {
    match chore {
        Chore::Gen { arguments, .. } if arguments.names_a_model() => arguments.run_for_model()?,
        Chore::Gen { arguments, check } => generated::run(&repository().join("generated"), arguments.order(), check)?,
        Chore::Fit(arguments) => arguments.run()?,
        Chore::Bench { flags } => return bench::compare(&repository(), &flags),
        Chore::Hil { flags } => return hil::fly(&repository(), &flags),
    }
    Ok(ExitCode::SUCCESS)
}

fn main() -> ExitCode {
    cli::silence_failures_to_print();
    run(Chore::parse()).unwrap_or_else(|error| {
        cli::note(format_args!("error: {error:#}"));
        ExitCode::FAILURE
    })
}
