//! Settles, by simulation, how the controller goes to a new target and follows a moving one.

use super::canonical::share_out;
use super::law::{Parts, Tracking};
use super::plant::Plant;
use super::recovery::timing;
use super::settling::SETTLED;
use super::simulation::{Case, Loop, Path, Task, Timing, Trace};
use super::tracker::Tracker;
use crate::analyse::figure;
use crate::derive::binomial;
use crate::error::Result;
use crate::ir::{Graph, Random, Value, Variable};
use crate::linear::{Pole, magnitude, poly};
use crate::model::Tuning;

/// How far the reference may lead the outputs, in their widths. The first that does as well as any is taken.
const REACHES: [f64; 7] = [100.0, 4.0, 2.0, 1.0, 0.5, 0.25, 0.1];
/// A tracker that scores this on the gentle paths, an error of 0.3%, is taken: it will do better on harder ones.
const GOOD_WAVES: f64 = 0.37;
/// The sum of a chain's poles, times the period, may not pass this.
const MAX_POLE_SUM: f64 = 1.0;

pub struct Following {
    /// The poles of the tracker's errors, if it is used.
    pub poles: Vec<Pole>,
    /// Of the new targets tried, the share that was reached.
    pub reached: f64,
    /// The median RMS error along the moving targets, over their amplitude. `None` if most were lost.
    pub error: Option<f64>,
    /// A new target, and a moving one.
    pub traces: [Trace; 2],
}

/// One setting's results. Lower is better.
#[derive(Clone, Copy)]
struct Score {
    reach: f64,
    /// One over the settling time.
    speed: f64,
    steps: f64,
    waves: f64,
}

pub struct Course<'a> {
    plant: &'a Plant<'a>,
    timing: Timing,
    steps: Vec<Path>,
    waves: Vec<Path>,
}

impl<'a> Course<'a> {
    /// `decay` is the slowest rate at which the loop settles.
    fn new(plant: &'a Plant<'a>, timing: Timing, decay: f64) -> Self {
        let mut random = Random::new(0xf0110);
        let mut direction = |size: f64, turn: usize| -> Vec<f64> {
            let leading = turn / 2 % plant.inputs();
            let part = |output| if output == leading { [1.0, -1.0][turn % 2] } else { 2.0 * random.uniform() - 1.0 };
            (0..plant.inputs()).map(part).map(|part| part * size).collect()
        };
        let sizes = if plant.model.ranges.is_some() { [0.1, 0.3, 0.6, 1.0] } else { [0.1, 0.5, 2.0, 5.0] };
        let steps = (0..24).map(|turn| Path { step: direction(sizes[turn / 6], turn), ..Path::default() }).collect();
        let wave = |turn: usize| Path {
            step: Vec::new(),
            swing: direction([0.05, 0.2][turn / 4], turn),
            frequency: decay * [0.5, 0.25][turn / 2 % 2],
        };
        Self { plant, timing, steps, waves: (0..8).map(wave).collect() }
    }

    fn shrink(&mut self, factor: f64) {
        let sizes =
            self.steps.iter_mut().chain(&mut self.waves).flat_map(|path| path.step.iter_mut().chain(&mut path.swing));
        sizes.for_each(|size| *size *= factor);
    }

