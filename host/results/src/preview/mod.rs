//! `preview.bin`: the light record of fields that reports and the workbench draw.
//!
//! After a mark come the header's length and the header, in JSON, which holds the drawings and lists the fields. Then
//! come records, each a byte that says whether it is a snapshot or a row of the strips, a time, and single floats.

mod drawing;
mod reader;

pub use reader::Preview;

use crate::cannot;
use drawing::Drawing;
use nernst_runtime::{Layout, Readable, Sampling, Simulation};
use nernst_sdk::Result;
use serde_json::{Value, json};
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::PathBuf;

const MARK: &[u8] = b"nernst preview 1\n";
/// The size of a space-time map, and how many fields get one.
const STRIP_SITES: usize = 128;
const STRIP_ROWS: usize = 200;
const MOST_STRIPS: usize = 4;
/// The intervals between snapshots, and the values in all snapshots: as a report has them, and at most.
const REPORT_FRAMES: usize = 24;
const REPORT_VALUES: usize = 400_000;
const MOST_VALUES: usize = 5_000_000;
const FEWEST_FRAMES: usize = 3;

pub(crate) struct Writer {
    path: PathBuf,
    file: File,
    /// The bytes written, which always end a record.
    pub length: u64,
}

/// The drawings of the previewed fields' domains, and how each field is sampled.
fn plan(readable: &[Readable]) -> (Value, Vec<Sampling>) {
    let (mut drawings, mut domains) = (Vec::<(&str, Drawing)>::new(), Vec::new());
    let (mut fields, mut samplings) = (Vec::new(), Vec::<Sampling>::new());
    for (index, field) in readable.iter().enumerate().filter(|(_, field)| field.previewed) {
        let domain = drawings.iter().position(|(name, _)| *name == field.domain).unwrap_or(drawings.len());
        if domain == drawings.len() {
            let drawing = Drawing::new(&field.mesh);
            let mut described = drawing.json(&field.mesh);
            (described["name"], described["population"]) = (field.domain.as_str().into(), field.population.into());
            domains.push(described);
            drawings.push((&field.domain, drawing));
        }
        let Drawing { sites, cells, path, .. } = &drawings[domain].1;
        let snapshot = match field.layout {
            Layout::Domain => vec![0],
            Layout::Site => sites.clone(),
            Layout::Cell => cells.clone(),
        };
        let has_room = samplings.iter().filter(|sampling| !sampling.strip.is_empty()).count() < MOST_STRIPS;
        let count = if has_room && snapshot.len() > 1 && path.len() > 1 { path.len().min(STRIP_SITES) } else { 0 };
        let along: Vec<_> = (0..count).map(|k| k * (path.len() - 1) / (count - 1)).collect();
        fields.push(json!({
            "name": field.column.name, "unit": field.column.unit, "help": field.help,
            "domain": domain, "size": snapshot.len(), "along": along,
        }));
        let strip = along.iter().map(|&place| snapshot[path[place] as usize]).collect();
        samplings.push(Sampling { field: index, snapshot, strip });
    }
    (json!({ "domains": domains, "fields": fields }), samplings)
}

impl Writer {
    /// Has the simulation record a preview, unless it has no field to show. If the file was there before,
    /// [`Writer::cut`] must follow.
    pub fn open(path: PathBuf, simulation: &mut Simulation) -> Result<Option<Self>> {
        let (header, samplings) = plan(simulation.readable());
        if samplings.is_empty() {
            return Ok(None);
        }
        let size: usize = samplings.iter().map(|sampling| sampling.snapshot.len()).sum();
        let frames = match simulation.preview_frames() {
            Some(asked) => asked.min((MOST_VALUES / size).max(FEWEST_FRAMES)),
            None => (REPORT_VALUES / size).clamp(FEWEST_FRAMES, REPORT_FRAMES),
        };
        simulation.record_preview(samplings, [frames, STRIP_ROWS]);
        let file = File::options().create(true).truncate(false).write(true).open(&path);
        let mut writer = Self { file: file.map_err(|error| cannot("write", &path, error))?, path, length: 0 };
        let header = header.to_string();
        writer.write(&[MARK, &(header.len() as u32).to_le_bytes(), header.as_bytes()].concat())?;
        Ok(Some(writer))
    }

    /// Keeps no more than the header and the first `length` bytes. If the file has been lost, so have its records.
    pub fn cut(&mut self, length: u64) -> Result<()> {
        if self.file.metadata().is_ok_and(|about| about.len() >= length) {
            self.length = self.length.max(length);
        }
        let cut = self.file.set_len(self.length).and_then(|()| self.file.seek(SeekFrom::End(0)));
        cut.map(drop).map_err(|error| cannot("write", &self.path, error))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|error| cannot("write", &self.path, error))?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Writes what has been recorded, in the order of its times, so that how the run was cut does not show.
    pub fn append(&mut self, made: &nernst_runtime::Preview) -> Result<()> {
        let traces = [&made.snapshots, &made.strips];
        let of_kind = |kind: usize| (0..traces[kind].times.len()).map(move |row| (traces[kind].times[row], kind, row));
        let mut records: Vec<_> = of_kind(0).chain(of_kind(1)).collect();
        records.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut bytes = Vec::with_capacity(9 * records.len() + 4 * (traces[0].values.len() + traces[1].values.len()));
        for (time, kind, row) in records {
            bytes.push(kind as u8);
            bytes.extend(time.to_le_bytes());
            bytes.extend(traces[kind].row(row).iter().flat_map(|&value| (value as f32).to_le_bytes()));
        }
        self.write(&bytes)
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|error| cannot("write", &self.path, error))
    }
}
