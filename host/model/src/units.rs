//! Units and their dimensions.

use crate::expression::parse_unit;
use std::fmt;

/// Powers of m, kg, s, A, K and mol.
type Dimension = [i32; 6];

/// A multiple of an SI unit. The power of ten is kept apart, so that converting between prefixes rounds only once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    dimension: Dimension,
    factor: f64,
    decade: i32,
    /// Its zero is at 273.15 K.
    pub(crate) celsius: bool,
}

const fn si(dimension: Dimension, decade: i32) -> Unit {
    Unit { dimension, factor: 1.0, decade, celsius: false }
}

const TIME: Dimension = [0, 0, 1, 0, 0, 0];

/// The units that take a prefix.
const PREFIXED: &[(&[&str], Unit)] = &[
    (&["m"], si([1, 0, 0, 0, 0, 0], 0)),
    (&["g"], si([0, 1, 0, 0, 0, 0], -3)),
    (&["s", "sec"], si(TIME, 0)),
    (&["A"], si([0, 0, 0, 1, 0, 0], 0)),
    (&["K"], Unit::KELVIN),
    (&["mol"], si([0, 0, 0, 0, 0, 1], 0)),
    (&["M"], si([-3, 0, 0, 0, 0, 1], 3)),
    (&["L", "l"], si([3, 0, 0, 0, 0, 0], -3)),
    (&["Hz"], si([0, 0, -1, 0, 0, 0], 0)),
    (&["N"], si([1, 1, -2, 0, 0, 0], 0)),
    (&["Pa"], si([-1, 1, -2, 0, 0, 0], 0)),
    (&["J"], si([2, 1, -2, 0, 0, 0], 0)),
    (&["W"], si([2, 1, -3, 0, 0, 0], 0)),
    (&["C"], si([0, 0, 1, 1, 0, 0], 0)),
    (&["V"], si([2, 1, -3, -1, 0, 0], 0)),
    (&["F"], si([-2, -1, 4, 2, 0, 0], 0)),
    (&["ohm", "Ohm", "\u{3a9}", "\u{2126}"], si([2, 1, -3, -2, 0, 0], 0)),
    (&["S", "mho"], si([-2, -1, 3, 2, 0, 0], 0)),
];

const PLAIN: &[(&[&str], Unit)] = &[
    (&["degC", "°C", "℃"], Unit { celsius: true, ..Unit::KELVIN }),
    (&["min"], Unit { factor: 60.0, ..si(TIME, 0) }),
    (&["hour"], Unit { factor: 3600.0, ..si(TIME, 0) }),
    (&["micron"], si([1, 0, 0, 0, 0, 0], -6)),
    (&["dm"], si([1, 0, 0, 0, 0, 0], -1)),
    (&["rad"], Unit::ONE),
    (&["deg", "°"], Unit { factor: std::f64::consts::PI / 180.0, ..Unit::ONE }),
    (&["%"], si([0; 6], -2)),
];

