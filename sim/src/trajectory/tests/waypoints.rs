//! The corridor, the choice of times, and the comparison with a vehicle.

use koopman_controller::Vehicle;

use nalgebra::Vector4;

use super::*;
use crate::flight::{Logging, Scenario};
use crate::pilots::Kind;
use crate::trajectory::demand::Capability;
use crate::world::Effects;

/// Legs from 3 cm to 30 m, in any direction.
fn random_waypoints(seed: u64) -> Vec<Vector3<f64>> {
    let mut draws = random(seed, Stream::Choices);
    let mut points = vec![Vector3::zeros()];
    for leg in 0..draws.random_range(2..9) {
        let length = 10_f64.powf(draws.random_range(-1.5..1.5));
        points.push(points[leg] + crate::world::normal_vector(&mut draws).normalize() * length);
    }
    points
}

fn untimed(points: &[Vector3<f64>]) -> String {
    points.iter().map(|point| format!("{},{},{}\n", point.x, point.y, point.z)).collect()
}

/// Each leg's greatest distance from its straight line, with its length.
fn departures(path: &Trajectory, points: &[Vector3<f64>]) -> Vec<(f64, f64)> {
    let departure = |(piece, ends): (&Piece, &[Vector3<f64>])| {
        let travel = ends[1] - ends[0];
        let distance = |step: u32| {
            let offset = piece.derivatives(piece.duration * f64::from(step) / 500.0)[0].xyz() - ends[0];
            (offset - travel * (offset.dot(&travel) / travel.norm_squared()).clamp(0.0, 1.0)).norm()
        };
        assert!(distance(0) < 1e-9 && distance(500) < 1e-6);
        ((0..500).map(distance).fold(0.0, f64::max), travel.norm())
    };
    path.pieces.iter().zip(points.windows(2)).map(departure).collect()
}

#[test]
fn any_waypoints_keep_to_their_corridor() {
    for seed in 0..200 {
        let points = random_waypoints(seed);
        let (mut draws, mut time) = (random(seed, Stream::Wind), 0.0);
        let mut timed = String::new();
        for line in untimed(&points).lines() {
            timed += &format!("{time},{line}\n");
            time += 10_f64.powf(draws.random_range(0.0..1.8));
        }

        for text in [untimed(&points), timed] {
            let legs = departures(&read(&text, "").unwrap().0, &points);
            for (leg, &(departure, _)) in legs.iter().enumerate() {
                let near = &legs[leg.saturating_sub(1)..legs.len().min(leg + 2)];
                assert!(near.iter().all(|&(_, length)| departure <= length / 4.0), "seed {seed}, leg {leg}");
            }
        }
    }
}

#[test]
fn a_flag_sets_the_corridor() {
    let points = [[0.0, 0.0, 0.0], [0.0, 0.0, 1.0], [20.0, 0.0, 1.0], [20.0, 0.0, 0.0]].map(Vector3::from);
    let widest = |flags: &str| departures(&read(&untimed(&points), flags).unwrap().0, &points)[1].0;
    assert!(widest("--corridor 0") < 1e-9 && widest("--corridor 0.02") <= 0.02);
    assert!((0.5..=2.0).contains(&widest("--corridor 2")) && widest("--corridor 1000") > 100.0);
}

#[test]
fn chosen_times_suit_a_vehicle_with_little_thrust() {
    let mut weak = Vehicle::crazyflie();
    weak.mass *= 1.95 / 1.12;
    let capability = Capability::of(&weak).unwrap();
    for seed in 0..10 {
        let text = untimed(&random_waypoints(seed));
        let (pieces, _) = load::from_text(&text, &PathFlags::default(), Some(&capability)).unwrap();
        let scenario = Scenario::new(weak, Trajectory::new(pieces), Effects { rate: 250.0, ..Effects::IDEAL });
        let flight = scenario.fly_as(Kind::Default, Logging::Off).unwrap();
        assert!(flight.max_error < 0.005 && flight.saturated_share == 0.0, "seed {seed}: {:?}", flight.summary());
    }
}

#[test]
fn each_lack_is_named_with_its_size_and_time() {
    let [vehicle, weak] = [Vehicle::hummingbird(), Vehicle::crazyflie()].map(|mut vehicle| {
        vehicle.drag = koopman_controller::Drag::none();
        vehicle
    });
    let warning = |vehicle: &Vehicle<f64>, axis: usize, power: usize, coefficient: f64| {
        let mut piece = Piece::hold(1.0, Vector4::zeros());
        piece.coefficients[power][axis] = coefficient;
        let pieces = [Piece::hold(2.0, Vector4::zeros()), piece];
        Capability::of(vehicle).unwrap().excess(&pieces).map(|excess| excess.to_string()).unwrap_or_default()
    };

    // Two g upwards, against 1.95 g of thrust: slowing by √(2 / 0.95) = 1.45 would just do, and the advice adds 10%.
    let climb = warning(&weak, 2, 2, 9.81);
    assert!(climb.starts_with("from 2.00 s") && climb.contains("(it has 1.95)"), "{climb}");
    assert!(climb.contains("--slow 1.6") || climb.contains("--slow 1.7"), "{climb}");
    assert!(warning(&vehicle, 0, 2, 9.81 * 5.0).contains("a tilt of 84°"));
    assert!(warning(&vehicle, 3, 1, 40.0).contains("a turn rate of 40.0 rad/s"));
    assert!(warning(&vehicle, 2, 2, -4.8).contains("thrust of only 0.02"));
    assert_eq!(warning(&vehicle, 0, 2, 1.0), "");
}

#[test]
fn headings_turn_as_their_writer_meant() {
    let cases = [
        ("0 360", "", 360.0),
        ("0 -720", "", -720.0),
        ("0 270", "", 270.0),
        ("0 270", "--turns short", -90.0),
        ("10 350", "", -10.0),
        ("0 90 180 270 0", "", 360.0),
        ("170 -170", "", 190.0),
        ("170 -170", "--turns as-written", -170.0),
    ];
    for (headings, flags, end) in cases {
        let rows: String =
            headings.split(' ').zip(0..).map(|(yaw, row)| format!("{},0,0,1,{yaw}\n", 5 * row)).collect();
        let (path, account) = read(&format!("t,x,y,z,yaw_deg\n{rows}"), flags).unwrap();
        assert!((path.at(100.0).yaw.to_degrees() - end).abs() < 1e-6 && account.contains("--turns"), "{headings}");
    }
}
