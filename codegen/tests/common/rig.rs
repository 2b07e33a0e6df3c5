//! A generated controller, in C, on a plant that a test writes by hand.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::{generator, numbers, report, run_c, stdout, with_model};

pub struct Rig {
    pub folder: PathBuf,
    name: String,
    turn: Mutex<()>,
    pub printed: String,
}

impl Rig {
    pub fn new(model: &str) -> Self {
        static RIGS: AtomicUsize = AtomicUsize::new(0);
        let folder =
            with_model(&format!("{}/{}", env!("CARGO_CRATE_NAME"), RIGS.fetch_add(1, Ordering::Relaxed)), model);
        let printed = stdout(generator(&folder, "--model model.toml --out . --report report.json"));
        Self { name: report(&folder)["model"].as_str().unwrap().to_owned(), turn: Mutex::default(), folder, printed }
    }

    /// What `main` prints. `rates` sets `out` from `x`, `u` and `t`.
    pub fn run(&self, is_single: bool, rates: &str, main: &str) -> Vec<f64> {
        let (name, upper) = (&self.name, self.name.to_uppercase());
        let source = format!(
            "#include \"{name}.c\"\n#define NAME {name}\n#define UPPER {upper}\n{}\n\
             static void rates(const double *x, const double *u, double t, double *out) {{ (void)x, (void)u, (void)t, (void)out; {rates} }}\n\
             int main(void) {{ {main}\nreturn 0; }}\n",
            include_str!("rig.h")
        );
        // Tests may share a rig, and so its folder.
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        std::fs::write(self.folder.join("trial.c"), source).unwrap();
        numbers(&run_c(&self.folder, &format!("-D{upper}_{} trial.c", if is_single { "SINGLE" } else { "DOUBLE" })))
    }

    /// By rows. `target` is a C initialiser.
    pub fn gain(&self, state: &str, target: &str) -> Vec<f64> {
        self.run(
            false,
            "",
            &format!("double x[N] = {{{state}}}, target[TARGET] = {{{target}}}; print_gain(x, target);"),
        )
    }
}

#[track_caller]
pub fn assert_near(found: &[f64], right: &[f64], tolerance: f64) {
    let is_near = found.iter().zip(right).all(|(found, right)| (found - right).abs() <= tolerance * right.abs());
    assert!(is_near && found.len() == right.len(), "{found:?}, not {right:?}");
}
