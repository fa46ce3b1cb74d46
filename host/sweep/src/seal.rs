//! Lines of JSON that show when they have been damaged.
//!
//! The first key of each is `check`: 16 digits of the SHA-256 of the object's text without that key.

use nernst_results::digest;
use serde::Serialize;
use serde::de::DeserializeOwned;

const OPENING: &str = r#"{"check":""#;

fn check(object: &str) -> String {
    digest(object.as_bytes())[..16].into()
}

pub(crate) fn sealed(object: &impl Serialize) -> String {
    let text = serde_json::json!(object).to_string();
    format!("{OPENING}{}\",{}\n", check(&text), &text[1..])
}

pub(crate) fn unsealed<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let (stored, rest) = str::from_utf8(line).ok()?.trim_end().strip_prefix(OPENING)?.split_once("\",")?;
    let text = format!("{{{rest}");
    (stored == check(&text)).then(|| serde_json::from_str(&text).ok())?
}
