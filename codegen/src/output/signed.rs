//! Files that people go on to edit. The last line holds a checksum, so a later run replaces one only while it is as written.

use std::path::{Path, PathBuf};

use super::disk::{Draft, read};
use super::single::resolved;
use crate::error::{Error, Result};
use crate::ir::Random;
use crate::lock::Lock;

const SIGNATURE: &str = "koopman-gen fit wrote this file. It will not replace it once it has been edited:";

/// A place that holds nothing, or only what an earlier run left.
pub struct Signed {
    path: PathBuf,
    /// What opens and closes a comment in it.
    comment: [&'static str; 2],
}

/// `text`, without the line that signed it.
pub fn unsigned(text: &str) -> String {
    text.split_inclusive('\n').filter(|line| !line.contains(SIGNATURE)).collect()
}

impl Signed {
    /// `taken` are the files that the run reads, or writes besides.
    pub fn new(given: &Path, comment: [&'static str; 2], taken: &[&Path]) -> Result<Self> {
        let place = Self { path: resolved(given), comment };
        let refusal = |cause: &str| Error::io("write", given, cause).help("nothing was changed; choose another path");
        if taken.iter().any(|other| resolved(other) == place.path) {
            return Err(refusal("this run needs that file too"));
        }
        if place.path.exists() && !place.path.is_file() {
            return Err(refusal("it is not a file"));
        }
        match read(&place.path)?.filter(|old| !old.trim().is_empty()) {
            Some(old) if !old.contains(SIGNATURE) => Err(refusal("a file is there that `fit` did not write")),
            Some(old) if old != place.signed(&unsigned(&old)) => Err(refusal("it has been edited")),
            _ => Ok(place),
        }
    }

    fn signed(&self, text: &str) -> String {
        let [open, close] = self.comment;
        format!("{text}{open} {SIGNATURE} {:016x}{close}\n", Random::keyed(text))
    }

    /// Writes each text, which ends in `\n`, with its own line ends. Every file is complete before any is moved into place.
    pub fn write_all(files: &[(&Self, &str, &str)]) -> Result<()> {
        let _lock = Lock::acquire("output")?;
        let draft = |&(place, text, line_end): &(&Self, &str, &str)| {
            // It may have been edited while the fit ran.
            Self::new(&place.path, place.comment, &[])?;
            Draft::new(&place.path, &place.signed(text).replace('\n', line_end))
        };
        let drafts: Vec<Draft> = files.iter().map(draft).collect::<Result<_>>()?;
        drafts.into_iter().try_for_each(Draft::commit)
    }
}
