//! The generator as a program of its own.

use std::process::ExitCode;

use clap::Parser;
use koopman_codegen::cli;

#[derive(Parser)]
#[command(name = "koopman-gen", version, arg_required_else_help = true, args_conflicts_with_subcommands = true)]
struct Command {
    #[command(flatten)]
    arguments: cli::Arguments,
    #[command(subcommand)]
    other: Option<Other>,
}

#[derive(clap::Subcommand)]
enum Other {
    Fit(cli::FitArguments),
}

fn main() -> ExitCode {
    cli::silence_failures_to_print();
    let outcome = match Command::parse() {
        Command { other: Some(Other::Fit(arguments)), .. } => arguments.run(),
        Command { arguments, .. } => arguments.run_for_model(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            cli::note(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}
