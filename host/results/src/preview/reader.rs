//! Reading a preview, which may still be growing.

use super::{FEWEST_FRAMES, MARK, REPORT_FRAMES, REPORT_VALUES};
use crate::cannot;
use crate::folder::PREVIEW;
use nernst_pages::packed;
use nernst_sdk::{Error, Result};
use serde_json::{Value, json};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

/// A report shows no more fields than this, beside the parts of vectors.
const REPORT_FIELDS: usize = 6;

/// The snapshots, or the rows of the strips.
#[derive(Default)]
struct Records {
    /// How many values each field has in one.
    sizes: Vec<usize>,
    times: Vec<f64>,
    /// Where the values of each begin in the file.
    starts: Vec<u64>,
}

pub struct Preview {
    path: PathBuf,
    file: File,
    header: Value,
    records: [Records; 2],
}

impl Preview {
    /// The preview of a run, if it has one.
    pub fn open(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(PREVIEW);
        let Ok(file) = File::open(&path) else { return Ok(None) };
        let mut preview = Self { path, file, header: Value::Null, records: Default::default() };
        preview.index().map_err(|error| preview.damaged(error))?;
        Ok(Some(preview))
    }

    fn damaged(&self, cause: io::Error) -> Error {
        Error::refused(cannot("read", &self.path, format!("{cause}; remove it to do without fields")).message)
    }

    fn bytes(&self, start: u64, len: usize) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (&self.file, Vec::with_capacity(len.min(1 << 24)));
        file.seek(SeekFrom::Start(start))?;
        file.take(len as u64).read_to_end(&mut bytes)?;
        if bytes.len() == len { Ok(bytes) } else { Err(io::Error::other("it is cut short")) }
    }

    fn index(&mut self) -> io::Result<()> {
        let (head, length) = (self.bytes(0, MARK.len() + 4)?, self.file.metadata()?.len());
        let size = head.strip_prefix(MARK).and_then(<[u8]>::first_chunk).map(|size| u32::from_le_bytes(*size));
        let size = size.ok_or_else(|| io::Error::other("it is not a preview of this version of nernst"))?;
        self.header = serde_json::from_slice(&self.bytes(head.len() as u64, size as usize)?)?;
        let fields = self.header["fields"].as_array().filter(|all| all.iter().all(Value::is_object));
        let fields = fields.ok_or_else(|| io::Error::other("it lists no fields"))?;
        self.records[0].sizes =
            fields.iter().map(|field| field["size"].as_u64().unwrap_or(0) as u32 as usize).collect();
        self.records[1].sizes = fields.iter().map(|field| field["along"].as_array().map_or(0, Vec::len)).collect();
        let mut at = head.len() as u64 + u64::from(size);
        while let Ok(Ok([kind, time @ ..])) = self.bytes(at, 9).map(<[u8; 9]>::try_from) {
            let records = self.records.get_mut(usize::from(kind)).ok_or_else(|| io::Error::other("it is damaged"))?;
            let start = at + 9;
            at = start + 4 * records.sizes.iter().sum::<usize>() as u64;
            if at <= length {
                records.times.push(f64::from_le_bytes(time));
                records.starts.push(start);
            }
        }
        Ok(())
    }

    /// The values of a run of fields, in some records of one kind.
    fn values(&self, kind: usize, fields: std::ops::Range<usize>, rows: &[usize]) -> Result<Vec<f32>> {
        let Records { sizes, starts, .. } = &self.records[kind];
        let [before, len] = [0..fields.start, fields].map(|range| sizes[range].iter().sum::<usize>());
        let mut values = Vec::new();
        for &row in rows.iter().filter(|_| len > 0) {
            let bytes = self.bytes(starts[row] + 4 * before as u64, 4 * len).map_err(|error| self.damaged(error))?;
            values.extend(bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes));
        }
        Ok(values)
    }

    fn all_rows(&self, kind: usize) -> Vec<usize> {
        (0..self.records[kind].times.len()).collect()
    }

    fn field_count(&self) -> usize {
        self.records[0].sizes.len()
    }

    fn film(&self, field: usize, frames: &[usize], pack: impl Fn(&[f32]) -> Value) -> Result<Value> {
        let part = |kind: usize, rows: &[usize]| {
            let times = packed::doubles(rows.iter().map(|&row| self.records[kind].times[row]));
            Ok(json!({ "times": times, "values": pack(&self.values(kind, field..field + 1, rows)?) }))
        };
        let strip = (self.records[1].sizes[field] > 0).then(|| part(1, &self.all_rows(1))).transpose()?;
        Ok(json!({ "frames": part(0, frames)?, "strip": strip }))
    }

    /// The drawings and the list of fields.
    pub fn contents(&self) -> &Value {
        &self.header
    }

    /// Every snapshot of one field, and its strip.
    pub fn field(&self, field: usize) -> Result<Value> {
        if field >= self.field_count() {
            return Err(Error::refused("this run has no such field"));
        }
        self.film(field, &self.all_rows(0), |values| packed::singles(values.iter().copied()))
    }

    /// The values of each field in turn, in one snapshot.
    pub fn snapshot(&self, frame: usize) -> Result<Value> {
        if frame >= self.records[0].times.len() {
            return Err(Error::refused("this run has no such snapshot"));
        }
        self.values(0, 0..self.field_count(), &[frame]).map(packed::singles)
    }

    /// The contents with the films of the first fields, in as many snapshots as keep a report small.
    pub(crate) fn for_report(&self) -> Result<Value> {
        let is_part = |index: usize| {
            let name = self.header["fields"][index]["name"].as_str().unwrap_or_default();
            self.header["fields"][index]["unit"] == "um" && [".x", ".y", ".z"].iter().any(|end| name.ends_with(end))
        };
        let shown: Vec<_> = (0..self.field_count()).filter(|&index| index < REPORT_FIELDS || is_part(index)).collect();
        let size = shown.iter().map(|&index| self.records[0].sizes[index]).sum::<usize>().max(1);
        let (count, most) = (self.records[0].times.len(), (REPORT_VALUES / size).clamp(FEWEST_FRAMES, REPORT_FRAMES));
        let frames =
            if count > most + 1 { (0..=most).map(|k| k * (count - 1) / most).collect() } else { self.all_rows(0) };
        let with_film = |&index: &usize| {
            let mut field = self.header["fields"][index].clone();
            field["film"] = self.film(index, &frames, packed::levels)?;
            Ok(field)
        };
        let fields = shown.iter().map(with_film).collect::<Result<Vec<_>>>()?;
        Ok(json!({ "domains": self.header["domains"], "fields": fields }))
    }
}
