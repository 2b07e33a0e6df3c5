//! What is done to a loop, for how long, and what counts as doing well.

use super::frame::Frame;
use crate::ir::{Graph, Value};
use crate::linear::Matrix;

/// Its values are in terms of the time, and of `Variable::Slot(k)` for setting `k` of each case.
#[derive(Clone)]
pub struct Experiment {
    pub settings: usize,
    /// By output. The controller is given their exact derivatives too.
    pub targets: Vec<Value>,
    /// By state: the signals that do not stay where they start.
    pub signals: Vec<Option<Value>>,
    /// Added to each input, and unknown to the controller.
    pub loads: Vec<Value>,
    /// The plant's own.
    pub parameters: Vec<Value>,
    /// Shown in a trace. These may read the plant's states, inputs and parameters too.
    pub watched: Vec<Value>,
    /// Otherwise the sensors are exact, and the filter has settled before the run.
    pub is_noisy: bool,
    pub task: Task,
}

#[derive(Clone)]
pub enum Task {
    /// To come to the reference. A run ends early once its distance has been under `enough` for the time `dwell`.
    Recover {
        /// From the states' errors to those that count, both in half-widths.
        projector: Matrix,
        /// Whether the outputs' errors count too. They do not depend on the controller's own reference.
        with_outputs: bool,
        enough: f64,
        dwell: f64,
    },
    /// To keep the outputs on their targets. The distance is over `size`, which is in their half-widths.
    /// The run is lost if one of the `balanced` angles falls over, even if the law would swing it up again.
    Follow { size: Value, balanced: Vec<usize> },
    /// Only to be watched: the run is not lost unless it overflows.
    Show,
}

#[derive(Clone, Copy)]
pub struct Timing {
    /// The time step that the controller is given.
    pub period: f64,
    pub steps: usize,
    /// The fewest steps of the integrator in each.
    pub least_parts: usize,
}

impl Experiment {
    /// The model's own plant, with the outputs left on their course from the operating point.
    pub fn undisturbed(graph: &mut Graph, frame: &Frame<'_>, task: Task) -> Self {
        let elapsed = Self::elapsed(graph, frame);
        let (holding, rates) = (graph.floats(&frame.holding), graph.floats(&frame.output_rates));
        Self {
            settings: 0,
            targets: graph.advanced(&holding, elapsed, &rates),
            signals: vec![None; frame.states()],
            loads: vec![Value::ZERO; frame.inputs()],
            parameters: frame.model.defaults.clone(),
            watched: Vec::new(),
            is_noisy: false,
            task,
        }
    }

    /// The time since the run began.
    pub fn elapsed(graph: &mut Graph, frame: &Frame<'_>) -> Value {
        let (time, start) = (graph.variable(frame.time()), graph.float(frame.start_time));
        graph.sub(time, start)
    }
}
