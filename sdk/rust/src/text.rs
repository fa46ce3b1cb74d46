//! Reading text files as people save them, and helping with misspelt names.

use std::io::{self, Read};
use std::path::Path;

/// How files begin that are often taken for text.
const OTHER_FORMATS: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "it is a workbook, a document or a ZIP archive; save it as plain text or CSV"),
    (b"\xd0\xcf\x11\xe0", "it is an Excel or Word file; save it as plain text or CSV"),
    (b"{\\rtf", "it is rich text; save it as plain text"),
    (b"\x1f\x8b", "it is compressed; unpack it with gunzip"),
];

/// What Windows-1252 has at 0x80 to 0x9f, where Latin-1 has only control codes.
const WINDOWS_SIGNS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// Reads a text file of at most `limit` bytes; see [`decode`].
pub fn read(path: &Path, limit: u64) -> io::Result<String> {
    let file = std::fs::File::open(path)?;
    let too_large = || io::Error::other(format!("it is larger than the limit of {} MB", limit as f64 / 1e6));
    let size = file.metadata()?.len();
    if size > limit {
        return Err(too_large());
    }
    // Its bytes, its text, and that again with other line ends.
    crate::memory::ensure_room(3.0 * size as f64, "it", "use a smaller file")
        .map_err(|error| io::Error::other(error.message))?;
    // A pipe or a device has no length to go by.
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(io::Error::other(*what));
    }
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(decode(&bytes)) }
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with `\n`. A byte that is
/// not valid UTF-8 is taken as Windows-1252, which reads `µ`, `°`, `²` and `–` rightly and is harmless in a comment.
pub fn decode(bytes: &[u8]) -> String {
    let wide = |from: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| from(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let widest = |from: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&quad| char::from_u32(from(quad)));
        units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let legacy = |&byte: &u8| WINDOWS_SIGNS.chars().nth(byte.wrapping_sub(0x80).into()).unwrap_or(byte.into());
    let mut text: String = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => widest(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => widest(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => bytes.utf8_chunks().fold(String::with_capacity(bytes.len()), |mut text, chunk| {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(legacy));
            text
        }),
    };
    // Ctrl-Z ends files that come from DOS, and some programs pad theirs with zeros.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    for (old, new) in [("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains('\r') {
            text = text.replace(old, new);
        }
    }
    text
}

/// The known name that `name` most likely misspells.
pub fn nearest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    // Comparing two names takes the product of their lengths.
    let folded = |name: &str| name.chars().take(200).collect::<String>().to_lowercase();
    let name = folded(name);
    let scored = known.into_iter().map(|candidate| {
        let other = folded(candidate.as_ref());
        let extends = name.len().min(other.len()) > 2 && (other.contains(&name) || name.contains(&other));
        (strsim::normalized_damerau_levenshtein(&name, &other) + if extends { 0.3 } else { 0.0 }, candidate)
    });
    scored.filter(|(score, _)| *score >= 0.5).min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, candidate)| candidate)
}

/// The end of a message about an unknown name: the nearest known one, or else the list.
pub fn suggest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    const MOST_LISTED: usize = 24;
    let known: Vec<S> = known.into_iter().collect();
    if let Some(near) = nearest(name, &known) {
        return format!("did you mean `{}`?", near.as_ref());
    }
    let listed: Vec<_> = known.iter().take(MOST_LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
    match known.len() {
        0 => "there are none".into(),
        1..=MOST_LISTED => format!("choose from {}", listed.join(", ")),
        all => format!("choose from {} and {} more", listed.join(", "), all - MOST_LISTED),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let clean = "a = \"5 µm\"\nb = 1\n";
        let windows = clean.replace('\n', "\r\n");
        let utf16 = |text: &str, to: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to).collect::<Vec<_>>();
        let marked = format!("\u{feff}{windows}");
        for bytes in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            (clean.replace('\n', "\r\r\n") + "\0\0").into_bytes(),
            clean.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            windows.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ] {
            assert_eq!(decode(&bytes), clean);
        }
        assert_eq!(decode(b"\x80 \x965 \x9f \xb0C"), "€ –5 Ÿ °C");
    }

    #[test]
    fn suggests_a_near_name_or_lists_them() {
        assert_eq!(suggest("lenght", ["radius", "length"]), "did you mean `length`?");
        assert_eq!(suggest("zzz", ["radius", "length"]), "choose from `radius`, `length`");
    }
}
