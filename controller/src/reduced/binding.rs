//! What the law needs of a model, and the macro that supplies it from generated code.

/// The reduced model at one state: `Υ' = drift + remainder + b_low u`.
#[derive(Clone, Copy, Debug)]
pub struct Reduction<T, const INPUTS: usize> {
    /// `βᵀφ`.
    pub upsilon: [T; INPUTS],
    /// `βᵀAφ`.
    pub drift: [T; INPUTS],
    /// By rows.
    pub b_low: [[T; INPUTS]; INPUTS],
}

/// Everything that a model gives at one state and input, each number with its slope along one direction.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Sloped<const STATES: usize, const INPUTS: usize> {
    pub reduction: Reduction<[f64; 2], INPUTS>,
    pub remainder: [[f64; 2]; INPUTS],
    pub rate: [[f64; 2]; STATES],
}

/// A generated model with its parameters and weights. [`bind_model!`](crate::bind_model) implements it.
pub trait Model<T, const STATES: usize, const INPUTS: usize> {
    /// The kernel at a state.
    fn reduce(&self, state: &[T; STATES]) -> Reduction<T, INPUTS>;
    /// What truncation drops there.
    fn remainder(&self, state: &[T; STATES]) -> [T; INPUTS];
    /// `f(x) + G(x) u`.
    fn rate(&self, state: &[T; STATES], input: &[T; INPUTS]) -> [T; STATES];

    /// All three in `f64`, whatever `T` is. The slopes are NaN if the model has none.
    #[doc(hidden)]
    fn sloped(
        &self,
        _widen: fn(T) -> f64,
        _state: &[[f64; 2]; STATES],
        _input: &[[f64; 2]; INPUTS],
    ) -> Option<Sloped<STATES, INPUTS>> {
        None
    }
}

/// Stands in for the `Dual` of a generated crate that has none.
#[doc(hidden)]
pub mod undual {
    pub type Dual = f64;

    pub trait Slopeless: Sized {
        fn with_slope(value: f64, slope: f64) -> Self;
        fn parts(self) -> [f64; 2];
    }

    impl Slopeless for f64 {
        fn with_slope(value: f64, _: f64) -> Self {
            value
        }

        fn parts(self) -> [f64; 2] {
            [self, f64::NAN]
        }
    }
}

/// Declares a type that connects a generated crate or module to [`ReducedLaw`](crate::reduced::ReducedLaw).
///
/// ```
/// koopman_controller::bind_model!(pub Body = koopman_controller::generated::rigid_body);
/// ```
///
/// The type has `new(&parameters, &weights)`, for `f32` and `f64`.
#[macro_export]
macro_rules! bind_model {
    ($visibility:vis $name:ident = $($module:ident)::+) => {
        /// A generated model, with its parameters and weights.
        #[derive(Clone, Debug)]
        $visibility struct $name<T>(
            $($module)::+::Kernel<T>,
            $($module)::+::Remainder<T>,
            $($module)::+::Dynamics<T>,
            [T; $($module)::+::PARAMETERS],
            $($module)::+::Weights<T>,
        );

        impl<T: $($module)::+::Real> $name<T> {
            /// Does the work that depends on parameters and weights alone.
            $visibility fn new(parameters: &$($module)::+::Parameters<T>, weights: &$($module)::+::Weights<T>) -> Self {
                Self(
                    $($module)::+::Kernel::new(parameters, weights),
                    $($module)::+::Remainder::new(parameters, weights),
                    $($module)::+::Dynamics::new(parameters),
                    parameters.to_array(),
                    *weights,
                )
            }
        }

        impl<T: $($module)::+::Real> $crate::reduced::Model<T, { $($module)::+::STATES }, { $($module)::+::INPUTS }> for $name<T> {
            fn reduce(&self, state: &[T; $($module)::+::STATES]) -> $crate::reduced::Reduction<T, { $($module)::+::INPUTS }> {
                let reduced = self.0.evaluate(state);
                $crate::reduced::Reduction { upsilon: reduced.upsilon, drift: reduced.drift, b_low: reduced.b_low }
            }

            fn remainder(&self, state: &[T; $($module)::+::STATES]) -> [T; $($module)::+::INPUTS] {
                self.1.evaluate(state)
            }

            fn rate(&self, state: &[T; $($module)::+::STATES], input: &[T; $($module)::+::INPUTS]) -> [T; $($module)::+::STATES] {
                self.2.evaluate(state, input)
            }

            #[allow(unused_imports, clippy::wildcard_imports)]
            fn sloped(
                &self,
                widen: fn(T) -> f64,
                state: &[[f64; 2]; $($module)::+::STATES],
                input: &[[f64; 2]; $($module)::+::INPUTS],
            ) -> ::core::option::Option<$crate::reduced::Sloped<{ $($module)::+::STATES }, { $($module)::+::INPUTS }>> {
                use $($module)::+ as __generated;
                use $crate::reduced::undual::{Dual, Slopeless as _};
                // The module's own `Dual` hides the stand-in, if it has one.
                let (dual, parts) = {
                    use __generated::*;
                    (|[value, slope]: [f64; 2]| Dual::with_slope(value, slope), |dual: Dual| dual.parts())
                };
                let fixed = |value: T| dual([widen(value), 0.0]);
                let parameters = __generated::Parameters::from_array(self.3.map(fixed));
                let (weights, state) = (self.4.map(|row| row.map(fixed)), state.map(dual));
                let reduced = __generated::Kernel::new(&parameters, &weights).evaluate(&state);
                ::core::option::Option::Some($crate::reduced::Sloped {
                    reduction: $crate::reduced::Reduction {
                        upsilon: reduced.upsilon.map(parts),
                        drift: reduced.drift.map(parts),
                        b_low: reduced.b_low.map(|row| row.map(parts)),
                    },
                    remainder: __generated::Remainder::new(&parameters, &weights).evaluate(&state).map(parts),
                    rate: __generated::Dynamics::new(&parameters).evaluate(&state, &input.map(dual)).map(parts),
                })
            }
        }
    };
}
