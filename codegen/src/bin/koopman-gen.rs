//! The generator as a program of its own.

use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(name = "koopman-gen", version, arg_required_else_help = true)]
struct Command {
    #[command(flatten)]
    arguments: koopman_codegen::cli::Arguments,
}

fn main() -> ExitCode {
    match Command::parse().arguments.run_for_model() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
