//! Reading the numbers of a Gmsh file, as text or as bytes.

use super::GmshError;
use std::str::FromStr;

pub(super) type Result<T> = std::result::Result<T, GmshError>;

pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Whether numbers are stored as little-endian bytes.
    pub binary: bool,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, binary: false }
    }

    pub fn fault<T>(&self, message: impl Into<String>) -> Result<T> {
        let line = (!self.binary)
            .then(|| 1 + self.bytes[..self.at.saturating_sub(1)].iter().filter(|&&byte| byte == b'\n').count());
        Err(GmshError { line, message: message.into() })
    }

    /// The bytes up to the next for which `ends` holds, after any blank space. Empty at the end of the file.
    fn until(&mut self, ends: fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.bytes[self.at..].trim_ascii_start();
        let found = rest.split(ends).next().unwrap_or_default();
        self.at = self.bytes.len() - rest.len() + found.len();
        found
    }

    /// The rest of the line or else the next that is not blank, and its line feed.
    pub fn line(&mut self) -> &'a str {
        let line = self.until(|&byte| byte == b'\n');
        self.at = (self.at + 1).min(self.bytes.len());
        std::str::from_utf8(line).unwrap_or("\u{fffd}").trim()
    }

    /// Moves past the end of a section.
    pub fn skip_section(&mut self, name: &str) -> Result<()> {
        let end = format!("$End{name}");
        match self.bytes[self.at..].windows(end.len()).position(|window| window == end.as_bytes()) {
            Some(offset) => self.at += offset + end.len(),
            None => return self.fault(format!("section ${name} has no {end}; the file is cut short")),
        }
        Ok(())
    }

    /// A number that is text even in a binary file.
    pub fn text<T: FromStr>(&mut self) -> Result<T> {
        let word = String::from_utf8_lossy(self.until(u8::is_ascii_whitespace));
        word.parse().or_else(|_| match word.chars().take(40).collect::<String>().as_str() {
            "" => self.fault("the file is cut short"),
            word if word.replacen(',', ".", 1).parse::<f64>().is_ok() && word.contains(',') => {
                self.fault(format!("`{word}` has a comma; a Gmsh file has decimal points, and no thousands marks"))
            }
            word => self.fault(format!(
                "`{}` stands where another kind of number is due; is a line missing?",
                word.escape_debug()
            )),
        })
    }

    fn value<T: FromStr, const N: usize>(&mut self, from: fn([u8; N]) -> T) -> Result<T> {
        if !self.binary {
            return self.text();
        }
        let Some(&bytes) = self.bytes[self.at..].first_chunk() else { return self.fault("the file is cut short") };
        self.at += N;
        Ok(from(bytes))
    }

    pub fn int(&mut self) -> Result<i32> {
        self.value(i32::from_le_bytes)
    }

    pub fn size(&mut self) -> Result<u64> {
        self.value(u64::from_le_bytes)
    }

    pub fn real(&mut self) -> Result<f64> {
        self.value(f64::from_le_bytes)
    }

    pub fn point(&mut self) -> Result<[f64; 3]> {
        let point = [self.real()?, self.real()?, self.real()?];
        if point.iter().all(|x| x.is_finite()) { Ok(point) } else { self.fault("a node's coordinate is not finite") }
    }

    /// Reads `count` items. Nothing is reserved for them, since the count may be false.
    pub fn many<T>(&mut self, count: u64, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| item(self)).collect()
    }
}
