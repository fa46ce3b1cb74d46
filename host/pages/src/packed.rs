//! Arrays of numbers as a page's data holds them; `web/packed.js` is the other half.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

fn pack<const N: usize>(kind: &str, items: impl Iterator<Item = [u8; N]>) -> Value {
    json!({ "type": kind, "data": BASE64_STANDARD.encode(items.collect::<Vec<_>>().as_flattened()) })
}

pub fn doubles(values: impl IntoIterator<Item = f64>) -> Value {
    pack("f64", values.into_iter().map(f64::to_le_bytes))
}

pub fn singles(values: impl IntoIterator<Item = f32>) -> Value {
    pack("f32", values.into_iter().map(f32::to_le_bytes))
}

pub fn indices(values: &[u32]) -> Value {
    if values.iter().all(|&index| u16::try_from(index).is_ok()) {
        pack("u16", values.iter().map(|&index| (index as u16).to_le_bytes()))
    } else {
        pack("u32", values.iter().copied().map(u32::to_le_bytes))
    }
}

/// Values to 16 bits of their range, which is finer than any picture. The last level stands for all that is not finite.
pub fn levels(values: &[f32]) -> Value {
    let finite = values.iter().filter(|value| value.is_finite());
    let [low, high] = finite.fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)]);
    let step = (f64::from(high) - f64::from(low)).max(0.0) / f64::from(u16::MAX - 1);
    let (low, scale) = (f64::from(low), step.recip());
    let level =
        |&value: &f32| if value.is_finite() { ((f64::from(value) - low) * scale + 0.5) as u16 } else { u16::MAX };
    let mut packed = pack("u16", values.iter().map(level).map(u16::to_le_bytes));
    (packed["low"], packed["step"]) = (low.into(), step.into());
    packed
}
