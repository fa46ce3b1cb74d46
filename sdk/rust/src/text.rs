//! Reading text files as people save them, and helping with misspelt names.

use std::io::{self, Read};
use std::path::Path;

/// Reads a text file of at most `limit` bytes; see [`decode`].
pub fn read(path: &Path, limit: u64) -> io::Result<String> {
    let file = std::fs::File::open(path)?;
    let too_large = || io::Error::other(format!("it is larger than the limit of {} MB", limit as f64 / 1e6));
    if file.metadata()?.len() > limit {
        return Err(too_large());
    }
    // A pipe or a device has no length to go by.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(decode(&bytes)) }
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and ends every line with `\n`. A byte that is
/// not valid UTF-8 is taken as Latin-1, which reads `µ`, `°` and `²` rightly and is harmless in a comment.
pub fn decode(bytes: &[u8]) -> String {
    let wide = |from: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| from(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let widest = |from: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&quad| char::from_u32(from(quad)));
        units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let text: String = match bytes {
        [0xff, 0xfe, 0, 0, ..] => widest(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => widest(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => bytes.utf8_chunks().fold(String::with_capacity(bytes.len()), |mut text, chunk| {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            text
        }),
    };
    // Ctrl-Z ends files that come from DOS.
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}

/// The known name that `name` most likely misspells.
pub fn nearest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    let name = name.chars().take(200).collect::<String>().to_lowercase();
    let scored = known.into_iter().map(|candidate| {
        let other = candidate.as_ref().to_lowercase();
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
            windows.chars().map(|c| c as u8).collect(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ] {
            assert_eq!(decode(&bytes), clean);
        }
    }

    #[test]
    fn suggests_a_near_name_or_lists_them() {
        assert_eq!(suggest("lenght", ["radius", "length"]), "did you mean `length`?");
        assert_eq!(suggest("zzz", ["radius", "length"]), "choose from `radius`, `length`");
    }
}
