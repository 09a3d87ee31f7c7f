//! From the bytes of a file to the fields of its lines.

/// Each of these starts a comment that runs to the end of the line.
const COMMENTS: [&str; 4] = ["#", "%", "!", "//"];

/// The text with `\n` between its lines, unless the bytes are not text.
///
/// Bytes that are not valid become U+FFFD, which does no harm in a comment and is no part of any number.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xfffd, unit));
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The fields of a line, without its comment.
pub(super) fn fields(line: &str) -> Vec<&str> {
    let line = &line[..COMMENTS.iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len())];
    // A byte-order mark and the end-of-file mark of DOS count as space.
    let parts = |c: char| c.is_whitespace() || matches!(c, ';' | '"' | '\u{feff}' | '\u{1a}');
    let words: Vec<&str> = line.split(parts).filter(|word| !word.is_empty()).collect();
    // Commas are decimal in a line that something else separates.
    let decimal = match &words[..] {
        [] | [_] => false,
        [before @ .., last] => !before.iter().any(|word| word.contains(',')) && last.trim_matches(',') == *last,
    };
    if decimal || line.contains(';') {
        return words;
    }
    words.iter().flat_map(|word| word.split(',')).filter(|field| !field.is_empty()).collect()
}

/// A number, which may have a decimal comma, Fortran's exponent or a typographic minus.
pub(super) fn number(field: &str) -> Option<f64> {
    field.parse().or_else(|_| field.replace(',', ".").replace(['D', 'd'], "e").replace('−', "-").parse()).ok()
}

/// A whole number of at least 0, which may be written as `3.0e0`.
pub(super) fn whole(field: &str) -> Option<usize> {
    number(field).filter(|x| x.fract() == 0.0 && (0.0..usize::MAX as f64).contains(x)).map(|x| x as usize)
}

/// The start of a field in backticks, safe to print.
pub(super) fn shown(field: &str) -> String {
    let start: String = field.chars().take(32).collect();
    format!("`{}{}`", start.escape_debug(), if start.len() < field.len() { "..." } else { "" })
}
