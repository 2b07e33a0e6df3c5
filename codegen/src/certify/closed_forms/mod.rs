//! Symbolica's own derivation of the chains: closed forms, and proofs by expansion.

mod fractions;
mod print;
mod worker;

use super::{failed, recursions};
use crate::analyse::describe;
use crate::error::Result;
use crate::ir::{Algebra, Value, Variable};
use crate::model::Restriction;
use crate::optimise::Compiled;
use fractions::{BUDGET, Fraction, Fractions};

/// A determinant that takes more at a general state is too long to read.
const GENERAL_BUDGET: usize = BUDGET / 10;
const OVER_BUDGET: &str = "expansion passes the budget";

pub fn derive(compiled: &Compiled) -> Result<String> {
    let compiled = compiled.clone();
    worker::run(move || Session { fractions: Fractions::new(&compiled), compiled: &compiled, kernel: None }.write())?
}

struct Session<'c> {
    compiled: &'c Compiled,
    fractions: Fractions,
    /// Its outputs at a general state, once a proof has expanded them.
    kernel: Option<Vec<Fraction>>,
}

/// By chain: the members and, if they were supplied, their residuals.
struct Derivation {
    members: Vec<Vec<Fraction>>,
    residuals: Vec<Vec<Fraction>>,
}

impl Session<'_> {
    fn write(&mut self) -> Result<String> {
        let compiled = self.compiled;
        let model = &compiled.system;
        let mut text = format!(
            "# Closed forms for `{}` at {}\n\nDerived by Symbolica from the model's equations. Do not edit. `β[i][k]` \
             weighs member k of chain i. Each claim has a budget of {BUDGET} term operations; past it, the proof is the \
             exact evaluation in the certificate.\n\n## Proofs\n\n",
            model.name,
            describe(&compiled.lengths)
        );
        let derivation = self.chains();
        let mut claims =
            vec![("the optimised kernel equals Symbolica's derivation", Self::kernel_matches as fn(&mut _, &_) -> _)];
        if model.rigid_body.is_some() {
            claims.push(("Symbolica's chains follow the paper's corrected recursions", Self::recursions_hold));
        }
        for (claim, prove) in claims {
            self.fractions.set_budget(BUDGET);
            let kind = match derivation.as_ref().and_then(|derivation| prove(self, derivation)) {
                Some(true) => "by expansion".into(),
                // Atoms hide identities between calls, so with calls a difference refutes nothing.
                Some(false) if self.fractions.has_atoms() => {
                    "by exact evaluation only; the expansions differ in form".into()
                }
                Some(false) => return Err(failed(compiled, claim)),
                None => format!("by exact evaluation only; {OVER_BUDGET}"),
            };
            text += &format!("- That {claim}: {kind}.\n");
        }

        text += "\n## det B_low\n\nIt vanishes exactly where a factor of its numerator does.\n";
        let outputs = self.at_operating_point().and_then(|fixed| self.kernel_with(&fixed));
        text += &self.determinant_section("At the operating point", outputs);
        for slice in &model.slices {
            let outputs = self.fixed_by(slice).and_then(|fixed| self.kernel_with(&fixed));
            text += &self.determinant_section(&format!("`{}`: {}", slice.name, model.describe(slice)), outputs);
        }
        let outputs = self.kernel.take();
        self.fractions.set_budget(GENERAL_BUDGET);
        text += &self.determinant_section("At a general state", outputs);
        text.extend(derivation.map(|derivation| self.members_section(&derivation)));
        Ok(text)
    }

    fn as_written(&mut self, values: &[Value]) -> Option<Vec<Fraction>> {
        let symbols = self.fractions.symbols();
        self.compiled.system.graph.evaluate(values, &mut self.fractions, &symbols)
    }

    fn chains(&mut self) -> Option<Derivation> {
        let model = &self.compiled.system;
        let unforced = self.as_written(&model.dynamics)?;
        let mut derivation = Derivation { members: Vec::new(), residuals: Vec::new() };
        for (chain, &length) in model.chains.iter().zip(&self.compiled.lengths) {
            let mut members = self.as_written(&chain.members[..length.min(chain.members.len())])?;
            while members.len() < length {
                members.push(self.fractions.along(&unforced, members.last()?)?);
            }
            let mut residuals = Vec::new();
            for k in (0..length).filter(|_| chain.eigenvalue.is_some()) {
                let (rate, jordan) =
                    (self.fractions.along(&unforced, &members[k])?, self.jordan_rate(chain.eigenvalue, &members, k)?);
                residuals.push(self.fractions.sub(&rate, &jordan)?);
            }
            derivation.members.push(members);
            derivation.residuals.push(residuals);
        }
        Some(derivation)
    }

    fn jordan_rate(&mut self, eigenvalue: Option<Value>, members: &[Fraction], k: usize) -> Option<Fraction> {
        let factors = self.as_written(&[eigenvalue.unwrap_or(Value::ZERO), Value::ONE])?;
        self.fractions.dot(&factors, &members[k..])
    }

    fn kernel_matches(&mut self, derivation: &Derivation) -> Option<bool> {
        let (model, symbols) = (&self.compiled.system, self.fractions.symbols());
        let fields: Vec<Vec<Fraction>> =
            model.input_fields.iter().map(|field| self.as_written(field)).collect::<Option<_>>()?;
        let (mut upsilon, mut drift, mut b_low) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (chain, members)) in model.chains.iter().zip(&derivation.members).enumerate() {
            let weights: Vec<Fraction> = (0..members.len()).map(|k| symbols(Variable::Weight(index, k))).collect();
            let rates: Vec<Fraction> =
                (0..members.len()).map(|k| self.jordan_rate(chain.eigenvalue, members, k)).collect::<Option<_>>()?;
            upsilon.push(self.fractions.dot(&weights, members)?);
            drift.push(self.fractions.dot(&weights, &rates)?);
            for field in &fields {
                b_low.push(self.fractions.along(field, &upsilon[index])?);
            }
        }
        let optimised = self.compiled.kernel.evaluate(&mut self.fractions, &symbols)?;
        self.kernel = Some(optimised.clone());
        self.all_equal(&optimised, &[upsilon, drift, b_low].concat())
    }

    fn recursions_hold(&mut self, derivation: &Derivation) -> Option<bool> {
        let symbols = self.fractions.symbols();
        let expected =
            recursions::members(&self.compiled.system, &self.compiled.lengths, &mut self.fractions, &symbols)?;
        self.all_equal(&expected.concat(), &derivation.members.concat())
    }

    fn all_equal(&mut self, left: &[Fraction], right: &[Fraction]) -> Option<bool> {
        left.iter().zip(right).try_fold(true, |so_far, (a, b)| Some(so_far && self.fractions.equal(a, b)?))
    }

    fn at_operating_point(&mut self) -> Option<Vec<(Variable, Fraction)>> {
        self.fractions.set_budget(BUDGET);
        Some((0..).map(Variable::State).zip(self.as_written(&self.compiled.system.operating_point)?).collect())
    }

    fn fixed_by(&mut self, slice: &Restriction) -> Option<Vec<(Variable, Fraction)>> {
        self.fractions.set_budget(BUDGET);
        let lengths = self.compiled.lengths.iter().enumerate();
        let weights = lengths.flat_map(|(chain, &length)| (0..length).map(move |k| Variable::Weight(chain, k)));
        let variables = weights.chain(slice.fixed.iter().map(|&(variable, _)| variable));
        let (variables, values): (Vec<_>, Vec<_>) = variables.filter_map(|v| Some((v, slice.value_of(v)?))).unzip();
        Some(variables.into_iter().zip(self.as_written(&values)?).collect())
    }

    fn kernel_with(&mut self, fixed: &[(Variable, Fraction)]) -> Option<Vec<Fraction>> {
        let symbols = self.fractions.symbols();
        let load = |variable| {
            fixed.iter().find(|(v, _)| *v == variable).map_or_else(|| symbols(variable), |(_, value)| value.clone())
        };
        self.compiled.kernel.evaluate(&mut self.fractions, &load)
    }

    fn determinant(&mut self, outputs: &[Fraction]) -> Option<Fraction> {
        let size = self.compiled.lengths.len();
        let rows: Vec<Vec<Fraction>> = outputs[2 * size..].chunks(size).map(<[_]>::to_vec).collect();
        let determinant = self.fractions.determinant(&rows)?;
        self.fractions.reduced(&determinant)
    }

    /// `outputs` are the kernel's.
    fn determinant_section(&mut self, title: &str, outputs: Option<Vec<Fraction>>) -> String {
        match outputs.and_then(|outputs| self.determinant(&outputs)) {
            Some(value) => format!("\n{title}:\n\n    {}\n", print::factored(&value, &self.fractions.names)),
            None => format!("\n{title}: not shown; it is undefined there, or too long.\n"),
        }
    }

    fn members_section(&self, derivation: &Derivation) -> String {
        let mut text = "\n## Chains\n".to_owned();
        for (index, chain) in self.compiled.system.chains.iter().enumerate() {
            text += &format!("\n`{}`:\n\n", chain.label);
            for (name, values) in [("φ", &derivation.members[index]), ("residual ", &derivation.residuals[index])] {
                for (k, value) in values.iter().enumerate() {
                    text += &format!("    {name}{k} = {}\n", print::expanded(value, &self.fractions.names));
                }
            }
        }
        text
    }
}
