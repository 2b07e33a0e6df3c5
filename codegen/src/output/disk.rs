//! Reads files as git may have left them, and replaces one in a single step.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::emit::Files;
use crate::error::{Error, Result};

/// By path within a folder.
pub type Texts = BTreeMap<String, String>;

pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// With the line ends that we write, whatever git has made of them. `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).replace("\r\n", "\n"))),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(Error::io("read", path, cause)),
    }
}

/// What `directory` should hold.
pub fn wanted(directory: &Path, files: &Files) -> Result<Texts> {
    let mut texts = files.texts.clone();
    for (path, stamp) in &files.kept_if_stamped {
        texts.extend(
            read(&directory.join(path))?.filter(|text| text.starts_with(stamp)).map(|text| (path.clone(), text)),
        );
    }
    Ok(texts)
}

/// Where the next version of `path` is put together. It is always the same, so a later run finds what a killed one left.
pub fn draft_of(path: &Path) -> PathBuf {
    let name: OsString =
        [".".as_ref(), path.file_name().unwrap_or_default(), ".koopman-draft".as_ref()].into_iter().collect();
    parent(path).join(name)
}

/// A complete copy beside its place, which one rename puts there. Dropped before that, it is removed.
/// Two runs would share its name, so they take the lock on output first.
pub struct Draft {
    path: PathBuf,
}

impl Draft {
    pub fn new(path: &Path, text: &str) -> Result<Self> {
        let draft = Self { path: path.to_owned() };
        let write = || {
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            fs::create_dir_all(parent(path))?;
            Self::discard(path);
            fs::File::create_new(draft_of(path))?.write_all(text.as_bytes())
        };
        write().map(|()| draft).map_err(|cause| Error::io("write", path, cause))
    }

    pub fn commit(self) -> Result<()> {
        fs::rename(draft_of(&self.path), &self.path).map_err(|cause| Error::io("write", &self.path, cause))
    }

    /// Removes any draft of `path`.
    pub fn discard(path: &Path) {
        let _ = fs::remove_file(draft_of(path));
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        Self::discard(&self.path);
    }
}
