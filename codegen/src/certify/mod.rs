//! The proofs, which run before anything is written.
//!
//! In: the programs and their text. Out: [`Proofs`], or an error. It trusts `ir` and `model`, and checks
//! what the other stages made. That things are *equal* is shown modulo primes, or by Symbolica's
//! expansion. That something is *not zero* is shown only in exact rationals or outward-rounded intervals.

#[cfg(feature = "symbolica")]
mod closed_forms;
mod determinant;
mod failure;
mod fit;
mod identities;
mod recursions;
#[cfg(test)]
mod tests;
mod text;

use determinant::Determinant;
pub use determinant::Sign;
use failure::failed;
pub use identities::fields;
pub use recursions::STATEMENT as RECURSIONS;
pub use text::Subject;

use crate::error::Result;
use crate::ir::{Enclosure, Gauge, Program, Random};
use crate::model::OperatingPoint;
use crate::optimise::Compiled;

pub struct Proofs {
    /// Weights, and `det B_low` with them at the operating point.
    pub witness: (Vec<Vec<f64>>, Enclosure),
    /// With a `[box]`: the user's weights if there are any, and the determinant's sign over it.
    pub sign: Option<(Vec<Vec<f64>>, Sign)>,
    /// How far supplied chains are from the Jordan relation, a line per member.
    pub fit: Vec<String>,
    /// By program: its largest rounding error in `f32` and in `f64`, over the size of the value.
    pub rounding: Vec<(&'static str, [f64; 2])>,
    /// Symbolica's part, if it is built in.
    pub closed_forms: Option<String>,
    /// The first line of the closed forms that belong to this code, whoever wrote them.
    pub closed_forms_stamp: String,
}

/// `hint` holds weights for which `B_low` is said to be invertible.
pub fn certify(compiled: &Compiled, hint: &[Vec<f64>]) -> Result<Proofs> {
    let (system, point) = (&compiled.system, OperatingPoint::of(&compiled.system)?);
    identities::prove(compiled)?;
    let witness =
        |weights: &[Vec<f64>]| Some((weights.to_vec(), Determinant::new(compiled, &point, weights).witness()?));
    let witness = match &system.weights {
        Some(weights) => witness(weights).ok_or_else(|| {
            let error = system.source.error(
                &system.operating_point_span,
                "with the weights that were given, B_low is singular at the operating point",
            );
            error.help(format!("it is regular with {hint:?}"))
        })?,
        None => witness(hint).ok_or_else(|| failed(compiled, "det B_low is not zero in the optimised kernel"))?,
    };
    let sign_over =
        |ranges: &Vec<_>| (witness.0.clone(), Determinant::new(compiled, &point, &witness.0).sign_over(ranges));

    let samples = point.samples(system);
    let rounding = |program: &Program| {
        let gauge = Gauge::new(program, &samples);
        gauge.relative(&gauge.measure(program))
    };
    let programs = [
        ("Kernel", &compiled.kernel),
        ("Remainder", &compiled.remainder),
        ("Lift", &compiled.lift),
        ("Dynamics", &compiled.dynamics),
    ];

    let key = Random::keyed((&system.source.text, format!("{:?}{:?}", compiled.lengths, compiled.kernel)));
    let closed_forms_stamp = format!("<!-- closed forms of kernel {key:016x} -->");
    #[cfg(feature = "symbolica")]
    let closed_forms = Some(format!("{closed_forms_stamp}\n{}", closed_forms::derive(compiled)?));
    #[cfg(not(feature = "symbolica"))]
    let closed_forms = None;
    Ok(Proofs {
        // An arm's determinant is the mass matrix's, which never vanishes, and is far past what subdivision can show.
        sign: system.ranges.as_ref().filter(|_| system.inverse_dynamics().is_none()).map(sign_over),
        fit: fit::describe(compiled, &point)?,
        rounding: programs.map(|(name, program)| (name, rounding(program))).to_vec(),
        witness,
        closed_forms,
        closed_forms_stamp,
    })
}
