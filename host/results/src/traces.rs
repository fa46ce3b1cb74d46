//! Reading `probes.csv` back, which may still be growing: whole, or thinned for a page.

use crate::cannot;
use crate::folder::PROBES;
use crate::thinning::Thinned;
use nernst_pages::packed;
use nernst_runtime::Column;
use nernst_sdk::{Error, Result};
use serde_json::{Value, json};
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// A page shows this many of the traces that one probe has in a population, and this many samples in all.
const MOST_CELLS: usize = 8;
const MOST_SAMPLES: usize = 300_000;

/// The rows of a table, from where the last reading ended.
struct Rows {
    path: PathBuf,
    /// With the time.
    columns: Vec<Column>,
    offset: u64,
    line: usize,
}

fn column(heading: &str) -> Option<Column> {
    let (name, unit) = heading.strip_suffix(')')?.split_once(" (")?;
    Some(Column { name: name.into(), unit: unit.into() })
}

impl Rows {
    fn open(folder: &Path) -> Result<Self> {
        let mut rows = Self { path: folder.join(PROBES), columns: Vec::new(), offset: 0, line: 1 };
        let mut heading = Vec::new();
        rows.offset = rows.reader()?.read_until(b'\n', &mut heading).map_err(|error| rows.unreadable(error))? as u64;
        let heading = String::from_utf8_lossy(&heading);
        let columns: Option<Vec<_>> =
            heading.trim_start_matches('\u{feff}').trim_end().split(',').map(column).collect();
        rows.columns = columns.ok_or_else(|| rows.altered())?;
        Ok(rows)
    }

    fn unreadable(&self, cause: std::io::Error) -> Error {
        Error::refused(cannot("read", &self.path, cause).message)
    }

    fn altered(&self) -> Error {
        let (path, line) = (self.path.display(), self.line);
        Error::located(format!("{path}:{line}: this is not as the run wrote it; run its resolved.toml afresh"))
    }

    fn reader(&self) -> Result<impl BufRead + use<>> {
        let mut file = File::open(&self.path).map_err(|error| self.unreadable(error))?;
        file.seek(SeekFrom::Start(self.offset)).map_err(|error| self.unreadable(error))?;
        Ok(BufReader::with_capacity(1 << 16, file))
    }

    /// Shows `visit` each new whole row, with the values of the columns that are `wanted`.
    fn read(&mut self, wanted: &[bool], mut visit: impl FnMut(&[f64])) -> Result<()> {
        let (mut reader, mut text, mut values) = (self.reader()?, String::new(), Vec::new());
        while reader.read_line(&mut text).map_err(|error| self.unreadable(error))? > 0 && text.ends_with('\n') {
            (self.offset, self.line) = (self.offset + text.len() as u64, self.line + 1);
            let mut cells = text.trim_end().split(',');
            for &is_wanted in wanted.iter().filter(|_| text.len() > 2) {
                let cell = cells.next().ok_or_else(|| self.altered())?;
                values.extend(is_wanted.then(|| cell.parse::<f64>()).transpose().map_err(|_| self.altered())?);
            }
            if !values.is_empty() {
                visit(&values);
            }
            values.clear();
            text.clear();
        }
        Ok(())
    }
}

/// A run's table of traces: its columns, the time first, and its values row by row.
pub fn read_table(folder: &Path) -> Result<(Vec<Column>, Vec<f64>)> {
    let (mut rows, mut values) = (Rows::open(folder)?, Vec::new());
    rows.read(&vec![true; rows.columns.len()], |row| values.extend_from_slice(row))?;
    Ok((rows.columns, values))
}

/// A run's traces, thinned. Its memory does not grow with the length of the run.
pub struct Traces {
    rows: Rows,
    wanted: Vec<bool>,
    thinned: Vec<Thinned>,
}

impl Traces {
    pub fn open(folder: &Path) -> Result<Self> {
        let rows = Rows::open(folder)?;
        let probe = |column: &Column| column.name.split('.').next().map(str::to_owned);
        let spread = |count: usize| {
            let chosen: Vec<_> = (0..MOST_CELLS).map(|k| k * (count - 1) / (MOST_CELLS - 1)).collect();
            (0..count).map(move |cell| chosen.contains(&cell))
        };
        let cells = rows.columns[1..].chunk_by(|a, b| probe(a) == probe(b)).flat_map(|cells| spread(cells.len()));
        let wanted: Vec<_> = [true].into_iter().chain(cells).collect();
        let count = wanted.iter().filter(|&&is_wanted| is_wanted).count() - 1;
        Ok(Self { rows, wanted, thinned: (0..count).map(|_| Thinned::new(MOST_SAMPLES / count)).collect() })
    }

    /// Reads the rows that have come since the last call, and gives the traces for a page.
    pub fn json(&mut self) -> Result<Value> {
        let thinned = &mut self.thinned;
        self.rows.read(&self.wanted, |row| {
            thinned.iter_mut().zip(&row[1..]).for_each(|(trace, &value)| trace.push(row[0], value));
        })?;
        let columns = self.rows.columns.iter().zip(&self.wanted).skip(1).filter(|(_, is_wanted)| **is_wanted);
        let trace = |((column, _), trace): ((&Column, _), &mut Thinned)| {
            let samples = trace.samples();
            let [times, values] = [0, 1].map(|part| packed::doubles(samples.iter().map(|sample| sample[part])));
            json!({ "name": column.name, "unit": column.unit, "times": times, "values": values })
        };
        let traces: Vec<_> = columns.zip(thinned).map(trace).collect();
        Ok(json!({ "omitted": self.wanted.len() - 1 - traces.len(), "traces": traces }))
    }
}
