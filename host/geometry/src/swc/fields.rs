//! Cutting the lines of an SWC file into fields, however a program or a spreadsheet has parted them.

use super::{SwcError, SwcErrorKind};
use std::borrow::Cow;

pub(super) const COLUMNS: usize = 7;

fn cut(data: &str, commas_part: bool) -> impl Iterator<Item = &str> + Clone {
    let parts = data.split(move |c: char| c.is_whitespace() || c == ';' || c == '"' || c == ',' && commas_part);
    parts.filter(|field| !field.is_empty())
}

/// Whether a comma in this number may as well part thousands as decimals.
fn may_be_thousands(field: &str) -> bool {
    let groups = field.trim_start_matches('-').split_once(',');
    groups.is_some_and(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
}

/// The fields of a line as Rust reads numbers, and whether commas part them or else lie within them.
fn fields(data: &str) -> (Result<[Cow<'_, str>; COLUMNS], usize>, bool) {
    // Quotes round each field of `"1","2"` leave its commas standing alone.
    let whole = || cut(data, false).filter(|field| *field != ",").map(|field| field.trim_matches(','));
    let has_decimal_commas = data.contains(',') && (data.contains(';') || whole().count() == COLUMNS);
    let mut found =
        cut(data, !has_decimal_commas).map(|field| field.trim_matches(',')).filter(|field| !field.is_empty());
    let count = found.clone().count();
    let plain = |_| match found.next().unwrap_or_default() {
        field if field.is_ascii() => Cow::Borrowed(field),
        field => Cow::Owned(field.replace(['−', '–'], "-")),
    };
    (if count == COLUMNS { Ok(std::array::from_fn(plain)) } else { Err(count) }, has_decimal_commas)
}

/// Whether a line above the samples is a title or the names of the columns.
fn is_heading(data: &str) -> Result<bool, SwcErrorKind> {
    let (words, is_number) = (cut(data, true), |word: &str| word.parse::<f64>().is_ok());
    let (count, numbers) = (words.clone().count(), words.clone().filter(|word| is_number(word)).count());
    let column = |name: &str| words.clone().position(|word| word.eq_ignore_ascii_case(name));
    if count == COLUMNS && numbers == 0 && column("x").zip(column("z")).is_some_and(|columns| columns != (2, 4)) {
        return Err(SwcErrorKind::OtherOrder);
    }
    Ok(2 * numbers <= count && !words.clone().next().is_some_and(is_number))
}

/// Gives `read` the fields of each sample, and the number of its line.
pub(super) fn each_sample(
    text: &str,
    mut read: impl FnMut([&str; COLUMNS], usize) -> Result<(), SwcErrorKind>,
) -> Result<(), SwcError> {
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
    // The first number whose comma may part thousands, and whether others show that commas mark decimals.
    let (mut doubt, mut is_settled, mut has_begun) = (None, false, false);
    for (content, line) in lines.zip(1..) {
        let (data, fault) = (content.split('#').next().unwrap_or_default(), |kind| SwcError { line, kind });
        if cut(data, true).next().is_none() || !has_begun && is_heading(data).map_err(fault)? {
            continue;
        }
        has_begun = true;
        let (fields, has_decimal_commas) = fields(data);
        let mut fields = fields.map_err(|count| fault(SwcErrorKind::FieldCount(count)))?;
        // Only the coordinates and the radius have decimals.
        for field in fields[2..6].iter_mut().filter(|field| has_decimal_commas && field.contains(',')) {
            if may_be_thousands(field) {
                doubt.get_or_insert_with(|| fault(SwcErrorKind::DoubtfulComma(field.to_string())));
            } else {
                is_settled = true;
            }
            *field = field.replace(',', ".").into();
        }
        read(fields.each_ref().map(|field| &**field), line).map_err(fault)?;
    }
    doubt.filter(|_| !is_settled).map_or(Ok(()), Err)
}
