//! The paper's claims, each measured on its own law and its own vehicle. Every verdict follows from a stated rule.

use anyhow::Result;
use koopman_controller::paper::{PaperLaw, least_stable_gain};
use koopman_controller::{Allocator, State, Telemetry};
use nalgebra::{Vector3, Vector4};

use crate::flight::{Flight, Logging, Sample, Scenario};
use crate::input::units::metres;
use crate::input::vehicle;
use crate::pilots::{Kind, LeastSquares, PAPER_GAIN, PAPER_POLE, Paper, Pilot};
use crate::trajectory::Trajectory;
use crate::world::Effects;

/// m RMS: the most that still counts as tracking the square.
const TRACKS: f64 = 0.05;
/// The tunings that each of the two laws is tried with.
const POLES: [f64; 5] = [-0.8, -1.0, -1.2, -1.5, -2.0];
const GAINS: [f64; 4] = [15.0, 20.0, 40.0, 80.0];
pub const NOISY_AND_LATE: Effects = Effects { noise: 1.0, delay: 0.01, rate: 250.0, ..Effects::IDEAL };

pub struct Claim {
    pub statement: &'static str,
    pub verdict: &'static str,
    pub evidence: String,
}

pub fn square(effects: Effects) -> Result<Scenario> {
    Scenario::load("paper", "square", effects)
}

fn tracks(flight: &Flight) -> bool {
    flight.lost.is_none() && flight.rms_error <= TRACKS
}

fn graded(results: &[bool]) -> &'static str {
    match results.iter().filter(|&&holds| holds).count() {
        0 => "does not hold",
        count if count == results.len() => "holds",
        _ => "holds in part",
    }
}

fn rms(log: &[Sample], value: impl Fn(&Telemetry<f64>) -> f64) -> f64 {
    (log.iter().filter_map(|sample| sample.action.telemetry).map(|telemetry| value(&telemetry).powi(2)).sum::<f64>()
        / log.len() as f64)
        .sqrt()
}

pub fn all() -> Result<Vec<Claim>> {
    Ok(vec![
        tracks_the_square()?,
        upsilon_stands_for_position()?,
        drift_is_small()?,
        beats_least_squares()?,
        survives_noise_and_delay()?,
    ])
}

fn tracks_the_square() -> Result<Claim> {
    let places = [
        ("1 m up", Vector3::zeros()),
        ("2.3 m up", Vector3::z() * 1.27),
        ("10 m up", Vector3::z() * 9.0),
        ("10 m east", Vector3::x() * 10.0),
        ("100 m east", Vector3::x() * 100.0),
    ];
    let flights: Vec<Flight> = places
        .iter()
        .map(|&(_, offset)| square(Effects::IDEAL)?.shifted(offset).fly_as(Kind::Paper, Logging::Off))
        .collect::<Result<_>>()?;
    let results: Vec<String> =
        places.iter().zip(&flights).map(|((place, _), flight)| format!("{place}: {}", flight.cell())).collect();
    let altitude = Paper::new(&vehicle::load("paper")?, PAPER_POLE, PAPER_GAIN)?.law.singular_altitude();
    Ok(Claim {
        statement: "It tracks the square",
        verdict: graded(&flights.iter().map(tracks).collect::<Vec<_>>()),
        evidence: format!(
            "RMS error on the ideal plant, {}. B_low is singular at a height of {altitude:.2} m.",
            results.join("; ")
        ),
    })
}

/// Position error, against the error that `Υ`'s would mean if `Υ` were `β₀ p0`.
fn upsilon_stands_for_position() -> Result<Claim> {
    let tuning = Paper::tuning(PAPER_POLE, PAPER_GAIN)?;
    let per_metre =
        Vector4::new(f64::INFINITY, tuning.lateral_weights[0], tuning.lateral_weights[0], tuning.vertical_weights[0]);
    let (mut results, mut evidence) = (Vec::new(), Vec::new());
    for (name, effects) in [("ideal plant", Effects::IDEAL), ("with drag", Effects { drag: true, ..Effects::IDEAL })] {
        let flight = square(effects)?.fly_as(Kind::Paper, Logging::On)?;
        let implied = rms(&flight.log, |seen| {
            (Vector4::from(seen.upsilon) - Vector4::from(seen.wanted_upsilon)).component_div(&per_metre).norm()
        });
        results.push(flight.lost.is_none() && flight.rms_error <= 3.0 * implied);
        evidence.push(format!("{name}: Υ's error over β₀ is {}, and position's {}", metres(implied), flight.cell()));
    }
    let evidence = format!("RMS, {}. It holds where position's is at most three times Υ's.", evidence.join("; "));
    Ok(Claim { statement: "Good tracking of Υ is good tracking of position", verdict: graded(&results), evidence })
}

