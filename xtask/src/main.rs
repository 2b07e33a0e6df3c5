//! The repository's chores.

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Regenerate generated/, or with --model write any model as a crate
    Gen {
        #[command(flatten)]
        arguments: koopman_codegen::cli::Arguments,
        /// Write nothing; fail, with a diff, if generated/ is stale or has strays
        #[arg(long, conflicts_with = "model")]
        check: bool,
    },
}

fn repository() -> std::path::PathBuf {
    // Cargo sets this at run time too, which stays right when a checkout is copied with its build.
    let xtask = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    Path::new(&xtask).parent().map(Path::to_owned).unwrap_or_default()
}

fn run(chore: Chore) -> anyhow::Result<()> {
    match chore {
        Chore::Gen { arguments, .. } if arguments.names_a_model() => Ok(arguments.run_for_model()?),
        Chore::Gen { arguments, check } => Ok(arguments.run_for_repository(&repository().join("generated"), check)?),
    }
}

fn main() -> ExitCode {
    match run(Chore::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
