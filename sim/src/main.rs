//! The simulator: an independent plant that flies the controllers and checks the generated code.
//!
//! It is a program and no library. Every random draw comes from a seed, so every run repeats.

mod commands;
#[cfg(test)]
mod envelope;
mod flight;
mod input;
mod links;
mod pilots;
mod report;
mod studies;
mod terminal;
mod trajectory;
mod world;

use std::process::ExitCode;

use clap::Parser;
use commands::{campaign, compare, ellipses, fly, hil, mavlink, paper, replay, validate};

#[derive(Parser)]
#[command(
    bin_name = "cargo sim",
    version,
    about = "Flies the controllers on an independent plant, and checks the generated code"
)]
enum Command {
    /// Fly one trajectory with one controller
    Fly(fly::Flags),
    /// Fly one scenario with every controller
    Compare(compare::Flags),
    /// Fly many seeded random scenarios; fails if any is lost
    Campaign(campaign::Flags),
    /// Check the generated code against the plant; fails if a check does
    Validate(validate::Flags),
    /// Redraw the paper's figures, and measure its claims
    Paper(paper::Flags),
    /// Fly the agile-flight study of Sun et al. (2022), against its published results
    Ellipses(ellipses::Flags),
    /// Run rotor commands through the plant with no controller, and print the motion as CSV
    Replay(replay::Flags),
    /// Fly a built firmware in lockstep; `cargo xtask hil` builds it first
    Hil(hil::Flags),
    /// Act as the autopilot of a simulator that speaks PX4's HIL protocol
    Mavlink(mavlink::Flags),
}

fn main() -> ExitCode {
    let verdict = match Command::parse() {
        Command::Fly(flags) => fly::run(&flags),
        Command::Compare(flags) => compare::run(&flags),
        Command::Campaign(flags) => campaign::run(&flags),
        Command::Validate(flags) => validate::run(&flags),
        Command::Paper(flags) => paper::run(&flags),
        Command::Ellipses(flags) => ellipses::run(&flags),
        Command::Replay(flags) => replay::run(&flags),
        Command::Hil(flags) => hil::run(&flags),
        Command::Mavlink(flags) => mavlink::run(&flags),
    };
    match verdict {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            terminal::note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
