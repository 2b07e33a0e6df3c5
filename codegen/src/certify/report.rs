//! The certificate's text.

use super::identities::POINTS;
use super::recursions;
use super::regularity::Witness;
use crate::compile::Compiled;
use crate::derive::MAX_BLOCK;
use crate::ir::{Enclosure, Tier};
use crate::model::{Model, Requirement};
use crate::order::describe;

pub fn write(compiled: &Compiled, witness: &Witness, fit: &[String]) -> String {
    let model = &compiled.model;
    let chains: Vec<String> = model
        .chains
        .iter()
        .zip(&compiled.lengths)
        .map(|(chain, length)| format!("`{}` ({length})", chain.label))
        .collect();
    let mut sections = vec![
        format!(
            "# Certificate for `{}` at {}\n\nWritten by the generator once every claim below was proved. Do not edit.\n\n\
             - Chains and their lengths: {}.\n- Inputs: `{}`.\n- Lifted dimension: {}, reduced to {}.",
            model.name,
            describe(&compiled.lengths),
            chains.join(", "),
            model.inputs.join("`, `"),
            compiled.dimension(),
            model.inputs.len(),
        ),
        identities(compiled),
    ];
    if !fit.is_empty() {
        sections.push(format!(
            "## Distance from the Jordan relation\n\nThe residual of member k is `L_f φ_k − λ φ_k − φ_{{k+1}}`, with no \
             `φ_{{k+1}}` for the last. Bounds are by interval arithmetic, at the default parameters.\n\n- {}",
            fit.join("\n- ")
        ));
    }
    sections.extend([determinant(witness), conditions(model)]);
    sections.join("\n\n") + "\n"
}

fn identities(compiled: &Compiled) -> String {
    let model = &compiled.model;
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
        let statement = recursions::STATEMENT.replace('\n', "\n      ");
        claims.push(format!("The members follow the paper's recursions, as corrected:\n\n      {statement}"));
    }
    format!(
        "## Identities\n\nKind of proof: exact evaluation of the final programs at {POINTS} pseudo-random points modulo \
         the prime 2⁶³ − 25, with every state, input, parameter and weight free. A false identity of degree d passes one \
         point with probability at most d / 2⁶². Where Symbolica is built in, the closed forms beside this file add a \
         proof by expansion.\n\n- {}",
        claims.join("\n- ")
    )
}

fn determinant(witness: &Witness) -> String {
    let kind = match witness.determinant {
        Enclosure::Exact(_) => "exact rational arithmetic",
        Enclosure::Between(..) => "interval arithmetic, rounded outwards",
    };
    format!(
        "## det B_low is not zero\n\nKind of proof: a witness, in {kind}. At the operating point, with the default \
         parameters:\n\n    β         = {:?}\n    det B_low = {}\n\nSo the determinant is not identically zero, and is not \
         zero at the operating point for almost all weights. It can still vanish at other states, or for particular weights.",
        witness.weights, witness.determinant
    )
}

fn conditions(model: &Model) -> String {
    let mut lines: Vec<String> = Vec::new();
    for guard in model.guards.iter().filter(|guard| model.graph.tier(guard.value) != Tier::Constant) {
        let text = model.quote(&guard.span);
        let line = match guard.requirement {
            Requirement::Nonzero => format!("- the denominator `{text}` must not vanish"),
            Requirement::Finite => format!("- the cosine under `{text}` must not vanish"),
            Requirement::Positive => format!("- `{text}` must be positive"),
            Requirement::PositiveArgument => format!("- the argument of `{text}` must be positive"),
        };
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    let list = if lines.is_empty() { "Everywhere: the model has no denominators.".into() } else { lines.join("\n") };
    format!("## Where the code is defined\n\n{list}")
}
