//! Bytes to text, in the encodings that people save files in.

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// What old DOS editors put after the last line.
const END_MARK: char = '\x1a';
/// How many bytes are looked at for the zeros of UTF-16.
const SAMPLE: usize = 512;

/// A failure reads well after the file's name.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    if matches!(bytes, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
        return Err("is in UTF-32, which Ambit does not read; save it as UTF-8".to_owned());
    }
    let marked = Encoding::for_bom(bytes).map(|it| it.0);
    let encoding = marked
        .or_else(|| unmarked_utf16(bytes))
        .unwrap_or_else(|| guess(bytes));
    Ok(encoding
        .decode(bytes)
        .0
        .trim_end_matches(END_MARK)
        .to_owned())
}

/// Code is mostly ASCII, so every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(SAMPLE)].chunks_exact(2);
    let is_high = |at: usize| {
        2 * pairs
            .clone()
            .filter(|pair| pair[at] == 0 && pair[1 - at] != 0)
            .count()
            > pairs.len()
    };
    [UTF_16BE, UTF_16LE]
        .into_iter()
        .enumerate()
        .find(|it| is_high(it.0))
        .map(|it| it.1)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    if str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    // A stray byte from another editor does not change what the rest is.
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        let wide = chunk.valid().chars().filter(|it| !it.is_ascii()).count();
        (valid + wide, invalid + chunk.invalid().len())
    });
    if valid > 2 * invalid {
        return UTF_8;
    }
    // In Shift-JIS and its kin, a character's second byte may look like a backslash. Encodings of
    // one byte differ in no way that matters to C.
    let mut detector = EncodingDetector::new();
    detector.feed(bytes, true);
    Some(detector.guess(None, false))
        .filter(|it| !it.is_single_byte())
        .unwrap_or(WINDOWS_1252)
}