fn drift_is_small() -> Result<Claim> {
    let flight = square(Effects::IDEAL)?.fly_as(Kind::Paper, Logging::On)?;
    let ratio = rms(&flight.log, Telemetry::drift) / rms(&flight.log, Telemetry::feedback);
    let small =
        flight.log.iter().filter_map(|sample| sample.action.telemetry).filter(|seen| seen.drift_ratio() <= 0.1).count();
    let share = 100.0 * small as f64 / flight.log.len() as f64;
    Ok(Claim {
        statement: "The neglected drift stays an order of magnitude below the feedback",
        verdict: graded(&[ratio <= 0.1]),
        evidence: format!(
            "On the ideal square, drift(x) − drift(x_d) is {ratio:.2} times the feedback in RMS, and below a tenth of it in {share:.0}% of samples."
        ),
    })
}

/// The least RMS error over the grid of tunings; infinite if every one is lost or refused.
fn best<P: Pilot>(scenario: &Scenario, build: fn(&koopman_controller::Vehicle<f64>, f64, f64) -> Result<P>) -> f64 {
    let tunings = POLES.into_iter().flat_map(|pole| GAINS.map(|gain| (pole, gain)));
    let flights = tunings
        .filter_map(|(pole, gain)| scenario.fly(&mut build(&scenario.vehicle, pole, gain).ok()?, Logging::Off).ok());
    flights.filter(|flight| flight.lost.is_none()).map(|flight| flight.rms_error).fold(f64::INFINITY, f64::min)
}

fn beats_least_squares() -> Result<Claim> {
    let lag_and_drag = Effects { motor_lag: true, drag: true, ..Effects::IDEAL };
    let (mut results, mut evidence) = (Vec::new(), Vec::new());
    for (name, effects) in
        [("ideal plant", Effects::IDEAL), ("noise and delay", NOISY_AND_LATE), ("motor lag and drag", lag_and_drag)]
    {
        let scenario = square(effects)?;
        let errors = [best(&scenario, Paper::new), best(&scenario, LeastSquares::new)];
        let [reduced, full] = errors.map(|error| if error.is_finite() { metres(error) } else { "lost".into() });
        results.push(errors[0] < errors[1]);
        evidence.push(format!("{name}: {reduced} against {full}"));
    }
    let evidence = format!(
        "RMS error of K-LQ against least squares, each at its best of {} tunings, {}.",
        POLES.len() * GAINS.len(),
        evidence.join("; ")
    );
    Ok(Claim { statement: "It beats the least-squares law", verdict: graded(&results), evidence })
}

fn survives_noise_and_delay() -> Result<Claim> {
    const SEEDS: u64 = 20;
    let (mut results, mut evidence) = (Vec::new(), Vec::new());
    for delay in [0.0, 0.01, 0.02] {
        let fly = |seed| square(Effects { delay, seed, ..NOISY_AND_LATE })?.fly_as(Kind::Paper, Logging::Off);
        let flights: Vec<Flight> = (0..SEEDS).map(fly).collect::<Result<_>>()?;
        let kept: Vec<f64> =
            flights.iter().filter(|flight| flight.lost.is_none()).map(|flight| flight.rms_error).collect();
        results.push(kept.len() == flights.len());
        let worst = kept.iter().copied().reduce(f64::max).map(|error| format!(", at worst {} RMS", metres(error)));
        evidence.push(format!("{:.0} ms: {} of {SEEDS} finish{}", delay * 1e3, kept.len(), worst.unwrap_or_default()));
    }
    Ok(Claim {
        statement: "It survives noise and delay",
        verdict: graded(&results),
        evidence: format!("With sensor noise at 250 Hz and a delay of {}.", evidence.join("; ")),
    })
}

/// The largest error in the last fifth of a hover that starts 1 mm off, over that in the second, when the fast modes have gone.
pub fn hover_growth(gain: f64) -> Result<f64> {
    const DURATION: f64 = 60.0;
    let mut scenario = Scenario::new(
        vehicle::load("paper")?,
        Trajectory::hover(Vector3::zeros(), DURATION),
        Effects { rate: 4000.0, ..Effects::IDEAL },
    );
    scenario.start = Some(State::at_rest(Vector3::x() * 1e-3).into());
    let law = PaperLaw::without_stability_check(&scenario.vehicle, &Paper::tuning(PAPER_POLE, gain)?)?;
    let flight = scenario.fly(&mut Paper { law, allocator: Allocator::new(&scenario.vehicle)? }, Logging::On)?;
    let peak = |samples: &[Sample]| samples.iter().map(|sample| sample.motion.position.norm()).fold(0.0, f64::max);
    let fifth = flight.log.len() / 5;
    Ok(peak(&flight.log[flight.log.len() - fifth..]) / peak(&flight.log[fifth..2 * fifth]))
}

pub fn local_bound() -> Result<Claim> {
    let least = least_stable_gain(Paper::tuning(PAPER_POLE, PAPER_GAIN)?.lateral_weights)?;
    let (below, above) = (hover_growth(0.99 * least)?, hover_growth(1.01 * least)?);
    Ok(Claim {
        statement: "Our local bound: the law is stable in hover above a least k",
        verdict: if below > 1.0 && above < 1.0 { "confirmed" } else { "not confirmed" },
        evidence: format!(
            "For poles at {PAPER_POLE}, the library gives k = {least:.3}. Over a 60 s hover, an error grows by a factor of {below:.2} at 0.99 of that, and of {above:.2} at 1.01."
        ),
    })
}
