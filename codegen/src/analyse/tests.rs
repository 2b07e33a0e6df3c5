//! Findings against values that are published, or worked out by hand.

use super::*;
use crate::linear::Pole;
use crate::model::Model;

fn from_text(text: &str) -> Model {
    Model::from_text("m.toml", text).unwrap()
}

fn findings(name: &str) -> Findings {
    Findings::of(&Model::built_in(name).unwrap()).unwrap()
}

fn zeros(findings: &Findings) -> Vec<f64> {
    findings.zeros().unwrap().iter().map(|zero| zero.at.re).collect()
}

#[track_caller]
fn assert_near(found: &[f64], right: &[f64], tolerance: f64) {
    assert!(
        found.len() == right.len() && found.iter().zip(right).all(|(a, b)| (a - b).abs() <= tolerance * b.abs()),
        "{found:?}"
    );
}

#[test]
fn equilibria_keep_the_outputs_and_solve_for_the_rest() {
    let current = 0.003 * (9.81_f64 * 0.068 / 3.27e-5).sqrt();
    assert_near(&findings("maglev").equilibrium.unwrap().values, &[0.003, 0.0, current, 11.0 * current], 1e-12);
    // With no guess, the slope by the input is zero at the start.
    let submersible = from_text(&include_str!("../../tests/models/submersible.toml").replace("rpm = 800", ""));
    assert_near(&Findings::of(&submersible).unwrap().equilibrium.unwrap().values, &[5.0, 0.0, 6e5_f64.sqrt()], 1e-12);
    let charge = (3e-6_f64 * 7e-19).sqrt();
    let mirror = Findings::of(&from_text(include_str!("../../tests/models/mirror.toml"))).unwrap();
    assert_near(&mirror.equilibrium.unwrap().values, &[1.5e-6, 0.0, charge, charge * 1.5e-6 / 3.5e-19], 1e-10);
    assert_eq!(mirror.minimum_phase, Some(true));
    assert!(findings("bicycle").equilibrium.is_none() && findings("unicycle").equilibrium.is_none());
}

#[test]
fn zeros_and_degrees_are_the_known_ones() {
    let zero = (9.81_f64 / 0.5).sqrt();
    assert_near(&zeros(&findings("cart_pole")), &[zero, -zero], 1e-9);
    let boost = Findings::of(&from_text(include_str!("../../tests/models/boost.toml"))).unwrap();
    assert_near(&zeros(&boost), &[12.0 / (220e-6 * 5.0)], 1e-9);
    // Johansson (2000) gives 0.013 and −0.057.
    let tanks = Findings::of(&from_text(include_str!("../../tests/models/four_tanks.toml"))).unwrap();
    assert_near(&zeros(&tanks), &[0.013, -0.057], 0.03);
    assert_eq!((boost.minimum_phase, tanks.minimum_phase), (Some(false), Some(false)));

    let quadrotor = findings("world_quadrotor");
    assert_eq!((zeros(&quadrotor), quadrotor.uncontrollable_modes()), (vec![], &[Pole::default()][..]));
    assert_eq!(
        (quadrotor.minimum_phase, quadrotor.equilibrium.unwrap().uncontrollable.states()),
        (Some(true), vec![6])
    );
    let beam = findings("ball_and_beam");
    assert_eq!((beam.degrees[0], beam.equilibrium.unwrap().linear.relative_degree(0)), (Some(3), Some(4)));
}

#[test]
fn integrators_go_where_they_are_needed_and_nowhere_else() {
    let added = |model: &Model| {
        let system =
            regularise(model, &Order::Lowest, Findings::of(model).unwrap().equilibrium.as_ref()).unwrap().system;
        system.states[system.first_integrator()..].to_vec()
    };
    let built_in = |name| added(&Model::built_in(name).unwrap());
    assert_eq!([built_in("unicycle"), built_in("bicycle")], [["speed"], ["steer"]]);
    assert_eq!(built_in("world_quadrotor"), ["thrust", "thrust_rate"]);
    assert!(built_in("quadrotor").is_empty() && built_in("ball_and_beam").is_empty());
    let wheels = "name = 'm'\nstates = ['x', 'y', 'a']\ninputs = ['l', 'r']\noutputs = ['x', 'y']\n\
                  dynamics = { x = '(l + r)*cos(a)', y = '(l + r)*sin(a)', a = 'r - l' }";
    assert_eq!(added(&from_text(wheels)), ["l_mix"]);
}
