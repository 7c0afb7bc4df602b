//! Character references, as HTML reads them.

use html5ever::data::{C1_REPLACEMENTS, NAMED_ENTITIES};

pub(super) fn decode_into(out: &mut String, text: &str, is_attribute: bool) {
    let mut rest = text;
    while let Some(at) = memchr::memchr(b'&', rest.as_bytes()) {
        out.push_str(&rest[..at]);
        rest = &rest[at + 1..];
        let found = match rest.strip_prefix('#') {
            Some(digits) => numeric(digits).map(|(code, length)| ((code, 0), length + 1)),
            None => named(rest, is_attribute),
        };
        let ((first, second), length) = found.unwrap_or((('&'.into(), 0), 0));
        out.extend([first, second].into_iter().filter(|code| *code > 0).filter_map(char::from_u32));
        rest = &rest[length..];
    }
    out.push_str(rest);
}

/// The code point, and the bytes that spell it.
fn numeric(text: &str) -> Option<(u32, usize)> {
    let (digits, radix) = text.strip_prefix(['x', 'X']).map_or((text, 10), |digits| (digits, 16));
    let count = digits.find(|c: char| !c.is_digit(radix)).unwrap_or(digits.len());
    let code = match u32::from_str_radix(&digits[..count], radix) {
        _ if count == 0 => return None,
        Ok(code @ 0x80..0xA0) => C1_REPLACEMENTS[code as usize - 0x80].map_or(code, u32::from),
        Ok(code @ 1..) if char::from_u32(code).is_some() => code,
        _ => char::REPLACEMENT_CHARACTER.into(),
    };
    Some((code, text.len() - digits.len() + count + usize::from(digits[count..].starts_with(';'))))
}

/// The longest name that `text` starts with. The table also has each name's beginnings, as zeros.
fn named(text: &str, is_attribute: bool) -> Option<((u32, u32), usize)> {
    let beginnings = (1..).map_while(|end| Some((*NAMED_ENTITIES.get(text.get(..end)?)?, end)));
    let (codes, length) = beginnings.filter(|((first, _), _)| *first != 0).last()?;
    // `&copy=1` in a URL is a parameter.
    let is_parameter = !text[..length].ends_with(';')
        && text[length..].starts_with(|c: char| c == '=' || c.is_ascii_alphanumeric());
    (!(is_attribute && is_parameter)).then_some((codes, length))
}
