//! A domain's fields as a Zarr store of format 2, with the attributes by which xarray finds coordinates and units.

use crate::cannot;
use crate::folder::Folder;
use crate::table::without_rounding;
use crate::vtu::by_rank;
use nernst_runtime::{Series, SeriesField};
use nernst_sdk::Result;
use serde_json::{Map, Value, json};
use std::fs;
use std::path::PathBuf;

/// The attribute by which a run's store is told from any that a user has put beside it.
const MARK: &str = "nernst";

pub(crate) struct Store {
    folder: Folder,
    /// The name of each field's array, and of its chunks after the index of their time.
    arrays: Vec<(String, String)>,
}

/// Removes a store if a run wrote it.
pub(crate) fn remove_earlier(path: PathBuf) -> Result<()> {
    let attributes = fs::read(path.join(".zattrs")).ok().and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    match attributes.is_some_and(|attributes| attributes[MARK].is_string()) {
        true => fs::remove_dir_all(&path).map_err(|error| cannot("remove", &path, error)),
        false => Ok(()),
    }
}

fn write(path: PathBuf, bytes: &[u8]) -> Result<()> {
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, bytes));
    written.map_err(|error| {
        // A missing chunk reads as NaN, and half of one not at all.
        _ = fs::remove_file(&path);
        cannot("write", &path, error)
    })
}

fn bytes(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// The metadata of a store, by the names of their files.
#[derive(Default)]
struct Metadata(Map<String, Value>);

impl Metadata {
    /// A chunk is one time of an array that has other axes too, and else the whole array.
    fn array(&mut self, name: &str, axes: &[(&str, usize)], is_field: bool, mut attributes: Value) {
        let (names, shape): (Vec<_>, Vec<_>) = axes.iter().copied().unzip();
        let mut chunks: Vec<_> = shape.iter().map(|&len| len.max(1)).collect();
        chunks[0] = if is_field { 1 } else { chunks[0] };
        let layout = json!({
            "zarr_format": 2, "shape": shape, "chunks": chunks, "dtype": "<f8", "order": "C",
            "compressor": null, "filters": null, "fill_value": "NaN",
        });
        attributes["_ARRAY_DIMENSIONS"] = names.into();
        self.0.extend([(format!("{name}/.zarray"), layout), (format!("{name}/.zattrs"), attributes)]);
    }
}

/// The sites of one cell of a population: where they are, and what else tells them apart.
fn site_coordinates(series: &Series, sites: usize) -> Vec<(&'static str, Vec<f64>)> {
    let mesh = &series.meshes[0];
    let positions = by_rank(mesh, &mesh.positions);
    let axis = |axis: usize| positions[..sites].iter().map(|position| position[axis]).collect();
    let mut all = vec![("x", axis(0)), ("y", axis(1)), ("z", axis(2))];
    for name in ["distance", "radius"] {
        all.extend(mesh.attribute(name).map(|values| (name, by_rank(mesh, values)[..sites].to_vec())));
    }
    all
}

impl Store {
    /// Lays the store out for all `times`, which read as NaN until they are written. Only the first `kept` stay.
    pub fn open(path: PathBuf, series: &Series, times: &[f64], kept: usize) -> Result<Self> {
        let (folder, mut metadata) = (Folder::at(path), Metadata::default());
        let sites = series.meshes.iter().map(|mesh| mesh.site_count()).sum::<usize>() / series.population;
        metadata.0.insert(".zgroup".into(), json!({ "zarr_format": 2 }));
        metadata.0.insert(".zattrs".into(), json!({ MARK: env!("CARGO_PKG_VERSION"), "domain": series.domain }));
        let mut coordinate = |name: &str, axis: &str, unit: &str, values: &[f64]| {
            metadata.array(name, &[(axis, values.len())], false, json!({ "units": unit }));
            write(folder.file(&format!("{name}/0")), &bytes(values))
        };
        coordinate("time", "time", "ms", &Vec::from_iter(times.iter().copied().map(without_rounding)))?;
        let places = site_coordinates(series, sites);
        places.iter().try_for_each(|(name, values)| coordinate(name, "site", "um", values))?;
        let places = places.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(" ");

        let mut arrays = Vec::new();
        for SeriesField { column, at_sites, .. } in &series.fields {
            let (mut axes, mut attributes) = (vec![("time", times.len())], json!({ "units": column.unit }));
            if *at_sites {
                axes.extend((series.population > 1).then_some(("cell", series.population)));
                axes.push(("site", sites));
                attributes["coordinates"] = places.as_str().into();
            }
            let name = column.name.replace(['/', '\\'], "_");
            metadata.array(&name, &axes, true, attributes);
            arrays.push((name, ".0".repeat(axes.len() - 1)));
        }
        metadata.0.iter().try_for_each(|(name, value)| write(folder.file(name), value.to_string().as_bytes()))?;
        let consolidated = json!({ "zarr_consolidated_format": 1, "metadata": metadata.0 });
        write(folder.file(".zmetadata"), consolidated.to_string().as_bytes())?;

        let store = Self { folder, arrays };
        for index in (kept..times.len()).take_while(|&index| store.chunks(index).any(|path| path.exists())) {
            store.chunks(index).for_each(|path| _ = fs::remove_file(path));
        }
        Ok(store)
    }

    /// The file of each field at the time with this index.
    pub fn chunks(&self, index: usize) -> impl Iterator<Item = PathBuf> {
        self.arrays.iter().map(move |(name, rest)| self.folder.file(&format!("{name}/{index}{rest}")))
    }

    pub fn write(&self, index: usize, fields: &[Vec<f64>]) -> Result<()> {
        self.chunks(index).zip(fields).try_for_each(|(path, values)| write(path, &bytes(values)))
    }
}
