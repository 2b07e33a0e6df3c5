//! A folder that holds nothing but our output.

use std::path::Path;
use std::{fs, io};

use super::changes::{Changes, Difference};
use super::disk::{Texts, draft_of, parent, read, wanted};
use crate::emit::Files;
use crate::error::{Error, Result};
use crate::lock::Lock;

fn list(root: &Path, relative: &str, found: &mut Texts) -> Result<()> {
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

fn present(directory: &Path) -> Result<Texts> {
    let mut found = Texts::new();
    if directory.exists() { list(directory, "", &mut found).map(|()| found) } else { Ok(found) }
}

/// Every file that is stale, missing or stray.
pub fn differences(directory: &Path, files: &Files) -> Result<Vec<Difference>> {
    let _lock = Lock::acquire("output")?;
    Ok(compare(present(directory)?, wanted(directory, files)?))
}

fn compare(mut old: Texts, new: Texts) -> Vec<Difference> {
    let mut all: Vec<Difference> =
        new.into_iter().map(|(path, text)| Difference { old: old.remove(&path), new: Some(text), path }).collect();
    all.extend(old.into_iter().map(|(path, text)| Difference { path, old: Some(text), new: None }));
    all.retain(|one| one.old != one.new);
    all
}

/// Swaps the whole folder in one step, unless it is up to date.
pub fn replace(directory: &Path, files: &Files) -> Result<Changes> {
    let _lock = Lock::acquire("output")?;
    let (old, new, scratch) = (present(directory)?, wanted(directory, files)?, draft_of(directory));
    let _ = fs::remove_dir_all(&scratch);
    let write = || -> io::Result<()> {
        let staged = scratch.join("new");
        for (path, text) in &new {
            let file = staged.join(path);
            fs::create_dir_all(parent(&file))?;
            // A link keeps an unchanged file's time, so cargo does not rebuild for it.
            if old.get(path) != Some(text) || fs::hard_link(directory.join(path), &file).is_err() {
                fs::write(&file, text)?;
            }
        }
        exchange(&staged, directory, &scratch.join("old"))
    };
    let written = if old == new { Ok(()) } else { write() };
    let _ = fs::remove_dir_all(&scratch);
    written.map_err(|cause| Error::io("replace", directory, cause))?;
    Ok(Changes { is_first: old.is_empty(), differences: compare(old, new) })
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
