//! Bytes to text, however an editor saved them.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Result};

const MAX_MEGABYTES: usize = 4;

/// The text, with `\n` ending its lines.
pub fn read(source: impl Read) -> Result<String> {
    let (mut bytes, limit) = (Vec::new(), MAX_MEGABYTES << 20);
    source
        .take(limit as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Diagnostic::new(format!("cannot read the file: {error}")))?;
    if bytes.len() > limit {
        return Err(Diagnostic::new(format!("the file is larger than {MAX_MEGABYTES} MB")));
    }
    // Outside comments and names only ASCII means anything, so a wrong guess of code page changes no answer.
    let unmarked: &Encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let (text, ..) = unmarked.decode(&bytes);
    if text.contains('\0') {
        return Err(Diagnostic::new("this is not a text file, or is UTF-16 without a byte-order mark")
            .help("save it as UTF-8"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
