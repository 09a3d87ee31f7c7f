//! Splits PTX into words, strings and punctuation.

use super::Operand;

/// A piece of the text and the line that it is on.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub line: u32,
}

/// All tokens of `text`, without its comments. Dots belong to words, so an opcode is one token.
pub fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    while let Some(first) = text.chars().next() {
        let through = |end: &str, from: usize| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
        let (length, keep) = match first {
            '/' if text.starts_with("//") => (through("\n", 2), false),
            '/' if text.starts_with("/*") => (through("*/", 2), false),
            '"' => (through("\"", 1), true),
            _ if is_word(first) => (word_length(text), true),
            _ => (first.len_utf8(), !first.is_whitespace()),
        };
        let (piece, rest) = text.split_at(length);
        if keep {
            tokens.push(Token { text: piece, line });
        }
        line += piece.matches('\n').count() as u32;
        text = rest;
    }
    tokens
}

/// Whether a character can be part of a name, an opcode or a number.
pub fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '$' | '%' | '.')
}

fn word_length(text: &str) -> usize {
    let length = text.find(|character| !is_word(character)).unwrap_or(text.len());
    // Modifiers such as `.L1::evict_last` hold a double colon.
    text[length..].strip_prefix("::").map_or(length, |rest| length + 2 + word_length(rest))
}

/// Reads a literal without a sign.
pub fn number(text: &str) -> Option<Operand<'static>> {
    let digits = |digits: &str, radix| u64::from_str_radix(digits.trim_end_matches('U'), radix).ok();
    match text.split_at_checked(2) {
        Some(("0x" | "0X" | "0f" | "0F", rest)) => digits(rest, 16).map(Operand::Bits),
        Some(("0d" | "0D", rest)) => digits(rest, 16).map(|bits| Operand::Double(f64::from_bits(bits))),
        Some(("0b" | "0B", rest)) => digits(rest, 2).map(Operand::Bits),
        _ if text.contains('.') => text.parse().ok().map(Operand::Double),
        _ => digits(text, if text.starts_with('0') { 8 } else { 10 }).map(Operand::Bits),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_vanish_and_lines_are_counted() {
        let found = tokens("a: // b\n/* c\n */ ld.L1::no_allocate \"x // y\";");
        let found: Vec<_> = found.iter().map(|token| (token.text, token.line)).collect();
        assert_eq!(found, [("a", 1), (":", 1), ("ld.L1::no_allocate", 3), ("\"x // y\"", 3), (";", 3)]);
    }

    #[test]
    fn literals_are_read_in_every_base() {
        for (text, bits) in [("0", 0), ("10U", 10), ("0x1F", 31), ("017", 15), ("0b101", 5), ("0f3F800000", 127 << 23)]
        {
            assert_eq!(number(text), Some(Operand::Bits(bits)), "{text}");
        }
        assert_eq!(number("0d4000000000000000"), Some(Operand::Double(2.0)));
        assert_eq!(number("12z"), None);
    }
}
