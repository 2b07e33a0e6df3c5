//! From a file's bytes to its text, however an editor saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::UnicodeNormalization;

use super::limits::MAX_FILE_BYTES;
use crate::error::{Error, Result};

/// A byte-order mark, a zero-width space, a word joiner, a soft hyphen, and the marks of direction.
const INVISIBLE: [char; 6] = ['\u{feff}', '\u{200b}', '\u{2060}', '\u{ad}', '\u{200e}', '\u{200f}'];

pub fn read_text(path: &Path) -> Result<String> {
    read_at_most(path, MAX_FILE_BYTES, "model")
}

/// `kind` is what errors call such a file.
pub fn read_at_most(path: &Path, most: usize, kind: &str) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::io("read", path, cause))?;
    if bytes.len() > most {
        return Err(Error::io("read", path, format!("a {kind} file is limited to {most} bytes")));
    }
    let (text, encoding, malformed) = guess_encoding(&bytes).decode(&bytes);
    if malformed {
        return Err(Error::io("read", path, format!("it is not valid {}", encoding.name())).help("save it as UTF-8"));
    }
    Ok(text.into_owned())
}

/// A byte-order mark, which `decode` honours, overrides this guess.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            detector.guess(None, Utf8Detection::Deny)
        }
    }
}

/// Text that looks the same reads the same, whatever system or web page it came from.
pub fn as_it_looks(text: &str) -> String {
    let visible = text.replace("\r\n", "\n").replace('\r', "\n").replace(INVISIBLE, "");
    visible.nfc().map(|c| if c.is_whitespace() && !c.is_ascii() { ' ' } else { c }).collect()
}
