//! The inputs by which a body takes the current of a membrane on its surface, ion by ion.

use super::{Input, Port};
use crate::{Error, Result};

/// The inputs are the whole current's slope and offset, and then each ion's.
pub const FIRST_ION: usize = 2;

pub fn ports<'a>(ions: impl Iterator<Item = &'a str>) -> Vec<Port> {
    let help = "The outward current through the surface, as a line in voltage; wire `membrane_current` to a membrane's `current`.";
    let line = |carrier: String| {
        [("slope", "mS/cm^2"), ("offset", "uA/cm^2")].map(|(part, unit)| {
            Port::new(format!("membrane_current{carrier}.{part}"), unit, help).on_surface().optional()
        })
    };
    std::iter::once(String::new()).chain(ions.map(|ion| format!(".{ion}"))).flat_map(line).collect()
}

/// Fails if some of the current is carried by none of the ions. `inputs` are those of [`ports`], or none.
pub fn check_carriers(inputs: &[Input]) -> Result<()> {
    for (part, whole) in inputs.iter().enumerate().take(FIRST_ION) {
        let ions = || inputs.iter().skip(FIRST_ION + part).step_by(2).filter(|input| input.is_connected());
        for (index, whole) in whole.ends().1.iter().enumerate() {
            let (sum, size) = ions()
                .map(|input| input.ends().1[index])
                .fold((0.0, 0.0), |(sum, size), one| (sum + one, size + one.abs()));
            if (whole - sum).abs() > 1e-9 * size {
                return Err(Error::refused(
                    "some of the membrane's current is carried by none of these `ions`; give each leak and stimulus an `ion`",
                ));
            }
        }
    }
    Ok(())
}
