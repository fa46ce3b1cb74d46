//! The folder `fields`: for each domain a VTK file at each time, a collection that lists them, and a Zarr store.

use crate::cannot;
use crate::folder::{FIELDS, Folder};
use crate::table::without_rounding;
use crate::vtu::Grid;
use crate::zarr::{self, Store};
use nernst_runtime::{Series, Simulation};
use nernst_sdk::Result;
use std::fs::{self, File};
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

/// Its comment is also how a run's collection is told from any that a user has put beside it.
const HEAD: &str = r#"<?xml version="1.0"?>
<!-- Fields from nernst. Times are in ms, and positions in um. -->
<VTKFile type="Collection" version="1.0">
<Collection>
"#;
const TAIL: &str = "</Collection>\n</VTKFile>\n";

pub(crate) struct Fields {
    folder: Folder,
    series: Vec<(Series, Grid, Store)>,
    /// How many of the times have their files, and how many of those are surely on disk.
    written: usize,
    synced: usize,
}

fn collection(domain: &str) -> String {
    format!("{domain}.pvd")
}

fn frame(domain: &str, index: usize) -> String {
    format!("{domain}-{index:05}.vtu")
}

fn entry(domain: &str, index: usize, time: f64) -> String {
    format!("<DataSet timestep=\"{}\" file=\"{}\"/>\n", without_rounding(time), frame(domain, index))
}

fn file_names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(&folder.path).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
}

/// Removes a domain's files from the time with the index `first` on.
fn remove_frames(folder: &Folder, domain: &str, first: usize) -> Result<()> {
    let is_late = |name: &String| {
        let index = name.strip_suffix(".vtu").and_then(|stem| stem.rsplit_once('-')?.1.parse().ok());
        index.is_some_and(|index| index >= first && frame(domain, index) == *name)
    };
    file_names(folder).into_iter().filter(is_late).try_for_each(|name| folder.remove(&name))
}

/// Removes the series of an earlier run, and their folder if nothing else is in it.
pub(crate) fn remove_earlier(run: &Folder) -> Result<()> {
    let folder = Folder::at(run.file(FIELDS));
    for name in file_names(&folder) {
        if name.ends_with(".zarr") {
            zarr::remove_earlier(folder.file(&name))?;
        }
        let Some(domain) = name.strip_suffix(".pvd") else { continue };
        let mut head = [0; HEAD.len()];
        if File::open(folder.file(&name)).and_then(|mut file| file.read_exact(&mut head)).is_ok()
            && head == HEAD.as_bytes()
        {
            remove_frames(&folder, domain, 0)?;
            folder.remove(&name)?;
        }
    }
    _ = fs::remove_dir(&folder.path);
    Ok(())
}

impl Fields {
    /// Starts the series. If the simulation was `restored`, they keep the times that it has reached, and lose any
    /// that a killed run wrote after its checkpoint.
    pub fn open(run: &Folder, simulation: &Simulation, restored: bool) -> Result<Self> {
        let (folder, times) = (Folder { path: run.file(FIELDS), ..*run }, simulation.field_times());
        let written = times.partition_point(|&time| restored && simulation.has_reached(time));
        let mut all = Vec::new();
        for series in simulation.series() {
            fs::create_dir_all(&folder.path).map_err(|error| cannot("create", &folder.path, error))?;
            let entries: String = (0..written).map(|index| entry(&series.domain, index, times[index])).collect();
            folder.replace(&collection(&series.domain), &[HEAD, &entries, TAIL].map(str::as_bytes))?;
            remove_frames(&folder, &series.domain, written)?;
            let grid = Grid::new(&series);
            let store = Store::open(folder.file(&format!("{}.zarr", series.domain)), &series, times, written)?;
            all.push((series, grid, store));
        }
        Ok(Self { folder, series: all, written, synced: written })
    }

    /// The time that the simulation must not pass before [`Fields::write_due`] is called.
    pub fn next_time(&self, simulation: &Simulation) -> f64 {
        simulation.field_times().get(self.written).copied().unwrap_or(f64::INFINITY)
    }

    /// Writes the files of the present time, if it has any. A collection lists a file only once that is whole.
    pub fn write_due(&mut self, simulation: &Simulation) -> Result<()> {
        while let Some(&time) = simulation.field_times().get(self.written).filter(|&&at| simulation.has_reached(at)) {
            for (series, grid, store) in &self.series {
                let fields: Vec<_> = series.fields.iter().map(|field| simulation.field_values(field)).collect();
                store.write(self.written, &fields)?;
                let path = self.folder.file(&frame(&series.domain, self.written));
                let write =
                    |file| grid.write(&mut BufWriter::with_capacity(1 << 16, file), without_rounding(time), &fields);
                File::create(&path).and_then(write).map_err(|error| {
                    // Half a file is of no use, and may be what fills the disk.
                    _ = fs::remove_file(&path);
                    cannot("write", &path, error)
                })?;
                let path = self.folder.file(&collection(&series.domain));
                let append = |mut file: File| {
                    file.seek(SeekFrom::End(-(TAIL.len() as i64)))?;
                    file.write_all((entry(&series.domain, self.written, time) + TAIL).as_bytes())
                };
                let file = File::options().write(true).open(&path);
                file.and_then(append).map_err(|error| cannot("write", &path, error))?;
            }
            self.written += 1;
        }
        Ok(())
    }

    /// Waits until the files written so far are on disk. One that the user has moved away meanwhile is no error.
    pub fn sync(&mut self) -> Result<()> {
        for (Series { domain, .. }, _, store) in &self.series {
            let names = (self.synced..self.written).map(|index| frame(domain, index)).chain([collection(domain)]);
            let chunks = (self.synced..self.written).flat_map(|index| store.chunks(index));
            for path in names.map(|name| self.folder.file(&name)).chain(chunks) {
                if let Ok(file) = File::options().write(true).open(&path) {
                    file.sync_data().map_err(|error| cannot("write", &path, error))?;
                }
            }
        }
        self.synced = self.written;
        Ok(())
    }
}
