//! Generates each example model into `OUT_DIR`.

use koopman_codegen::{Model, Order, generate};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for name in ["pendulum", "planar_quadrotor", "two_link_arm", "spacecraft", "slow_manifold"] {
        let file = format!("../models/{name}.toml");
        println!("cargo::rerun-if-changed={file}");
        let generated = generate(&Model::from_file(file)?, &Order::Lowest)?;
        generated.write_module(format!("{}/{name}.rs", std::env::var("OUT_DIR")?))?;
    }
    Ok(())
}
