//! The certificate's text.

use super::Report;
use crate::analyse::describe;
use crate::certify::{RECURSIONS, fields};
use crate::derive::MAX_BLOCK;
use crate::ir::{Enclosure, Tier};
use crate::model::{Model, Requirement};
use crate::optimise::Compiled;

impl Report<'_> {
    /// The same with or without Symbolica.
    pub fn certificate(&self) -> String {
        let (compiled, fit) = (self.compiled, &self.proofs.fit);
        let mut sections = vec![heading(compiled), identities(compiled), self.printed_text()];
        if !fit.is_empty() {
            sections.push(format!(
                "## Distance from the Jordan relation\n\nThe residual of member k is `L_f φ_k − λ φ_k − φ_{{k+1}}`, with no \
                 `φ_{{k+1}}` for the last. Bounds are by interval arithmetic, at the default parameters.\n\n- {}",
                fit.join("\n- ")
            ));
        }
        sections.extend([self.determinant(), self.rounding(), conditions(&compiled.system)]);
        sections.push(format!(
            "## The system\n\nFound in floating point, and not proved.\n\n- {}",
            self.about_system().join("\n- ")
        ));
        if self.design.is_some() {
            sections.push(format!(
                "## The controller\n\nFound by simulation, and not proved.\n\n- {}",
                self.about_design().join("\n- ")
            ));
        }
        sections.join("\n\n") + "\n"
    }

    fn printed_text(&self) -> String {
        format!(
            "## The text\n\nThe {} was read back as written, and does the same operations on the same values as the programs above{}, with \
             each constant rounded to the nearest `f64`. The bodies of the elementary functions are tested, not proved.",
            if self.has_c { "text of the Rust and the C" } else { "Rust text" },
            if self.design.is_some() { " and the controller's program" } else { "" },
        )
    }

    fn determinant(&self) -> String {
        let (weights, determinant) = &self.proofs.witness;
        let kind = match determinant {
            Enclosure::Exact(_) => "exact rational arithmetic",
            Enclosure::Between(..) => "interval arithmetic, rounded outwards",
        };
        let elsewhere = self.about_box().map_or(" It can still vanish at other states: give a `[box]` to have those checked.".into(), |verdict| {
            format!("\n\n{verdict} The method is interval subdivision. A state with no range stays at the operating point.")
        });
        format!(
            "## det B_low is not zero\n\nKind of proof: a witness, in {kind}. At the operating point, with the default \
             parameters:\n\n    β         = {weights:?}\n    det B_low = {determinant}\n\nSo the determinant is not identically zero, and is \
             not zero at the operating point for almost all weights.{elsewhere}"
        )
    }

    fn rounding(&self) -> String {
        let cell = |error: f64| if error.is_finite() { format!("{error:.0e}") } else { "overflows".into() };
        let row = |(name, errors): &(&str, [f64; 2])| format!("\n| `{name}` | {} |", errors.map(cell).join(" | "));
        format!(
            "## Rounding\n\nMeasured against about 30 digits, at and round the operating point{}: the largest error in any output, as a share of \
             that output's largest value.\n\n| program | `f32` | `f64` |\n|---|---|---|{}{}",
            if self.model.ranges.is_some() { " and over the box" } else { "" },
            self.proofs.rounding.iter().map(row).collect::<String>(),
            self.warnings().map(|warning| format!("\n\n**{warning}**")).unwrap_or_default(),
        )
    }
}

fn heading(compiled: &Compiled) -> String {
    let system = &compiled.system;
    let chains: Vec<String> =
        system.labels().iter().zip(&compiled.lengths).map(|(label, length)| format!("`{label}` ({length})")).collect();
    format!(
        "# Certificate for `{}` at {}\n\nWritten by the generator once every proof below had held. Do not edit.\n\n\
         - Chains and their lengths: {}.\n- Inputs: `{}`.\n- Lifted dimension: {}, reduced to {}.",
        system.name,
        describe(&compiled.lengths),
        chains.join(", "),
        system.inputs.join("`, `"),
        compiled.dimension(),
        system.inputs.len(),
    )
}