const PREFIXES: &[(&str, i32)] = &[
    ("", 0),
    ("m", -3),
    ("u", -6),
    ("n", -9),
    ("p", -12),
    ("c", -2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
    ("f", -15),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
];

/// The usual unit and the name of common dimensions.
const CUSTOMARY: &[(&str, &str)] = &[
    ("1", "a plain number"),
    ("ms", "a time"),
    ("um", "a length"),
    ("um^2", "an area"),
    ("um^3", "a volume"),
    ("mV", "a voltage"),
    ("nA", "a current"),
    ("K", "a temperature"),
    ("mM", "a concentration"),
    ("1/ms", "a rate"),
    ("m/s", "a velocity"),
    ("uA/cm^2", "a current density"),
    ("uS", "a conductance"),
    ("mS/cm^2", "a conductance per area"),
    ("S/m", "a conductivity"),
    ("pF", "a capacitance"),
    ("uF/cm^2", "a capacitance per area"),
    ("Mohm", "a resistance"),
    ("ohm*cm", "a resistivity"),
    ("ohm/cm", "a resistance per length"),
    ("ohm*cm^2", "a resistance times area"),
    ("um^2/ms", "a diffusivity"),
    ("kPa", "a pressure"),
    ("pN", "a force"),
    ("ng", "a mass"),
];

impl Unit {
    pub const ONE: Self = si([0; 6], 0);
    pub const KELVIN: Self = si([0, 0, 0, 0, 1, 0], 0);
    pub const MILLISECOND: Self = si(TIME, -3);
    pub const MICROMETRE: Self = si([1, 0, 0, 0, 0, 0], -6);

    /// Reads a unit such as `mS/cm^2`, `Ω·cm` or `1/ms`.
    pub fn parse(text: &str) -> Result<Self, String> {
        parse_unit(text)
    }

    /// The unit that one word stands for.
    pub(crate) fn named(word: &str) -> Option<Self> {
        let among =
            |table: &[(&[&str], Self)], word| table.iter().find(|(names, _)| names.contains(&word)).map(|row| row.1);
        among(PLAIN, word).or_else(|| {
            PREFIXES.iter().find_map(|(prefix, decade)| {
                among(PREFIXED, word.strip_prefix(prefix)?).map(|unit| Self { decade: unit.decade + decade, ..unit })
            })
        })
    }

    /// Every unit's name, the likeliest first.
    pub(crate) fn names() -> impl Iterator<Item = String> {
        let prefixed =
            PREFIXES.iter().flat_map(|(prefix, _)| PREFIXED.iter().map(move |(names, _)| [*prefix, names[0]].concat()));
        PLAIN.iter().map(|(names, _)| names[0].to_owned()).chain(prefixed)
    }

    pub fn same_dimension(self, other: Self) -> bool {
        self.dimension == other.dimension
    }

    #[must_use]
    pub fn times(self, other: Self) -> Self {
        Self {
            dimension: std::array::from_fn(|k| self.dimension[k].saturating_add(other.dimension[k])),
            factor: self.factor * other.factor,
            decade: self.decade.saturating_add(other.decade),
            celsius: false,
        }
    }

    #[must_use]
    pub fn powi(self, exponent: i32) -> Self {
        Self {
            dimension: self.dimension.map(|power| power.saturating_mul(exponent)),
            factor: self.factor.powi(exponent),
            decade: self.decade.saturating_mul(exponent),
            celsius: false,
        }
    }

    /// The SI unit of the same dimension.
    #[must_use]
    pub fn coherent(self) -> Self {
        si(self.dimension, 0)
    }

    /// The coherent unit raised to any power, if that gives whole powers of the base units.
    pub(crate) fn coherent_power(self, exponent: f64) -> Option<Self> {
        let powers = self.dimension.map(|power| f64::from(power) * exponent);
        powers.iter().all(|power| (power - power.round()).abs() < 1e-9).then(|| si(powers.map(|p| p.round() as i32), 0))
    }

    /// What to multiply and then divide by to convert to `target`. Both are exact where only prefixes differ.
    pub(crate) fn ratio(self, target: Self) -> (f64, f64) {
        let decades = self.decade.saturating_sub(target.decade);
        (self.factor * 10f64.powi(decades.max(0)), target.factor * 10f64.powi(decades.saturating_neg().max(0)))
    }

    /// What a difference in this unit is multiplied by to put it in `target`.
    pub fn factor_to(self, target: Self) -> f64 {
        let (times, over) = self.ratio(target);
        times / over
    }

    fn customary(self) -> Option<&'static (&'static str, &'static str)> {
        CUSTOMARY.iter().find(|(unit, _)| Self::parse(unit).is_ok_and(|unit| unit.same_dimension(self)))
    }

    /// The spelling of a customary unit of this dimension, or else of the SI one.
    pub fn spelling(self) -> String {
        self.customary().map(|(unit, _)| (*unit).to_owned()).unwrap_or_else(|| {
            let bases =
                ["m", "kg", "s", "A", "K", "mol"].into_iter().zip(self.dimension).filter(|(_, power)| *power != 0);
            let factors =
                bases.map(|(base, power)| if power == 1 { base.to_owned() } else { format!("{base}^{power}") });
            factors.collect::<Vec<_>>().join("*")
        })
    }
}

/// The dimension in words, such as "a voltage".
impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.customary() {
            Some((_, name)) => f.write_str(name),
            None => write!(f, "a quantity in {}", self.spelling()),
        }
    }
}