    fn simulation(&self, graph: &mut Graph, parts: &Parts<'_>) -> Loop<'a> {
        let law = parts.wire(graph, self.plant);
        Loop::new(graph, self.plant, &law, 2, Task::Follow, self.timing)
    }

    /// The best of every reach at every speed.
    fn best(&self, graph: &mut Graph, parts: &Parts<'_>, speeds: &[f64]) -> Option<Score> {
        let simulation = self.simulation(graph, parts);
        let settings: Vec<[f64; 2]> = speeds.iter().flat_map(|&speed| REACHES.map(|reach| [reach, speed])).collect();
        let paths = || self.steps.iter().chain(&self.waves).cloned();
        let cases: Vec<Case<'_>> =
            settings.iter().flat_map(|weights| paths().map(|path| Case { path, weights, offsets: &[] })).collect();
        let (outcomes, _) = simulation.run(&cases);
        let mut best: Option<Score> = None;
        for (&[reach, speed], outcomes) in settings.iter().zip(outcomes.chunks(paths().count())) {
            let (steps, waves) = outcomes.split_at(self.steps.len());
            let step_losses =
                steps.iter().map(|one| if one.late_error < SETTLED { one.cost / simulation.time() } else { 1.0 });
            let wave_losses = waves.iter().map(|one| 1.0 + libm::log10(one.late_error.clamp(1e-4, 1.0)) / 4.0);
            let score = Score {
                reach,
                speed,
                steps: step_losses.sum::<f64>() / steps.len() as f64,
                waves: wave_losses.sum::<f64>() / waves.len() as f64,
            };
            if best.is_none_or(|best| score.steps + score.waves < best.steps + best.waves - 0.005) {
                best = Some(score);
            }
        }
        best
    }

    fn measure(&self, graph: &mut Graph, parts: &Parts<'_>, poles: Vec<Pole>) -> Following {
        let simulation = self.simulation(graph, parts);
        let case = |path: &Path| Case { path: path.clone(), offsets: &[], weights: &[0.0; 2] };
        let errors = |paths: &[Path]| -> Vec<f64> {
            simulation.run(&paths.iter().map(case).collect::<Vec<_>>()).0.iter().map(|one| one.late_error).collect()
        };
        let (steps, mut waves) = (errors(&self.steps), errors(&self.waves));
        waves.sort_by(f64::total_cmp);
        Following {
            poles,
            reached: steps.iter().filter(|&&error| error < SETTLED).count() as f64 / steps.len() as f64,
            error: Some(waves[waves.len() / 2]).filter(|error| error.is_finite()),
            traces: [simulation.trace(&case(&self.steps[6]), 0.4), simulation.trace(&case(&self.waves[4]), 1.0)],
        }
    }
}

/// How many time constants a chain of equal poles takes to settle.
fn settling_constants(degree: usize) -> f64 {
    let left = |time: f64| libm::exp(-time) * (1..degree).rev().fold(1.0, |tail, k| 1.0 + time * tail / k as f64);
    (1..).map(|step| f64::from(step) * 0.05).find(|&time| left(time) <= 0.9 * SETTLED).unwrap_or(1.0)
}

fn fastest_speed(plant: &Plant<'_>, degrees: &[usize]) -> f64 {
    let longest = degrees.iter().copied().max().unwrap_or(1);
    MAX_POLE_SUM / (plant.period * longest as f64 * settling_constants(longest))
}

fn tracking<'t>(
    graph: &mut Graph,
    tracker: &'t Tracker,
    reach: Value,
    speed: Value,
    given: Option<&[Vec<Pole>]>,
) -> Tracking<'t> {
    let mut equal_poles = |&degree: &usize| {
        let (pole, mut power) = (graph.times(settling_constants(degree), speed), Value::ONE);
        let falling = (1..=degree).map(|k| {
            power = graph.mul(power, pole);
            graph.times(binomial(degree, k) as f64, power)
        });
        falling.collect::<Vec<_>>().into_iter().rev().collect()
    };
    let polynomials = match given {
        None => tracker.decoupled.degrees.iter().map(&mut equal_poles).collect(),
        Some(groups) => groups.iter().map(|poles| graph.floats(&poly(poles)[..poles.len()])).collect(),
    };
    Tracking { tracker, polynomials, reach, takes_steps: false }
}

fn poles_at(tracker: &Tracker, speed: f64) -> Vec<Pole> {
    tracker
        .decoupled
        .degrees
        .iter()
        .flat_map(|&degree| vec![Pole::from(-speed * settling_constants(degree)); degree])
        .collect()
}

fn knobs(graph: &mut Graph) -> [Value; 2] {
    [0, 1].map(|at| graph.variable(Variable::Weight(0, at)))
}

/// Sets the regulator's reach, and adds the tracker for the targets that it serves better.
pub fn beside_regulator<'t>(
    graph: &mut Graph,
    plant: &Plant<'_>,
    parts: &mut Parts<'t>,
    tracker: Option<&'t Tracker>,
) -> Option<Following> {
    let (gains, [reach, speed]) = (parts.regulating.as_ref()?.gains, knobs(graph));
    let mut course = Course::new(plant, timing(plant, gains, 30.0 / gains.slowest, 4000.0, 2), gains.slowest);
    parts.regulating.as_mut()?.reach = reach;
    let mut regulated = course.best(graph, parts, &[0.0])?;
    // Where most targets are out of any law's reach, they cannot tell one law from another.
    if regulated.steps > 0.6 {
        course.shrink(0.1);
        regulated = course.best(graph, parts, &[0.0])?;
    }
    parts.regulating.as_mut()?.reach = graph.float(regulated.reach);

    let mut poles = Vec::new();
    if let Some(tracker) = tracker {
        let speeds = match plant.goals.tuning {
            Tuning::SettlingTime(time) => vec![1.0 / time],
            _ => [0.125, 0.25, 0.5].map(|share| share * gains.slowest).to_vec(),
        };
        let speeds: Vec<f64> =
            speeds.iter().map(|speed| speed.min(0.5 * fastest_speed(plant, &tracker.decoupled.degrees))).collect();
        let alone =
            Parts { regulating: None, tracking: Some(tracking(graph, tracker, reach, speed, None)), ..parts.clone() };
        if let Some(tracked) =
            course.best(graph, &alone, &speeds).filter(|tracked| tracked.waves < regulated.waves.max(GOOD_WAVES))
        {
            let (reach, speed) = (graph.float(tracked.reach), graph.float(tracked.speed));
            let takes_steps = tracked.steps < regulated.steps - 0.03;
            parts.tracking = Some(Tracking { takes_steps, ..tracking(graph, tracker, reach, speed, None) });
            poles = poles_at(tracker, tracked.speed);
        }
    }
    Some(course.measure(graph, parts, poles))
}

