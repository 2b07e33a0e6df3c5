//! What differs between `f32` and `f64` in emitted code, the inline sine above all.

use super::tree::{Expr, Statement};
use crate::ir::{FADE_DOUBLE, FADE_SINGLE};

pub struct Precision {
    pub float: &'static str,
    pub suffix: &'static str,
    pub fade: [f64; 2],
    /// Angles of more half turns than this go to the maths library.
    pub reach: u64,
    /// Adding this rounds to a whole number, which then lies in the low bits.
    pub shift: f64,
    /// π in two parts, the first so short that a whole number times it is exact.
    half_turn: [&'static str; 2],
    /// Minimax fits to `(sin r − r)/r³` and `(cos r − 1)/r²`, in rising powers of `r²`, up to π/2.
    /// The sine's last is lowered a little, so that rounding never lifts it past 1.
    sine: &'static [&'static str],
    cosine: &'static [&'static str],
}

pub const PRECISIONS: [Precision; 2] = [
    Precision {
        float: "f32",
        suffix: "f",
        fade: FADE_SINGLE,
        reach: 1280,
        shift: 12_582_912.0,
        half_turn: ["3.1416016", "-8.90891e-6"],
        sine: &["-0.16666657", "0.008333011", "-0.00019806223", "2.5989177e-6"],
        cosine: &["-0.4999993", "0.04166397", "-0.0013855799", "2.3191646e-5"],
    },
    Precision {
        float: "f64",
        suffix: "",
        fade: FADE_DOUBLE,
        reach: 320_000,
        shift: 6_755_399_441_055_744.0,
        half_turn: ["3.1415926534682512", "1.2154201013012384e-10"],
        sine: &[
            "-0.16666666666666666",
            "0.008333333333333196",
            "-0.00019841269841207676",
            "2.75573192107121e-6",
            "-2.5052106827441223e-8",
            "1.6058937294755184e-10",
            "-7.642927815449932e-13",
            "2.7204682515770605e-15",
        ],
        cosine: &[
            "-0.49999999999999983",
            "0.04166666666666443",
            "-0.0013888888888787358",
            "2.4801587279391095e-5",
            "-2.7557316544331065e-7",
            "2.0876568591122287e-9",
            "-1.1463059329046165e-11",
            "4.610486454383775e-14",
        ],
    },
];

impl Precision {
    pub fn is_single(&self) -> bool {
        self.float == "f32"
    }

    pub fn bits(&self) -> u32 {
        if self.is_single() { 32 } else { 64 }
    }

    pub fn bits_of(&self, value: f64) -> u64 {
        if self.is_single() { u64::from((value as f32).to_bits()) } else { value.to_bits() }
    }

    /// The bits of the most negative count of half turns within reach, once it is shifted.
    pub fn lowest_count(&self) -> u64 {
        self.bits_of(self.shift) - self.reach
    }

    /// An angle that is smaller than this is within reach.
    pub fn surely_near(&self) -> f64 {
        3.0 * self.reach as f64
    }

    /// Statements that leave the `sine` and `cosine` of `x`, from its `half_turns` and their `sign`.
    pub fn reduced_wave(&self) -> Vec<Statement> {
        let let_be = |name: &str, value: Expr| Statement::Let(name.into(), value);
        let [high, low] = self.half_turn.map(|part| local("half_turns") * self.literal(part));
        let mut statements = vec![let_be("r", local("x") - high - low), let_be("r2", local("r") * local("r"))];
        let powers = (1..=(self.sine.len() - 1).ilog2()).map(|level| 1 << level);
        statements.extend(powers.map(|power| let_be(&format!("r{}", 2 * power), r_to(power) * r_to(power))));
        let even_terms = self.literal("1.0") + r_to(2) * self.literal(self.cosine[0]) + r_to(4) * local("even");
        statements.extend([
            let_be("odd", self.polynomial(self.sine)),
            let_be("even", self.polynomial(&self.cosine[1..])),
            let_be("signed_r", local("sign") * local("r")),
            let_be("sine", local("signed_r") + local("signed_r") * r_to(2) * local("odd")),
            let_be("cosine", local("sign") * even_terms),
        ]);
        statements
    }

    /// In `r²`, by halves (Estrin's scheme), so that few steps wait for each other.
    fn polynomial(&self, fit: &[&'static str]) -> Expr {
        if let [only] = fit {
            return self.literal(only);
        }
        let (low, high) = fit.split_at(fit.len().next_power_of_two() / 2);
        self.polynomial(low) + r_to(2 * low.len()) * self.polynomial(high)
    }

    fn literal(&self, digits: &'static str) -> Expr {
        Expr::Literal { digits, is_single: self.is_single() }
    }
}

fn local(name: &str) -> Expr {
    Expr::Local(name.into())
}

fn r_to(power: usize) -> Expr {
    local(&format!("r{power}"))
}
