//! The repository's `generated` folder, which holds nothing but our output.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use similar::TextDiff;

use super::{Lock, parent, read, wanted};
use crate::emit::Files;
use crate::error::{Error, Result};

/// Lines of diff shown for each file.
const MAX_DIFF_LINES: usize = 40;

pub fn committed_lengths(directory: &Path) -> Result<Vec<usize>> {
    let path = directory.join("Cargo.toml");
    let lengths = |text: String| {
        let manifest: toml::Table = text.parse().ok()?;
        manifest.get("package")?.get("metadata")?.get("koopman")?.get("lengths")?.clone().try_into().ok()
    };
    read(&path)?
        .and_then(lengths)
        .ok_or_else(|| Error::io("read the committed order from", &path, "it is not there").help("give --order N"))
}

fn list(root: &Path, relative: &str, found: &mut BTreeMap<String, String>) -> Result<()> {
    let directory = root.join(relative);
    for entry in fs::read_dir(&directory).map_err(|cause| Error::io("read", &directory, cause))? {
        let entry = entry.map_err(|cause| Error::io("read", &directory, cause))?;
        let path = format!("{relative}{}", entry.file_name().to_string_lossy());
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => list(root, &format!("{path}/"), found)?,
            Ok(kind) if kind.is_file() => drop(found.insert(path, read(&entry.path())?.unwrap_or_default())),
            _ => drop(found.insert(path, String::new())),
        }
    }
    Ok(())
}

fn present(directory: &Path) -> Result<BTreeMap<String, String>> {
    let mut found = BTreeMap::new();
    if directory.exists() { list(directory, "", &mut found).map(|()| found) } else { Ok(found) }
}

/// A diff for every file that is stale, missing or stray.
pub fn differences(directory: &Path, files: &Files) -> Result<Vec<String>> {
    let _lock = Lock::acquire("output")?;
    let (old, new) = (present(directory)?, wanted(directory, files)?);
    let mut report: Vec<String> =
        old.keys().filter(|path| !new.contains_key(*path)).map(|path| format!("stray: {path}")).collect();
    for (path, text) in &new {
        match old.get(path) {
            None => report.push(format!("missing: {path}")),
            Some(old) if old != text => {
                let diff = TextDiff::from_lines(old, text).unified_diff().header("committed", "generated").to_string();
                let lines: Vec<&str> = diff.lines().collect();
                let rest =
                    lines.len().checked_sub(MAX_DIFF_LINES + 1).map(|more| format!("\n… and {} more lines", more + 1));
                report.push(format!(
                    "stale: {path}\n{}{}",
                    lines[..lines.len().min(MAX_DIFF_LINES)].join("\n"),
                    rest.unwrap_or_default()
                ));
            }
            Some(_) => {}
        }
    }
    Ok(report)
}

/// Swaps the whole folder in one step. Returns `None` if it was up to date, or else the strays that went.
pub fn replace(directory: &Path, files: &Files) -> Result<Option<Vec<String>>> {
    let _lock = Lock::acquire("output")?;
    let (old, new) = (present(directory)?, wanted(directory, files)?);
    if old == new {
        return Ok(None);
    }
    let write = || -> io::Result<()> {
        let scratch = tempfile::Builder::new().prefix(".generated-").tempdir_in(parent(directory))?;
        let staged = scratch.path().join("new");
        for (path, text) in &new {
            let file = staged.join(path);
            fs::create_dir_all(parent(&file))?;
            // A link keeps an unchanged file's time, so cargo does not rebuild for it.
            if old.get(path) != Some(text) || fs::hard_link(directory.join(path), &file).is_err() {
                fs::write(&file, text)?;
            }
        }
        exchange(&staged, directory, &scratch.path().join("old"))
    };
    write().map_err(|cause| Error::io("replace", directory, cause))?;
    Ok(Some(old.into_keys().filter(|path| !new.contains_key(path)).collect()))
}

fn exchange(staged: &Path, directory: &Path, aside: &Path) -> io::Result<()> {
    if !directory.exists() {
        return fs::rename(staged, directory);
    }
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, staged, CWD, directory, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    // An overlay file system cannot rename a folder of its lower layer, so that one is removed instead.
    fs::rename(directory, aside).or_else(|cause| match cause.kind() {
        io::ErrorKind::CrossesDevices => fs::remove_dir_all(directory),
        _ => Err(cause),
    })?;
    fs::rename(staged, directory).inspect_err(|_| drop(fs::rename(aside, directory)))
}
