//! `validate`: the generated code, against the plant.

use super::{Verdict, print};
use crate::report::Table;
use crate::studies::validation::{self, Check};

#[derive(clap::Args)]
pub struct Flags {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(flags: &Flags) -> Verdict {
    let checks: Vec<Check> = validation::subjects().iter().flat_map(validation::check).collect();
    let passed = checks.iter().all(Check::passed);
    if flags.json {
        let entry = |check: &Check| serde_json::json!({"model": check.model, "check": check.name, "error": check.error, "tolerance": check.tolerance, "passed": check.passed()});
        print(serde_json::json!({"passed": passed, "checks": checks.iter().map(entry).collect::<Vec<_>>()}))?;
        return Ok(passed);
    }
    let mut table = Table::new(&["model", "check", "error", "tolerance", "result"]);
    for check in &checks {
        let result = if check.passed() { "passed" } else { "FAILED" };
        table.row([
            check.model.into(),
            check.name.into(),
            format!("{:.1e}", check.error),
            format!("{:.0e}", check.tolerance),
            result.into(),
        ]);
    }
    print(table)?;
    Ok(passed)
}
