//! Generates the models under test into `OUT_DIR`.

use koopman_codegen::{Model, Order, generate};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let awkward = [
        ("levitator", 3),
        ("cart", 2),
        ("friction", 3),
        ("hill", 2),
        ("stiff_spring", 3),
        ("kinks", 3),
        ("mirror", 3),
        ("steering", 2),
    ];
    let awkward = awkward.map(|(name, order)| ("../tests/models", name, Order::All(order)));
    for (folder, name, order) in awkward.into_iter().chain([("../models", "reactor", Order::Lowest)]) {
        let file = format!("{folder}/{name}.toml");
        println!("cargo::rerun-if-changed={file}");
        generate(&Model::from_file(file)?, &order)?.write_module(format!("{}/{name}.rs", std::env::var("OUT_DIR")?))?;
    }
    Ok(())
}
