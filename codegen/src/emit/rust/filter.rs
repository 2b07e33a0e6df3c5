//! What sensors add to the `Controller`: a step from their readings, and what the filter knows.

use proc_macro2::TokenStream;
use quote::quote;

use super::tokens::{Scope, count, doc, list};
use crate::emit::tree::Body;
use crate::model::Model;
use crate::simulate::Filter;

pub fn items(model: &Model, filter: &Filter, body: &Body) -> TokenStream {
    let about_readings = doc(&format!("The readings, in order: `{}`.", model.reading_names().join("`, `")));
    let [readings, sensors, estimate, innovations] =
        [filter.readings.len(), filter.innovations.len(), filter.estimate.start, filter.innovations.start].map(count);
    let load = |state: usize| match filter.load_cell(state).map(count) {
        Some(cell) => quote!(self.memory[#cell]),
        None => quote!(T::constant(0.0)),
    };
    let loads = (0..filter.estimate.len()).map(load);
    let about =
        doc(&format!("{} operations: the memory, with the estimate brought up to these readings.", body.operations));
    let (statements, memory) = (Scope { root: quote!(super::), fields: &[] }.statements(body), list(&body.results));
    quote! {
        #about_readings
        pub const READINGS: usize = #readings;
        /// Those that are sensors. Any others are signals.
        pub const SENSORS: usize = #sensors;
        const ESTIMATE: usize = #estimate;
        const INNOVATIONS: usize = #innovations;

        impl<T: Real + PartialOrd> Controller<T> {
            /// The same as `step`, from the sensors' readings, through a Kalman filter. Call it at every step, in place of that.
            ///
            /// A reading that is missing is NaN. After [`StepError::Overflow`], start a new controller.
            pub fn step_measured(
                &mut self,
                readings: &[T; READINGS],
                target: Option<&Target<T>>,
                dt: T,
            ) -> Result<[T; INPUTS], StepError> {
                let mut next = Self { memory: filter(readings, &self.memory) };
                if !all_finite(&next.memory) {
                    return Err(StepError::Overflow);
                }
                let inputs = next.step(&next.estimate(), target, dt)?;
                *self = next;
                Ok(inputs)
            }

            /// The states, at the instant of the last readings.
            pub fn estimate(&self) -> [T; STATES] {
                core::array::from_fn(|state| self.memory[ESTIMATE + state])
            }

            /// Each sensor's last reading less what the filter expected of it, or 0 if it was missing.
            pub fn innovations(&self) -> [T; SENSORS] {
                core::array::from_fn(|sensor| self.memory[INNOVATIONS + sensor])
            }

            /// What is added to each state's rate by loads that the equations leave out. It is 0 without `integral`.
            pub fn loads(&self) -> [T; STATES] {
                [#(#loads),*]
            }
        }

        #about
        #[allow(clippy::approx_constant, non_snake_case, unused_variables)]
        fn filter<T: Real>(readings: &[T; READINGS], memory: &[T; MEMORY]) -> [T; MEMORY] {
            #statements
            #memory
        }
    }
}
