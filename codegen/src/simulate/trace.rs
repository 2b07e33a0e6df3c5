//! The record of one run, thinned for drawing.

/// A run is cut into this many stretches. Each keeps its least and its greatest value, so that no spike is missed.
const STRETCHES: usize = 130;

/// One step of a run.
pub struct Sample<'a> {
    pub time: f64,
    pub states: &'a [f64],
    /// The filter's, if there is one, with each angle on the turn of the state.
    pub estimate: &'a [f64],
    /// As the controller gives them, without the loads.
    pub inputs: &'a [f64],
    pub outputs: &'a [f64],
    pub targets: &'a [f64],
    /// By limit on a state or an expression.
    pub limited: &'a [f64],
    pub watched: &'a [f64],
}

/// Times, with a value at each.
pub type Series = Vec<(f64, f64)>;

#[derive(Clone, Default)]
pub struct Trace {
    pub states: Vec<Series>,
    pub estimate: Vec<Series>,
    pub inputs: Vec<Series>,
    pub outputs: Vec<Series>,
    pub targets: Vec<Series>,
    /// The outputs less their targets.
    pub errors: Vec<Series>,
    pub limited: Vec<Series>,
    pub watched: Vec<Series>,
    /// The time at which the plant or the controller ceased to be finite, if it did.
    pub overflow: Option<f64>,
    samples: usize,
}

impl Trace {
    /// `steps` is the length of the whole run.
    pub(super) fn record(&mut self, sample: &Sample<'_>, steps: usize) {
        // The first sample has a stretch of its own, so that a drawing starts where the run does.
        let starts_stretch = self.samples == 0 || (self.samples - 1).is_multiple_of(steps.div_ceil(STRETCHES));
        let errors: Vec<f64> =
            sample.outputs.iter().zip(sample.targets).map(|(output, target)| output - target).collect();
        let groups = [
            (&mut self.errors, &errors[..]),
            (&mut self.states, sample.states),
            (&mut self.estimate, sample.estimate),
            (&mut self.inputs, sample.inputs),
            (&mut self.outputs, sample.outputs),
            (&mut self.targets, sample.targets),
            (&mut self.limited, sample.limited),
            (&mut self.watched, sample.watched),
        ];
        for (all, values) in groups {
            all.resize(values.len(), Series::new());
            for (series, &value) in all.iter_mut().zip(values) {
                let point = (sample.time, value);
                match &mut series[..] {
                    [.., first, second] if !starts_stretch => widen([first, second], point),
                    _ => series.extend([point; 2]),
                }
            }
        }
        self.samples += 1;
    }
}

/// Keeps the two extremes among a stretch's `ends` and a later `point`, in the order of their times.
fn widen([first, second]: [&mut (f64, f64); 2], point: (f64, f64)) {
    let is_rising = second.1 >= first.1;
    if (point.1 >= second.1) == is_rising {
        *second = point;
    } else if (point.1 < first.1) == is_rising {
        (*first, *second) = (*second, point);
    }
}
