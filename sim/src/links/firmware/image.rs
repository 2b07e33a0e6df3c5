//! What the firmware's ELF file shows without being run.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use object::{Architecture, Object, ObjectSegment, ObjectSymbol};

pub struct Image {
    pub flash_bytes: u64,
    /// Anywhere in the firmware, and so a bound on what the step can reach.
    pub double_routines: Vec<String>,
    pub panic_paths: Vec<String>,
}

/// By the names of Arm's run-time ABI and of libgcc.
pub(super) fn is_double_routine(name: &str) -> bool {
    match name.strip_prefix("__aeabi_") {
        Some(routine) => routine.starts_with('d') || routine.starts_with("cd") || routine.ends_with("2d"),
        None => name.starts_with("__") && ["df2", "df3", "dfsf2", "dfsi", "sidf"].iter().any(|end| name.ends_with(end)),
    }
}

pub(super) fn is_panic_path(name: &str) -> bool {
    ["panic", "rust_begin_unwind", "unwrap_failed", "_fail"].iter().any(|part| name.contains(part))
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let bytes = std::fs::read(path)?;
            let file = object::File::parse(&*bytes)?;
            ensure!(file.architecture() == Architecture::Arm, "it is not for a 32-bit Arm");
            let names: Vec<&str> = file.symbols().filter_map(|symbol| symbol.name().ok()).collect();
            ensure!(!names.is_empty(), "it has been stripped, so it cannot be checked");
            let matching =
                |test: fn(&str) -> bool| names.iter().filter(|name| test(name)).map(|&name| name.into()).collect();
            Ok(Self {
                flash_bytes: file.segments().map(|segment| segment.file_range().1).sum(),
                double_routines: matching(is_double_routine),
                panic_paths: matching(is_panic_path),
            })
        };
        read().with_context(|| format!("cannot read the firmware {}", path.display()))
    }
}
