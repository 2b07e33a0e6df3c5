//! From a file's bytes to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const MAX_TABLE_BYTES: u64 = 64 << 20;

/// The text, with `\n` line ends. A byte-order mark overrides the guess at its encoding.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes));
    read.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= max_bytes,
        "{}: the file is larger than the limit of {max_bytes} bytes",
        path.display()
    );
    ensure!(!bytes.starts_with(b"PK\x03\x04"), "{}: this is a workbook or archive; save it as text", path.display());
    let encoding = match bytes[..] {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(&bytes).is_ok() => UTF_8,
        // Only ASCII carries meaning in these files, so any code page will do.
        _ => WINDOWS_1252,
    };
    let text = encoding.decode(&bytes).0;
    ensure!(!text.contains('\0'), "{}: this is not a text file", path.display());
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
