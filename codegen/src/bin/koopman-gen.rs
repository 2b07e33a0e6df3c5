//! The generator as a program of its own.

use std::process::ExitCode;

use clap::Parser;
use koopman_codegen::cli;

#[derive(Parser)]
#[command(name = "koopman-gen", version, arg_required_else_help = true)]
struct Command {
    #[command(flatten)]
    arguments: cli::Arguments,
}

fn main() -> ExitCode {
    cli::silence_failures_to_print();
    match Command::parse().arguments.run_for_model() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            cli::note(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}
