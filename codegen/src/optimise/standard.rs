//! The accuracy of the equations as written, which every rewrite must keep.

use crate::ir::{Expressions, Gauge, Program, Rounding, Sample, Samples};

pub struct Standard<'s> {
    gauge: Gauge<'s>,
    rounding: Rounding,
    pub probes: [&'s Sample; 2],
}

impl<'s> Standard<'s> {
    pub fn of(as_written: &Expressions, samples: &'s Samples) -> Self {
        let program = Program::literal(as_written);
        let gauge = Gauge::new(&program, samples);
        Self { rounding: gauge.measure(&program), gauge, probes: samples.probes() }
    }

    pub fn is_met_by(&self, expressions: &Expressions) -> bool {
        self.gauge.allows(&self.gauge.measure(&Program::literal(expressions)), &self.rounding)
    }
}
