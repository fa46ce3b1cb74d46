//! Refusing a mesh that is too large, before it is made.

use crate::GeometryError;
use nernst_sdk::memory::ensure_room;

/// The most sites that a mesh may have.
pub const MAX_SITES: usize = 100_000_000;

/// What a site takes with its share of the cells, under the lightest physics: in a cable, and in a body of each dimension.
pub(crate) const CABLE_BYTES: f64 = 250.0;
pub(crate) const BODY_BYTES: [f64; 3] = [250.0, 400.0, 700.0];

/// Refuses more sites than the limit, or than fit in memory at `bytes` each.
pub(crate) fn within_limit(sites: f64, bytes: f64) -> Result<usize, GeometryError> {
    if sites.is_nan() || sites > MAX_SITES as f64 {
        return Err(GeometryError::TooManySites(sites));
    }
    ensure_room(sites * bytes, format_args!("a mesh of {sites} sites"), "make it coarser")
        .map_err(|error| GeometryError::NoRoom(error.message))?;
    Ok(sites as usize)
}
