//! Text from the bytes of a file, in whichever encoding it was saved.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, with one kind of line end. Bytes that are not UTF-8 are read as Windows-1252, which
/// holds Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> String {
    // A config or a table starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
    let text: String = match bytes {
        [0, 1..=127, ..] | [0xfe, 0xff, ..] => UTF_16BE.decode(bytes).0.into(),
        [1..=127, 0, ..] | [0xff, 0xfe, ..] => UTF_16LE.decode(bytes).0.into(),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0])
            .collect(),
    };
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}
