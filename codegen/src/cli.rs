//! The command line that `koopman-gen` and `cargo xtask gen` share. Not a library interface.

use std::path::{Path, PathBuf};

use crate::certify::{OperatingPoint, prove_regular};
use crate::error::{Error, Result};
use crate::model::limits::MAX_ORDER;
use crate::order::describe;
use crate::{Generated, Model, Order, emit, generate, output};

/// Derives, proves and emits the reduced Koopman model of a control-affine system
#[derive(clap::Args)]
pub struct Arguments {
    /// Members in each chain, 1 to 16 [default: as committed; with --model, the lowest that works]
    #[arg(long, value_name = "N", value_parser = length)]
    order: Option<usize>,
    /// A length for each chain, in the order of the model's outputs, such as 2,4,4,4
    #[arg(long, value_name = "N,N,…", value_parser = length, value_delimiter = ',', conflicts_with = "order")]
    lengths: Option<Vec<usize>>,
    /// A model file, or one of: quadrotor, rigid_body, pendulum, planar_quadrotor, two_link_arm, spacecraft, slow_manifold
    #[arg(long, value_name = "NAME|FILE")]
    model: Option<PathBuf>,
    /// Write the model as a stand-alone crate in this folder
    #[arg(long, value_name = "DIR", requires = "model")]
    out: Option<PathBuf>,
    /// Write the model's dimension and operation count to this file, as JSON
    #[arg(long, value_name = "FILE", requires = "model")]
    report: Option<PathBuf>,
}

fn length(text: &str) -> std::result::Result<usize, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|n| (1..=MAX_ORDER).contains(n))
        .ok_or(format!("expected a whole number from 1 to {MAX_ORDER}"))
}

impl Arguments {
    pub fn names_a_model(&self) -> bool {
        self.model.is_some()
    }

    fn order(&self) -> Option<Order> {
        self.lengths.clone().map(Order::PerChain).or(self.order.map(Order::All))
    }

    /// Generates the model that `--model` names.
    pub fn run_for_model(&self) -> Result<()> {
        let name = self
            .model
            .as_deref()
            .ok_or_else(|| Error::new("no model was given").help("add --model NAME or --model FILE"))?;
        let model = match name.to_str() {
            Some(word) if !name.is_file() && !word.contains(['.', '/', '\\']) => Model::built_in(word)?,
            _ => Model::from_file(name)?,
        };
        if let Some(report) = self
            .report
            .as_ref()
            .filter(|report| report.canonicalize().is_ok_and(|r| name.canonicalize().is_ok_and(|n| n == r)))
        {
            return Err(Error::io("write the report to", report, "that is the model file"));
        }
        let generated = generate(&model, &self.order().unwrap_or(Order::Lowest))?;
        let report = self
            .report
            .as_ref()
            .map(|path| output::stage(path, &report(&generated)).map(|staged| (staged, path)))
            .transpose()?;
        self.out.iter().try_for_each(|directory| generated.write_crate(directory))?;
        report.into_iter().try_for_each(|(staged, path)| output::commit(staged, path))?;
        summarise(&generated);
        match &self.out {
            Some(directory) => println!("wrote {}; its certificate.md says what was proved", directory.display()),
            None => println!("no code was written: add --out DIR for a crate"),
        }
        Ok(())
    }

    /// Regenerates the repository's `generated` folder, or with `check` only compares.
    pub fn run_for_repository(&self, directory: &Path, check: bool) -> Result<()> {
        let order = self.order().map_or_else(|| output::committed_lengths(directory).map(Order::PerChain), Ok)?;
        let models = committed_models(&order)?;
        let files = emit::committed_crate(&models)?;
        models.iter().for_each(summarise);
        if check {
            let differences = output::differences(directory, &files)?;
            if !differences.is_empty() {
                let message = format!("generated/ is not what the generator writes\n{}", differences.join("\n"));
                return Err(Error::new(message).help("run `cargo xtask gen`"));
            }
        }
        match if check { None } else { output::replace(directory, &files)? } {
            None => println!("generated/ is up to date"),
            Some(strays) => {
                strays.iter().for_each(|path| println!("removed generated/{path}"));
                println!("wrote generated/; what was proved is in generated/proofs/");
            }
        }
        Ok(())
    }
}

/// The quadrotor, and the rigid body at its order, side by side. Symbolica still takes them in turn.
fn committed_models(order: &Order) -> Result<[Generated; 2]> {
    let (quadrotor, rigid_body) = (Model::built_in("quadrotor")?, Model::built_in("rigid_body")?);
    let point = OperatingPoint::of(&quadrotor)?;
    let lengths = order.lengths(&quadrotor, &point)?;
    prove_regular(&quadrotor, &lengths, &point)?;
    require_flyable(&lengths)?;
    std::thread::scope(|scope| {
        let second = scope.spawn(|| generate(&rigid_body, &Order::All(lengths.iter().copied().fold(1, usize::max))));
        Ok([generate(&quadrotor, order)?, second.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?])
    })
}

/// The controller crate links `generated`, so lengths that it cannot fly are refused there.
fn require_flyable(lengths: &[usize]) -> Result<()> {
    const LEAST: [usize; 4] = [1, 4, 4, 2];
    if lengths.iter().zip(LEAST).all(|(&length, least)| length >= least) {
        return Ok(());
    }
    Err(Error::new(format!("the controller needs at least {}", describe(&LEAST)))
        .help("for shorter chains, use --model quadrotor --out DIR"))
}

fn report(generated: &Generated) -> String {
    let compiled = &generated.compiled;
    let report = serde_json::json!({
        "model": compiled.model.name,
        "lengths": compiled.lengths,
        "dimension": generated.dimension(),
        "operations": generated.operations(),
    });
    format!("{report:#}\n")
}

fn summarise(generated: &Generated) {
    let compiled = &generated.compiled;
    println!(
        "{} at {}: lifted dimension {}, reduced to {}; kernel of {} operations; det B_low ≠ 0 at the operating point",
        compiled.model.name,
        describe(&compiled.lengths),
        generated.dimension(),
        compiled.lengths.len(),
        generated.operations(),
    );
    generated.certificate.fit.iter().for_each(|line| println!("  {line}"));
}
