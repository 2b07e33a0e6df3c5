//! The paper's section III: a chain of three integrators, steered through one approximate eigenfunction.

use koopman_controller::linear::JordanSystem;
use koopman_controller::nalgebra::{Complex, Vector3};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let system = JordanSystem::new([3], Vector3::<f64>::z())?;
    let reduced = system.reduce([&[Complex::new(-1.0, 1.0), Complex::new(-1.0, -1.0)]])?;
    println!("weights {:?}, gain {}", reduced.weights().as_slice(), reduced.gain([-20.0]).x);
    println!("transformed chain:{}", reduced.transformed_chain().0);
    let feedback = reduced.feedback([-20.0])?;
    system.closed_loop_poles(&feedback)?.iter().for_each(|pole| println!("pole {pole:.3}"));
    if let Err(refusal) = reduced.feedback([-0.5]) {
        println!("with an eigenvalue of -0.5, {refusal}");
    }

    let mut state = Vector3::x();
    for step in 0..=3000 {
        let input = -feedback * state;
        if step % 500 == 0 {
            let (lyapunov, ratio) = (reduced.lyapunov(&state), reduced.drift_ratio(&state, &input));
            println!(
                "t = {:.1}: x0 = {:+.4}, V = {lyapunov:.2e}, drift ratio = {ratio:.2}",
                f64::from(step) / 1e3,
                state.x
            );
        }
        state += (system.a() * state + system.b() * input) / 1e3;
    }
    Ok(())
}
