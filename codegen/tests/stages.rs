//! The stages import each other one way only, in the order in which `lib.rs` lists them.

use std::fs;
use std::path::Path;

fn sources(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) if path.ends_with("tests.rs") => String::new(),
        Err(_) => fs::read_to_string(path.with_extension("rs")).unwrap_or_default(),
    }
}

/// The names after `crate::` that are not among `earlier`.
fn faults<'t>(text: &'t str, earlier: &[&str]) -> Vec<&'t str> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//") && !line.contains('"'));
    let names = code.flat_map(|line| line.split("crate::").skip(1)).filter_map(|rest| rest.split([':', ';']).next());
    names.filter(|name| !earlier.contains(name)).collect()
}

#[test]
fn no_stage_imports_a_later_one() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = sources(&folder.join("lib"));
    let stages: Vec<&str> = root
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    assert!(stages.len() > 10);
    for (at, stage) in stages.iter().enumerate() {
        assert_eq!(faults(&sources(&folder.join(stage)), &stages[..=at]), [""; 0], "{stage}");
    }
    assert_eq!(faults("use crate::emit::Files;", &stages[..5]), ["emit"]);
}