fn identities(compiled: &Compiled) -> String {
    let model = &compiled.system;
    let mut claims = vec!["`Dynamics` equals the model's equations, `f + G u`.".to_owned()];
    claims.push(if model.has_supplied_chains() {
        "`Lift` holds the supplied members, and `B = ∇φ · G`.".into()
    } else {
        "Chain relations: in `Lift`, each chain starts at its output, `L_f φ_k = φ_{k+1}`, and `B = ∇φ · G`.".into()
    });
    claims.push("The optimised `Kernel` equals `βᵀφ`, `βᵀAφ` and `βᵀB`.".into());
    claims.push("`Υ' = drift + remainder + b_low u`.".into());
    for (restriction, specialised) in model.specialisations.iter().zip(&compiled.specialisations) {
        let solve = match specialised.solve {
            Some(_) => "its `solve` inverts `b_low` and gives its determinant".into(),
            None => format!("it has no `solve`, as `b_low` is singular or has a dense block larger than {MAX_BLOCK}"),
        };
        claims.push(format!("`{}` equals the kernel at its fixed values; {solve}.", restriction.name));
    }
    if model.rigid_body.is_some() {
        let statement = RECURSIONS.replace('\n', "\n      ");
        claims.push(format!("The members follow the paper's recursions, as corrected:\n\n      {statement}"));
    }
    let primes = fields(model).map(|field| field.prime().to_string());
    format!(
        "## Identities\n\nKind of proof: exact evaluation of the final programs, with every state, input, parameter and weight free, at a \
         point modulo each of {count} primes. Primes and points are drawn from a SHA-256 hash of the model's text, so no model can be \
         written to suit them. Here the primes are {}.\n\nA false identity of degree d, with coefficients of b bits, passes with a chance \
         of at most ((d + b) / 2⁶⁰)^{count}: under 10⁻³⁶ while d + b is under a billion. Where Symbolica is built in, the closed forms \
         beside this file add a proof by expansion.\n\n- {}",
        primes.join(", "),
        claims.join("\n- "),
        count = primes.len(),
    )
}

fn conditions(model: &Model) -> String {
    let (mut needs, mut kinks) = (Vec::<String>::new(), Vec::<String>::new());
    for guard in model.guards.iter().filter(|guard| model.graph.tier(guard.value) != Tier::Constant) {
        let (need, kink) = match guard.requirement {
            Requirement::Nonzero => ("the denominator `{}` must not vanish", ""),
            Requirement::Finite => ("the cosine under `{}` must not vanish", ""),
            Requirement::Positive => ("`{}` must be positive", ""),
            Requirement::PositiveArgument => ("the argument of `{}` must be positive", ""),
            Requirement::NotNegativeBase => ("`{}` must not be negative", "the power of `{}`, where that is zero"),
            Requirement::NotNegative => {
                ("the argument of `{}` must not be negative", "`{}`, where its argument is zero")
            }
            Requirement::WithinOne => ("the argument of `{}` must be within ±1", "`{}`, where its argument is ±1"),
            Requirement::Invertible => ("the matrix in `{}` must be invertible", ""),
            Requirement::Pivot => ("the pivots that `{}` chose at the operating point must not vanish", ""),
            Requirement::Kink => ("", "`{}`, where its argument is zero"),
            Requirement::Tie => ("", "`{}`, where its arguments are equal"),
        };
        let kink = if model.graph.tier(guard.value) == Tier::Live { kink } else { "" };
        for (lines, line) in [(&mut needs, need), (&mut kinks, kink)].into_iter().filter(|(_, line)| !line.is_empty()) {
            let line = format!("- {}", line.replace("{}", &model.quote(&guard.span)));
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
    }
    let mut text = "## Where the code is defined\n\n".to_owned();
    text += &if needs.is_empty() { "Everywhere: the model has no denominators.".into() } else { needs.join("\n") };
    if !kinks.is_empty() {
        text += "\n\nAt these kinks a derivative may be undefined, and the identities hold only off them. The code stays finite there: \
                 it takes the mean of the slopes on the two sides, and 0 for a slope that would be infinite.\n\n";
        text += &kinks.join("\n");
    }
    text
}
