//! What differs between `f32` and `f64` in emitted code, the inline sine above all.

use crate::ir::{FADE_DOUBLE, FADE_SINGLE};

pub struct Precision {
    pub float: &'static str,
    pub suffix: &'static str,
    pub fade: [f64; 2],
    /// Angles of more half turns than this go to the maths library.
    reach: u64,
    /// Adding this rounds to a whole number, which then lies in the low bits.
    shift: f64,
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

    /// The keys that both languages' templates share. `declare` starts a variable, and `literal` is a number's suffix.
    pub fn keys(&self, declare: &str, literal: &str) -> Vec<(&'static str, String)> {
        let bits = |value: f64| if self.is_single() { u64::from((value as f32).to_bits()) } else { value.to_bits() };
        vec![
            ("float", self.float.into()),
            ("f", self.suffix.into()),
            ("tiny", format!("{:e}{literal}", self.fade[0])),
            ("huge", format!("{:e}{literal}", self.fade[1])),
            ("shift", format!("{:.1}{literal}", self.shift)),
            ("lowest", format!("{:#x}", bits(self.shift) - self.reach)),
            ("reach", self.reach.to_string()),
            ("span", (2 * self.reach).to_string()),
            ("one", format!("{:#x}", bits(1.0))),
            ("sign_shift", if self.is_single() { "31" } else { "63" }.into()),
            ("reduced", self.reduced_wave(declare, literal)),
        ]
    }

    /// Statements that leave the `sine` and `cosine` of `x`, from its `half_turns` and their `sign`.
    fn reduced_wave(&self, declare: &str, literal: &str) -> String {
        let [high, low] = self.half_turn.map(|part| format!("half_turns * {part}{literal}"));
        let mut lines = vec![format!("{declare} r = x - {high} - {low};"), format!("{declare} r2 = r * r;")];
        let powers = (1..=(self.sine.len() - 1).ilog2()).map(|level| 1 << level);
        lines.extend(powers.map(|power| format!("{declare} r{} = r{power} * r{power};", 2 * power)));
        lines.extend([
            format!("{declare} odd = {};", polynomial(self.sine, literal)),
            format!("{declare} even = {};", polynomial(&self.cosine[1..], literal)),
            format!("{declare} signed_r = sign * r;"),
            format!("{declare} sine = signed_r + signed_r * r2 * odd;"),
            format!("{declare} cosine = sign * (1.0{literal} + r2 * {}{literal} + r4 * even);", self.cosine[0]),
        ]);
        lines.join("\n")
    }
}

/// In `r²`, by halves (Estrin's scheme), so that few steps wait for each other.
fn polynomial(fit: &[&str], literal: &str) -> String {
    if let [only] = fit {
        return format!("{only}{literal}");
    }
    let (low, high) = fit.split_at(fit.len().next_power_of_two() / 2);
    let (first, second) = (polynomial(low, literal), polynomial(high, literal));
    let power = 2 * low.len();
    if high.len() == 1 { format!("{first} + r{power} * {second}") } else { format!("{first} + r{power} * ({second})") }
}
