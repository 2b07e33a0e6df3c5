//! The paper's appendix: three routes from poles to gains, each checked by the eigenvalues of `A − BK`.

use koopman_controller::appendix::{
    Pid, diagonalising_gain, eigenfunction_matrix, one_eigenfunction_gain, unplaced_poles,
};
use koopman_controller::linear::JordanSystem;
use koopman_controller::nalgebra::{Complex, RowVector3, Vector3};

fn list(poles: &[Complex<f64>]) -> String {
    poles.iter().map(|pole| format!("{pole:.3}")).collect::<Vec<_>>().join(", ")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (poles, integrators) = ([-1.0, -2.0, -3.0].map(Complex::from), JordanSystem::new([3], Vector3::<f64>::z())?);
    let pid = Pid::from_poles(poles)?;
    println!("{pid:?}, and back: {}\nV ={}", list(&pid.poles()), eigenfunction_matrix(&poles).map(|entry| entry.re));
    let gains = [
        ("PID", RowVector3::new(pid.ki, pid.kp, pid.kd)),
        ("B†(A − V⁻¹ΛV)", diagonalising_gain(&integrators, &poles)?),
        ("one eigenfunction", one_eigenfunction_gain(&integrators, -1.0, &poles[1..])?),
    ];
    for (route, gain) in gains {
        println!("{route}: K = {:.3?}, poles {}", gain.as_slice(), list(&integrators.closed_loop_poles(&gain)?));
    }

    let coupled = JordanSystem::new([3], Vector3::new(0.2, 0.5, 1.0))?;
    let found = coupled.closed_loop_poles(&one_eigenfunction_gain(&coupled, -1.0, &poles[1..])?)?;
    println!(
        "with another B, it leaves {}; A − BK has {}",
        list(&unplaced_poles(&coupled, &poles[1..])?),
        list(&found)
    );
    Ok(())
}
