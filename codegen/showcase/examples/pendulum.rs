//! Swings a pendulum up, and holds it there.

use koopman_controller::reduced::{Compensation, Model, ReducedLaw};
use koopman_showcase::{Pendulum, pendulum};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let parameters = pendulum::Parameters { mass: 2.0, ..Default::default() };
    // Υ = 3 θ + ω gives a pole at −3, and the gain gives one at −10.
    let model = Pendulum::<f64>::new(&parameters, &[[3.0, 1.0]]);
    let law = ReducedLaw::new(model, &pendulum::operating_point(&parameters), [10.0], Compensation::Exact)?;
    law.poles().iter().for_each(|pole| println!("pole: {pole:.3}"));

    let mut state = [0.0, 0.0];
    for _ in 0..5000 {
        let rate = law.model().rate(&state, &law.control(&state)?);
        state = [0, 1].map(|at| state[at] + 0.001 * rate[at]);
    }
    println!("after 5 s: theta = {:.4}, omega = {:.4}", state[0], state[1]);
    Ok(())
}
