//! The `Controller`: checks round one straight-line law.

use proc_macro2::TokenStream;
use quote::quote;

use super::filter;
use super::tokens::{Scope, constants, count, doc, float, list};
use crate::design::{ClockCells, Law};
use crate::emit::code::{Code, Controller};
use crate::emit::tree::Body;
use crate::model::Model;

pub fn items(code: &Code<'_>, controller: &Controller<'_>) -> TokenStream {
    let (model, law) = (code.model, &controller.design.law);
    let filter = law.controller.filter.as_ref().zip(controller.filter.as_ref());
    [sizes(model, law), step_error(), checked_step(law), straight_line(&controller.law, model.inputs.len())]
        .into_iter()
        .chain(filter.map(|(own, body)| filter::items(model, own, body)))
        .collect()
}

fn sizes(model: &Model, law: &Law) -> TokenStream {
    let listed = |names: &[String]| format!("`{}`", names.join("`, `"));
    let about_states = doc(&format!(
        "The model file's own states, with its signals: {}.",
        listed(&model.states[..model.own_states()])
    ));
    let about_inputs = doc(&format!("Its inputs: {}.", listed(&model.inputs)));
    let outputs = listed(&model.labels());
    let about_target =
        doc(&format!("Where the outputs should be: a row for each of {outputs}. Rates that are not known may be 0."));
    let (layout, cells) = (&law.controller.layout, law.controller.memory.len());
    let [states, inputs, outputs, derivatives, cells] =
        [layout.state.len(), layout.inputs, layout.outputs, layout.derivatives, cells].map(count);
    let period = float(law.period);
    quote! {
        use super::Real;

        #about_states
        pub const STATES: usize = #states;
        #about_inputs
        pub const INPUTS: usize = #inputs;
        /// Its outputs, each of which has a target.
        pub const OUTPUTS: usize = #outputs;
        /// Values in a target for each output: itself, its rate, and so on.
        pub const DERIVATIVES: usize = #derivatives;
        /// The time step that the controller was designed for.
        pub const PERIOD: f64 = #period;
        const MEMORY: usize = #cells;

        #about_target
        pub type Target<T> = [[T; DERIVATIVES]; OUTPUTS];
    }
}

fn step_error() -> TokenStream {
    quote! {
        /// Why a step gave no inputs. The controller is left as it was.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum StepError {
            /// The state is not finite.
            State,
            /// The target is not finite.
            Target,
            /// The time step is not finite, or not positive.
            TimeStep,
            /// The arithmetic overflowed, or the model is not defined at this state or target.
            Overflow,
        }

        impl core::fmt::Display for StepError {
            fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                formatter.write_str(match self {
                    Self::State => "the state is not finite",
                    Self::Target => "the target is not finite",
                    Self::TimeStep => "the time step is not finite, or not positive",
                    Self::Overflow => "the arithmetic overflowed",
                })
            }
        }

        impl core::error::Error for StepError {}
    }
}

fn checked_step(law: &Law) -> TokenStream {
    let (memory, holding) = (constants(&law.controller.memory), constants(&law.holding));
    let set_time = law.clock.as_ref().map(set_time);
    quote! {
        /// The controller that `report.html` describes, for the model's default parameters.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Controller<T> {
            memory: [T; MEMORY],
        }

        impl<T: Real + PartialOrd> Default for Controller<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        #[allow(clippy::approx_constant)]
        impl<T: Real + PartialOrd> Controller<T> {
            /// A controller that has taken no step.
            pub fn new() -> Self {
                Self {
                    memory: #memory,
                }
            }

            /// The target that holds the operating point.
            pub fn holding() -> Target<T> {
                let outputs = #holding;
                let mut target = [[T::constant(0.0); DERIVATIVES]; OUTPUTS];
                for (row, output) in target.iter_mut().zip(outputs) {
                    row[0] = output;
                }
                target
            }

            /// The inputs, within their limits, to apply for the next `dt`. With no target, it holds the operating point.
            pub fn step(
                &mut self,
                state: &[T; STATES],
                target: Option<&Target<T>>,
                dt: T,
            ) -> Result<[T; INPUTS], StepError> {
                let (zero, holding) = (T::constant(0.0), Self::holding());
                let target = target.unwrap_or(&holding);
                if !all_finite(state) {
                    return Err(StepError::State);
                }
                if !all_finite(target.as_flattened()) {
                    return Err(StepError::Target);
                }
                if !all_finite(&[dt]) || dt <= zero {
                    return Err(StepError::TimeStep);
                }
                let (inputs, memory) = law(state, target, dt, &self.memory);
                if !(all_finite(&inputs) && all_finite(&memory)) {
                    return Err(StepError::Overflow);
                }
                self.memory = memory;
                Ok(inputs)
            }

            #set_time
        }

        /// Zero times a number is zero only if that is finite. There are four sums, so that few wait for each other.
        #[inline(always)]
        fn all_finite<T: Real + PartialOrd>(values: &[T]) -> bool {
            let (zero, fours) = (T::constant(0.0), values.chunks_exact(4));
            let mut sums = [zero; 4];
            for (sum, &value) in sums.iter_mut().zip(fours.remainder()) {
                *sum = value * zero;
            }
            for four in fours {
                sums = core::array::from_fn(|at| sums[at] + four[at] * zero);
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3]) == zero
        }
    }
}

fn set_time(clock: &ClockCells) -> TokenStream {
    let time = count(clock.time);
    let phase = |&(cell, frequency): &(usize, f64)| {
        let (cell, frequency) = (count(cell), float(frequency));
        quote!(set(#cell, (#frequency * time) % 1.0);)
    };
    let phases = clock.phases.iter().map(phase);
    quote! {
        /// Sets the `t` of the next step. It is an error, and changes nothing, if that is not finite in `f32`.
        pub fn set_time(&mut self, time: f64) -> Result<(), StepError> {
            if !(time as f32).is_finite() {
                return Err(StepError::TimeStep);
            }
            let mut set = |cell: usize, value: f64| {
                let high = f64::from(value as f32);
                self.memory[cell] = T::constant(high);
                self.memory[cell + 1] = T::constant(value - high);
            };
            set(#time, time);
            #(#phases)*
            Ok(())
        }
    }
}

fn straight_line(body: &Body, inputs: usize) -> TokenStream {
    let about = doc(&format!("{} operations: the inputs, and what to remember.", body.operations));
    let statements = Scope { root: quote!(super::), fields: &[] }.statements(body);
    let (inputs, memory) = (list(&body.results[..inputs]), list(&body.results[inputs..]));
    quote! {
        #about
        #[allow(clippy::approx_constant, non_snake_case, unused_variables)]
        fn law<T: Real>(state: &[T; STATES], target: &Target<T>, dt: T, memory: &[T; MEMORY]) -> ([T; INPUTS], [T; MEMORY]) {
            #statements
            (#inputs, #memory)
        }
    }
}
