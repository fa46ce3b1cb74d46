//! A CSV file of cases, as spreadsheets save it.

use crate::cases::{Cases, MOST_CASES, check_size};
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

/// What parts the cells, to judge by the row of headings. Tabs beside commas are only padding.
fn separator(head: &str) -> u8 {
    let has_tabs =
        if head.contains(',') { head.split(',').any(|cell| cell.trim().contains('\t')) } else { head.contains('\t') };
    match () {
        () if head.contains(';') => b';',
        () if has_tabs => b'\t',
        () if head.contains('|') => b'|',
        () => b',',
    }
}

/// Whether a cell starts with a number in which `mark` may as well part thousands as decimals.
fn may_be_thousands(cell: &str, mark: char) -> bool {
    let Some((whole, rest)) = cell.trim_start_matches(['-', '−', '+']).split_once(mark) else { return false };
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    let has_exponent = after.starts_with(['e', 'E']);
    whole.len() <= 3
        && whole.parse().is_ok_and(|whole: u16| whole > 0)
        && rest.len() - after.len() == 3
        && !has_exponent
}

/// The cell with a point for its decimal comma, if it is a quantity that has one.
fn pointed(cell: &str) -> Option<String> {
    cell.contains(',').then(|| cell.replacen(',', ".", 1)).filter(|pointed| quantity(pointed).is_some())
}

/// A cell as a model would have it. `doubtful` is the mark that may part thousands in this file.
fn value(cell: &str, unit: &str, doubtful: Option<char>) -> Result<Option<String>, String> {
    let pointed = pointed(cell);
    let number = quantity(pointed.as_deref().unwrap_or(cell));
    let is_grouped = || {
        let bare = cell.replace([',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}'], "");
        cell.starts_with(|c: char| c.is_ascii_digit() || c == '-') && bare.parse::<i64>().is_ok()
    };
    match doubtful.filter(|&mark| number.is_some() && may_be_thousands(cell, mark)) {
        Some(',') => Err(format!(
            "`{cell}` may have a decimal comma or a thousands mark; write it with a point, or with neither"
        )),
        Some(_) => Err(format!(
            "`{cell}` may have a decimal point or a thousands mark, since other cells have decimal commas; write it \
             with a comma, or with neither"
        )),
        None if number.is_some() && cell.starts_with('(') => {
            Err(format!("`{cell}` may be how a spreadsheet shows a negative number; write a sign, and no brackets"))
        }
        None if number.is_none() && !unit.is_empty() && is_grouped() => {
            Err(format!("`{cell}` is not one number; write it without thousands marks"))
        }
        None => {
            let (cell, is_bare) = (pointed.as_deref().unwrap_or(cell), number.is_some_and(|(_, own)| own.is_empty()));
            Ok((!cell.is_empty())
                .then(|| if is_bare && !unit.is_empty() { format!("{cell} {unit}") } else { cell.into() }))
        }
    }
}

/// Each row is a case. An empty cell leaves the model's own value.
pub(crate) fn read(path: &Path) -> Result<Cases> {
    let name = path.display().to_string();
    let text =
        text::read(path, LARGEST_FILE).map_err(|error| Error::refused(format!("cannot read {name}: {error}")))?;
    parse(&text, &name)
}

/// The cases in the text of the file `name`.
pub(crate) fn parse(text: &str, name: &str) -> Result<Cases> {
    let is_blank = |line: &str| line.trim_matches([',', ';', '\t', ' ', '"']).is_empty();
    let is_passed_over = |line: &str| is_blank(line) || line.starts_with("sep=") || line.starts_with('#');
    let mut lines = text.lines().filter(|line| !is_passed_over(line));
    let head = lines.next().unwrap_or_default();
    let separator = separator(head);
    let columns = head.split(char::from(separator)).filter(|heading| !heading.is_empty()).count();
    check_size(lines.take(MOST_CASES + 1).count(), columns).map_err(|error| error.within(name))?;
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Where commas part the cells a decimal mark is a point, and where semicolons do it is most often a comma.
    let has_decimal_commas = || {
        let mut records = reader.from_reader(text.as_bytes()).into_records().flatten();
        text.contains(',') && records.any(|record| record.iter().any(|cell| pointed(cell).is_some()))
    };
    let doubtful = if separator == b';' { has_decimal_commas().then_some('.') } else { Some(',') };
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
            let may_be_decimals = separator == b',' && cell.starts_with(|c: char| c.is_ascii_digit());
            let hint = if may_be_decimals { ", and a number with a decimal comma must be in quotes" } else { "" };
            return Err(refuse(format!("`{cell}` stands under no heading; the first row must name each column{hint}")));
        }
        let named = headings.iter().enumerate().filter(|(_, (name, _))| !name.is_empty());
        let cells = named.map(|(column, (_, unit))| value(record.get(column).unwrap_or_default(), unit, doubtful));
        rows.push(cells.collect::<Result<_, _>>().map_err(refuse)?);
    }
    if rows.is_empty() {
        return Err(Error::refused(format!("{name} has no cases; it needs a row of names, and a row for each case")));
    }
    Ok(Cases { names: headings.into_iter().map(|(name, _)| name).filter(|name| !name.is_empty()).collect(), rows })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 300, ..Default::default() })]

        #[test]
        fn a_table_reads_the_same_in_every_dialect(
            rows in prop::collection::vec((-999..999i32, prop::option::of("[a-z][a-z ,;]{0,5}[a-z]")), 1..8),
            (separator, mark) in prop::sample::select(vec![(',', "."), (',', ","), (';', ","), (';', "."), ('\t', ",")]),
            top in "(# a note\n|\n|sep=;\n)?",
        ) {
            let number = |quarters: i32| (f64::from(quarters) / 4.0).to_string();
            let line = |(quarters, word): &(i32, Option<String>)| {
                format!("\"{}\"{separator}\"{}\"\n", number(*quarters).replace('.', mark), word.clone().unwrap_or_default())
            };
            let text = format!("{top}radius (µm){separator} kind\n{}{separator}\n", rows.iter().map(line).collect::<String>());
            let expected = rows.iter().map(|(quarters, word)| vec![Some(format!("{} µm", number(*quarters))), word.clone()]);
            let cases = parse(&text, "rows.csv").unwrap();
            prop_assert_eq!(cases.names, ["radius", "kind"]);
            prop_assert_eq!(cases.rows, expected.collect::<Vec<_>>());
        }
    }
}
