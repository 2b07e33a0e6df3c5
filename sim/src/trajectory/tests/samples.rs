//! Smoothing, against the curve that the samples were taken from.

use super::*;
use crate::world::normal_vector;

/// Position, velocity and acceleration.
pub fn curve(time: f64) -> [Vector3<f64>; 3] {
    let wave = |order: usize, size: f64, rate: f64| {
        size * rate.powi(order as i32) * (rate * time + 0.3 + order as f64 * TAU / 4.0).sin()
    };
    std::array::from_fn(|order| Vector3::new(wave(order, 1.5, 0.9), wave(order, 0.7, 1.8), wave(order, 0.1, 0.5)))
}

/// Each stamp, and the time at which its sample was really taken.
fn log(stamps: impl Iterator<Item = (f64, f64)>, noise: f64, decimals: usize) -> String {
    let mut draws = random(1, Stream::Noise);
    let mut row = |(stamp, time): (f64, f64)| {
        let [x, y, z] = (curve(time)[0] + normal_vector(&mut draws) * noise).into();
        format!("{stamp},{x:.decimals$},{y:.decimals$},{z:.decimals$}\n")
    };
    stamps.map(&mut row).fold("t,x,y,z\n".to_owned(), |text, row| text + &row)
}

fn even(rate: u32) -> impl Iterator<Item = (f64, f64)> {
    (0..=12 * rate).map(move |row| f64::from(row) / f64::from(rate)).map(|time| (time, time))
}

/// The RMS error in position and in acceleration, and the worse end's error in velocity.
fn errors(text: &str) -> ([f64; 3], String) {
    let (path, account) = read(text, "").unwrap();
    let miss = |time: f64, order: usize| (derivatives(&path, time)[order] - curve(time)[order]).norm();
    let rms = |order: usize| {
        ((0..1200).map(|step| miss(f64::from(step) / 100.0, order).powi(2)).sum::<f64>() / 1200.0).sqrt()
    };
    ([rms(0), rms(2), miss(0.0, 1).max(miss(path.duration(), 1))], account)
}

#[test]
fn noise_and_rounding_are_taken_out_and_the_ends_keep_their_speed() {
    for (rate, noise, decimals) in [(10, 0.0, 9), (30, 0.0, 3), (50, 0.0, 2), (30, 0.002, 6), (240, 0.01, 6)] {
        let scatter = 3_f64.sqrt() * f64::hypot(noise, 0.1_f64.powi(decimals as i32) / 12_f64.sqrt());
        let ([position, acceleration, end_speed], account) = errors(&log(even(rate), noise, decimals));
        println!(
            "{rate} Hz, {scatter:.1e} m: {position:.1e} m, {acceleration:.1e} m/s², {end_speed:.1e} m/s; {account}"
        );
        assert!(position < scatter.max(1e-5) && acceleration < 0.25 && end_speed < 0.2, "{rate} Hz");
        assert!(account.contains("smoothing moved them"));
    }
}

#[test]
fn gaps_jitter_repeats_and_glitches_are_coped_with() {
    let mut draws = random(2, Stream::Choices);
    let jittered: Vec<_> = even(100)
        .map(|(time, _)| (time + (time > 0.0) as u8 as f64 * draws.random_range(-0.007..0.007), time))
        .collect();
    let spoilt = |line: (usize, &str)| match (line.0, line.1.split_once(',').unwrap().0) {
        (300..=340, stamp) => format!("{stamp},0,0,0\n"),
        (700, stamp) => format!("{stamp},9,9,9\n"),
        (900, stamp) => format!("{stamp},nan,nan,nan\n"),
        _ => format!("{}\n", line.1),
    };
    let cases = [
        (log(even(100).filter(|(time, _)| !(7.0..8.0).contains(time)), 0.001, 6), "gaps of up to 1.01 s bridged"),
        (log(jittered.into_iter(), 0.001, 6), "1201 samples"),
        (log(even(100).flat_map(|row| [row; 2]), 0.001, 6), "1201 repeated stamps averaged"),
        (log(even(100), 0.001, 6).lines().enumerate().map(spoilt).collect(), "42 glitches dropped"),
    ];
    for (text, clause) in cases {
        let ([position, acceleration, _], account) = errors(&text);
        assert!(
            position < 0.005 && acceleration < 0.25 && account.contains(clause),
            "{position} {acceleration} {account}"
        );
    }
}

#[test]
fn flags_override_the_kind_and_the_noise() {
    let text = log(even(10), 0.0, 9);
    assert_eq!(read(&text, "--read-as waypoints").unwrap().0.at(0.0).velocity.norm(), 0.0);
    let moved = (read(&text, "--smooth 0.05").unwrap().0.at(6.0).position - curve(6.0)[0]).norm();
    assert!((0.005..0.2).contains(&moved), "{moved}");
}
