//! `gen` and `gen --check`, on a scratch repository.

use std::fs;
use std::process::Command;

#[test]
fn generated_is_written_checked_and_protected() {
    let repository = tempfile::tempdir().unwrap();
    let generated = repository.path().join("generated");
    let run = |flags: &str| {
        let mut xtask = Command::new(env!("CARGO_BIN_EXE_xtask"));
        let output =
            xtask.env("CARGO_MANIFEST_DIR", repository.path().join("xtask")).args(flags.split(' ')).output().unwrap();
        (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let (written, summary) = run("gen --lengths 1,4,4,3");
    assert!(written && summary.contains("lifted dimension 12"), "{summary}");

    let kernel = generated.join("src/quadrotor/kernel.rs");
    let clean = fs::read_to_string(&kernel).unwrap();
    let stale = clean.replacen(" + ", " - ", 1);
    fs::write(&kernel, &stale).unwrap();
    fs::write(generated.join("src/stray.rs"), "").unwrap();
    let (fresh, diff) = run("gen --check");
    assert!(
        !fresh
            && ["stale: src/quadrotor/kernel.rs", "\n+        let ", "stray: src/stray.rs"]
                .iter()
                .all(|part| diff.contains(part)),
        "{diff}"
    );

    for order in 1..=3 {
        let (written, error) = run(&format!("gen --order {order}"));
        assert!(
            !written && error.contains("singular") && error.contains("order 4 is the lowest that works"),
            "{error}"
        );
    }
    assert_eq!(fs::read_to_string(&kernel).unwrap(), stale);

    let (written, changes) = run("gen");
    assert!(written, "a bare gen keeps the lengths");
    assert!(
        changes.contains("changed src/quadrotor/kernel.rs: still ") && changes.contains("removed src/stray.rs"),
        "{changes}"
    );
    assert_eq!(fs::read_to_string(&kernel).unwrap(), clean);
    assert!(!generated.join("src/stray.rs").exists());

    let (_, changes) = run("gen --order 4");
    assert!(changes.contains("quadrotor: lengths 1,4,4,3 → order 4") && !changes.contains("rigid_body/"), "{changes}");
    assert_eq!(fs::read_dir(repository.path()).unwrap().count(), 1);
}
