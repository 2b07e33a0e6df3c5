//! What a controller is to achieve.

use crate::error::Span;
use crate::ir::Interval;
use crate::linear::{Matrix, Pole};

#[derive(Clone, Debug)]
pub struct Goals {
    pub span: Span,
    /// Steps in one unit of time.
    pub rate: f64,
    pub rate_span: Span,
    /// By input.
    pub limits: Vec<Interval>,
    pub limits_span: Span,
    pub integral: bool,
    pub tuning: Tuning,
    pub tuning_span: Span,
}

/// How the loop is to behave near its equilibrium.
#[derive(Clone, Debug)]
pub enum Tuning {
    /// LQR, with each state weighed by its range and each input by its limits.
    Bryson,
    Weights {
        q: Matrix,
        r: Matrix,
    },
    /// A complex pole is followed by its conjugate.
    Poles(Vec<Pole>),
    SettlingTime(f64),
}
