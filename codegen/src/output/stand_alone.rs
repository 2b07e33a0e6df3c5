//! Writes a crate into a folder that may also hold the user's own files.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path};

use super::changes::{Changes, Difference};
use super::disk::{Draft, Texts, read, wanted};
use crate::emit::Files;
use crate::error::{Error, Result};
use crate::ir::Random;
use crate::lock::Lock;

/// A line for each file that we wrote: its checksum, then its path. While a run writes, a file has its old line and its new.
pub const RECORD: &str = ".koopman-files";

fn line_for(path: &str, text: &str) -> String {
    format!("{:016x} {path}\n", Random::keyed(text))
}

pub fn write_crate(directory: &Path, files: &Files, _lock: &Lock) -> Result<Changes> {
    if directory.exists() && !directory.is_dir() {
        return Err(Error::io("write a crate to", directory, "it is not a folder"));
    }
    let (place, mut texts) = (directory.join(RECORD), wanted(directory, files)?);
    let old_record = read(&place)?;
    let record = old_record.as_deref().map(|record| format!("{}\n", record.trim_end())).unwrap_or_default();
    for path in &files.yielding {
        if read(&directory.join(path))?.is_some_and(|old| old != texts[path] && !record.contains(&line_for(path, &old)))
        {
            texts.remove(path);
        }
    }
    let differences = differences(directory, &record, &texts)?;
    recorded_paths(&record).chain([RECORD]).for_each(|path| Draft::discard(&directory.join(path)));

    let new_record: String = texts.iter().map(|(path, text)| line_for(path, text)).collect();
    if !differences.is_empty() {
        // Whenever this run is killed, the record owns both what was there and what is coming.
        Draft::new(&place, &format!("{record}{new_record}"))?.commit()?;
    }
    // Every file is complete before any is moved into place.
    let draft = |one: &Difference| Some(Draft::new(&directory.join(&one.path), one.new.as_ref()?));
    let drafts: Vec<Draft> =
        differences.iter().filter_map(draft).collect::<Result<_>>().inspect_err(|_| match &old_record {
            Some(old) => drop(Draft::new(&place, old).and_then(Draft::commit)),
            None => drop(fs::remove_file(&place)),
        })?;
    drafts.into_iter().try_for_each(Draft::commit)?;
    for file in differences.iter().filter(|one| one.new.is_none()).map(|one| directory.join(&one.path)) {
        fs::remove_file(&file).map_err(|cause| Error::io("remove", &file, cause))?;
    }
    if !differences.is_empty() || new_record != record {
        Draft::new(&place, &new_record)?.commit()?;
    }
    Ok(Changes { differences, is_first: old_record.is_none() })
}

fn recorded_paths(record: &str) -> impl Iterator<Item = &str> {
    let stays_inside = |path: &&str| Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
    record.lines().filter_map(|line| Some(line.split_once(' ')?.1)).filter(stays_inside)
}

/// What must be written or removed. A file in the way that is not ours, or not as we left it, is an error.
fn differences(directory: &Path, record: &str, texts: &Texts) -> Result<Vec<Difference>> {
    let recorded: BTreeSet<&str> = recorded_paths(record).collect();
    let mut differences = Vec::new();
    for path in texts.keys().map(String::as_str).chain(recorded.iter().copied()).collect::<BTreeSet<_>>() {
        let (old, new) = (read(&directory.join(path))?, texts.get(path).cloned());
        let is_users = old.as_ref().is_some_and(|old| !record.contains(&line_for(path, old)));
        if old == new || (is_users && new.is_none()) {
            continue;
        }
        if is_users {
            let why = if recorded.contains(path) { "it has been edited" } else { "the generator did not write it" };
            return Err(Error::io("overwrite", &directory.join(path), why)
                .help("nothing was changed; move it, or choose another folder"));
        }
        differences.push(Difference { path: path.to_owned(), old, new });
    }
    Ok(differences)
}
