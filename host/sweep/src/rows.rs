//! A CSV file of cases, as spreadsheets save it.

use crate::cases::Cases;
use crate::values::quantity;
use nernst_sdk::{Error, Result, text};
use std::path::Path;

const LARGEST_FILE: u64 = 256_000_000;

/// A heading is a name, perhaps with a unit in round or square brackets.
fn heading(text: &str) -> (String, String) {
    let split = text.strip_suffix([')', ']']).and_then(|inner| inner.split_once(['(', '[']));
    let (name, unit) = split.unwrap_or((text, ""));
    (name.trim().into(), unit.trim().into())
}

/// A cell as a model would have it.
fn value(cell: &str, unit: &str, separator: u8) -> Result<Option<String>, String> {
    let pointed = cell.replacen(',', ".", 1);
    let has_comma = cell.contains(',') && quantity(&pointed).is_some();
    // Where commas part the cells, a decimal mark is a point, and this may as well be a thousand as one.
    let digits =
        cell.split_once(',').map(|(whole, rest)| (whole, rest.chars().take_while(char::is_ascii_digit).count()));
    if has_comma
        && separator != b';'
        && digits.is_some_and(|(whole, count)| count == 3 && whole.trim_start_matches('-') != "0")
    {
        return Err(format!(
            "`{cell}` may have a decimal comma or a thousands mark; write it with a point, or with neither"
        ));
    }
    let cell = if has_comma { &pointed } else { cell };
    let is_bare = quantity(cell).is_some_and(|(_, own)| own.is_empty());
    Ok((!cell.is_empty()).then(|| if is_bare && !unit.is_empty() { format!("{cell} {unit}") } else { cell.into() }))
}

/// Each row is a case. An empty cell leaves the model's own value.
pub(crate) fn read(path: &Path) -> Result<Cases> {
    let name = path.display();
    let text =
        text::read(path, LARGEST_FILE).map_err(|error| Error::refused(format!("cannot read {name}: {error}")))?;
    let is_blank = |line: &str| line.trim_matches([',', ';', '\t', ' ', '"']).is_empty();
    let is_passed_over = |line: &str| is_blank(line) || line.starts_with("sep=") || line.starts_with('#');
    let head = text.lines().find(|line| !is_passed_over(line)).unwrap_or_default();
    let separator = [b';', b'\t', b'|'].into_iter().find(|&mark| head.contains(char::from(mark))).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut headings, mut rows) = (Vec::new(), Vec::new());
    for record in reader.from_reader(text.as_bytes()).records() {
        let record = record.map_err(|error| Error::refused(format!("cannot read {name}: {error}")))?;
        let line = record.position().map_or(0, csv::Position::line);
        let refuse = |cause: String| Error::located(format!("{name}:{line}: {cause}"));
        // A spreadsheet's errors start with `#` too, and must not pass for comments.
        let is_comment = record[0].starts_with("# ") || headings.is_empty() && record[0].starts_with('#');
        if record.iter().all(str::is_empty) || record[0].starts_with("sep=") || is_comment {
            continue;
        } else if headings.is_empty() {
            headings = record.iter().map(heading).collect();
            continue;
        }
        let is_stray = |(column, cell): &(usize, &str)| {
            !cell.is_empty() && headings.get(*column).is_none_or(|(name, _)| name.is_empty())
        };
        if let Some((_, cell)) = record.iter().enumerate().find(is_stray) {
            return Err(refuse(format!("`{cell}` stands under no heading; the first row must name each column")));
        }
        let named = headings.iter().enumerate().filter(|(_, (name, _))| !name.is_empty());
        let cells = named.map(|(column, (_, unit))| value(record.get(column).unwrap_or_default(), unit, separator));
        rows.push(cells.collect::<Result<_, _>>().map_err(refuse)?);
    }
    if rows.is_empty() {
        return Err(Error::refused(format!("{name} has no cases; it needs a row of names, and a row for each case")));
    }
    Ok(Cases { names: headings.into_iter().map(|(name, _)| name).filter(|name| !name.is_empty()).collect(), rows })
}
