//! A folder that holds nothing but our output.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use super::{parent, read, wanted};
use crate::emit::Files;
use crate::error::{Error, Result};
use crate::lock::Lock;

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

/// A file's path, its text if it is there, and its text if it should be.
pub type Difference = (String, Option<String>, Option<String>);

/// Every file that is stale, missing or stray.
pub fn differences(directory: &Path, files: &Files) -> Result<Vec<Difference>> {
    let _lock = Lock::acquire("output")?;
    let (mut old, new) = (present(directory)?, wanted(directory, files)?);
    let mut all: Vec<Difference> =
        new.into_iter().map(|(path, text)| (path.clone(), old.remove(&path), Some(text))).collect();
    all.extend(old.into_iter().map(|(path, text)| (path, Some(text), None)));
    all.retain(|(_, old, new)| old != new);
    Ok(all)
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
