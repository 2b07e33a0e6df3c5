//! Writes a crate into a folder that may also hold the user's own files.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path};

use super::{commit, read, stage, wanted};
use crate::emit::Files;
use crate::error::{Error, Result};
use crate::ir::Random;
use crate::lock::Lock;

/// A line for each file that we wrote: its checksum, then its path.
const RECORD: &str = ".koopman-files";

fn checksum(text: &str) -> String {
    format!("{:016x}", Random::keyed(text))
}

pub fn write_crate(directory: &Path, files: &Files) -> Result<()> {
    let _lock = Lock::acquire("output")?;
    if directory.exists() && !directory.is_dir() {
        return Err(Error::io("write a crate to", directory, "it is not a folder"));
    }
    let record = read(&directory.join(RECORD))?.unwrap_or_default();
    let stays_inside = |path: &str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    let lines = record.lines().filter_map(|line| line.split_once(' ')).filter(|(_, path)| stays_inside(path));
    let recorded: BTreeMap<&str, &str> = lines.map(|(checksum, path)| (path, checksum)).collect();
    let is_ours = |path: &str, text: &str| recorded.get(path).is_some_and(|&known| known == checksum(text));

    let texts = wanted(directory, files)?;
    let mut changes = Vec::new();
    for (path, text) in &texts {
        match read(&directory.join(path))? {
            Some(old) if old == *text => {}
            Some(old) if !is_ours(path, &old) => {
                let why = if recorded.contains_key(path.as_str()) {
                    "it has been edited"
                } else {
                    "the generator did not write it"
                };
                return Err(Error::io("overwrite", &directory.join(path), why)
                    .help("nothing was changed; move it, or choose another folder"));
            }
            _ => changes.push((directory.join(path), text)),
        }
    }
    let new_record: String = texts.iter().map(|(path, text)| format!("{} {path}\n", checksum(text))).collect();
    if new_record != record {
        changes.push((directory.join(RECORD), &new_record));
    }
    // Every file is complete before any is moved into place.
    let staged: Vec<_> = changes.iter().map(|(path, text)| stage(path, text)).collect::<Result<_>>()?;
    staged.into_iter().zip(&changes).try_for_each(|(staged, (path, _))| commit(staged, path))?;
    for path in recorded.keys().filter(|&&path| !texts.contains_key(path)) {
        let file = directory.join(path);
        if read(&file)?.is_some_and(|old| is_ours(path, &old)) {
            fs::remove_file(&file).map_err(|cause| Error::io("remove", &file, cause))?;
        }
    }
    Ok(())
}