/// Leaves the regulator alone, and lets its reference go straight to the target.
pub fn without_simulation(graph: &mut Graph, parts: &mut Parts<'_>) {
    parts.regulating.iter_mut().for_each(|part| part.reach = graph.float(REACHES[0]));
}

/// Makes the tracker the whole controller.
pub fn alone<'t>(
    graph: &mut Graph,
    plant: &Plant<'_>,
    parts: &mut Parts<'t>,
    tracker: &'t Tracker,
) -> Result<Following> {
    let (degrees, goals, [reach, speed]) = (&tracker.decoupled.degrees, plant.goals, knobs(graph));
    let (fastest, refusal) =
        (fastest_speed(plant, degrees), |message: String| plant.model.source.error(&goals.tuning_span, message));
    let (speeds, given) = match &goals.tuning {
        &Tuning::SettlingTime(time) if 1.0 / time > fastest => {
            let error = refusal(format!("a rate of {} is too slow for a settling time of {time}", goals.rate));
            return Err(error.help(format!("raise the rate, or allow {} or more", figure(1.001 / fastest))));
        }
        Tuning::SettlingTime(time) => (vec![1.0 / time], None),
        Tuning::Poles(poles) => {
            let groups = share_out(poles, degrees).filter(|_| poles.len() == degrees.iter().sum::<usize>());
            let groups = groups.ok_or_else(|| {
                refusal(format!(
                    "there are {} pole(s) here, and the outputs need {degrees:?}, in that order",
                    poles.len()
                ))
                .help("each output needs its relative degree, and one more for each integrator that an input is given")
            })?;
            if groups
                .iter()
                .any(|group| group.iter().copied().map(magnitude).sum::<f64>() * plant.period > MAX_POLE_SUM)
            {
                return Err(refusal(format!("a rate of {} is too slow for these poles", goals.rate)));
            }
            (vec![poles.iter().map(|pole| -pole.re).fold(f64::INFINITY, f64::min) / 6.0], Some(groups))
        }
        Tuning::Weights { .. } => {
            let error = refusal(
                "`q` and `r` need an equilibrium at which the inputs move every output, and none was found".into(),
            );
            return Err(error.help("give a guess at one in [operating_point], or use `settling_time` or `poles`"));
        }
        Tuning::Bryson => (vec![fastest / 24.0, fastest / 12.0, fastest / 6.0], None),
    };
    let timing = Timing {
        period: plant.period,
        parts: plant.parts(plant.period, 2),
        steps: (6.0 / speeds[0] / plant.period).clamp(20.0, 1e7) as usize,
    };
    let course = Course::new(plant, timing, 3.0 * speeds[0]);
    parts.integral_speed = goals.integral.then_some(3.0 * speeds[0]);
    parts.tracking = Some(tracking(graph, tracker, reach, speed, given.as_deref()));
    let best = course.best(graph, parts, &speeds).map_or([REACHES[0], speeds[0]], |best| [best.reach, best.speed]);
    let [reach, speed] = best.map(|setting| graph.float(setting));
    parts.tracking = Some(tracking(graph, tracker, reach, speed, given.as_deref()));
    let following =
        course.measure(graph, parts, given.map_or_else(|| poles_at(tracker, best[1]), |groups| groups.concat()));
    if following.reached == 0.0 {
        let because = if plant.rests { "" } else { "no equilibrium was found near the operating point, and " };
        let message = format!("{because}in simulation this design reached none of its targets");
        let error = plant.model.source.error(&goals.span, message);
        return Err(
            error.help("the limits may not hold the operating point, or what the outputs leave free may be unstable")
        );
    }
    Ok(following)
}
