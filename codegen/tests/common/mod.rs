//! Runs the generator and cargo as a user does.

#![allow(dead_code)]

pub mod logs;
pub mod rig;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// A scratch folder that holds this model, as `model.toml`.
pub fn with_model(name: &str, text: &str) -> PathBuf {
    let folder = scratch(name);
    std::fs::write(folder.join("model.toml"), text).unwrap();
    folder
}

pub fn read(folder: &Path, file: &str) -> String {
    std::fs::read_to_string(folder.join(file)).unwrap()
}

pub fn report(folder: &Path) -> serde_json::Value {
    serde_json::from_str(&read(folder, "report.json")).unwrap()
}

/// One of the small models in `models/answers`.
pub fn answers(name: &str) -> String {
    read(Path::new(env!("CARGO_MANIFEST_DIR")), &format!("tests/models/answers/{name}.toml"))
}

/// One of those in `models/laws`.
pub fn law(name: &str) -> String {
    read(Path::new(env!("CARGO_MANIFEST_DIR")), &format!("tests/models/laws/{name}.toml"))
}

pub fn generator(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_koopman-gen"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

pub fn cargo(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(folder).env("CARGO_TARGET_DIR", folder.join("target")).env("CARGO_PROFILE_DEV_DEBUG", "false");
    command.args(arguments.split(' '));
    command
}

fn finish(mut command: Command, succeeds: bool) -> Output {
    let output = command.output().unwrap();
    assert_eq!(output.status.success(), succeeds, "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    output
}

pub fn stdout(command: Command) -> String {
    String::from_utf8(finish(command, true).stdout).unwrap()
}

pub fn refusal(command: Command) -> String {
    String::from_utf8(finish(command, false).stderr).unwrap()
}

/// Compiles C with every warning denied, and runs it.
pub fn run_c(folder: &Path, arguments: &str) -> String {
    let mut compiler = Command::new("cc");
    compiler
        .current_dir(folder)
        .args("-std=c99 -O2 -Wall -Wextra -Wdouble-promotion -Wconversion -pedantic -Werror -Ic -o program".split(' '));
    compiler.args(arguments.split(' ')).arg("-lm");
    stdout(compiler);
    stdout(Command::new(folder.join("program")))
}

pub fn numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

/// The numbers in a list, or in a list of lists.
pub fn flat(value: &serde_json::Value) -> Vec<f64> {
    numbers(&value.to_string().replace([',', '[', ']'], " "))
}

/// The same model, with this share of the usual search.
pub fn with_budget(model: &str, budget: f64) -> String {
    model.replace("[design]", &format!("[design]\nsearch.budget = {budget}"))
}
