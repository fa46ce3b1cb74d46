//! Ohmic, Goldman-Hodgkin-Katz and free-form currents.

use super::scope::Scope;
use nernst_sdk::mechanism::CurrentInfo;
use nernst_sdk::symbolic::ir::{Id, Op};
use nernst_sdk::{FARADAY, GAS_CONSTANT, Param, Result, Settings, ZERO_CELSIUS, abi};

const CURRENTS: Param = Param::table("currents").doc("Named outward currents.");
const ION: Param = Param::text("currents.NAME.ion").doc("The ion that carries it.");
const CONDUCTANCE: Param =
    Param::formula("currents.NAME.conductance", "mS/cm^2").doc("Makes it ohmic. In uS at a point.");
const REVERSAL: Param =
    Param::formula("currents.NAME.reversal", "mV").doc("Of an ohmic current; by default the ion's.");
const PERMEABILITY: Param =
    Param::formula("currents.NAME.permeability", "cm/s").doc("Makes it Goldman-Hodgkin-Katz. In um^3/ms at a point.");
const CURRENT: Param = Param::formula("currents.NAME.current", "uA/cm^2").doc("The current itself. In nA at a point.");
const SHARES: Param =
    Param::table("currents.NAME.shares").doc("The multiple of the current that each ion carries, as in a pump.");
pub const KEYS: [Param; 7] = [CURRENTS, ION, CONDUCTANCE, REVERSAL, PERMEABILITY, CURRENT, SHARES];

/// nA in the current that 1 um^3/ms of a 1 mM solution carries, per C/mol.
const POINT_FLUX: f64 = 1e-6;

pub fn read(settings: Settings, scope: &mut Scope) -> Result<()> {
    for (name, entry) in settings.open(&CURRENTS)?.entries()? {
        let entry = entry.open(&Param::table(""))?;
        let ion = entry.has(&ION).then(|| entry.text(&ION)).transpose()?;
        let valence = ion.as_ref().map(|ion| scope.valence(entry, ion)).transpose()?;
        let current = law(entry, scope, ion.as_deref().zip(valence))?;
        let shares = entry.open(&SHARES)?.entries()?;
        if shares.is_empty() {
            scope.model.currents.push((CurrentInfo { name: name.clone(), ion: ion.unwrap_or_default() }, current));
        } else if ion.is_some() {
            return Err(entry.refuse(SHARES.key(), "a current has either one `ion` or `shares`; delete one of them"));
        }
        for (ion, share) in shares {
            scope.valence(share, &ion)?;
            let carried = scope.model.graph.scale(share.number(&Param::number("", "1"))?, current);
            scope.model.currents.push((CurrentInfo { name: format!("{name}_{ion}"), ion }, carried));
        }
    }
    Ok(())
}

fn law(entry: Settings, scope: &mut Scope, ion: Option<(&str, i32)>) -> Result<Id> {
    let is_point = scope.model.flags & abi::MECHANISM_POINT != 0;
    let in_unit = |param: Param<'static>, unit| if is_point { Param { unit, ..param } } else { param };
    match [CONDUCTANCE, PERMEABILITY, CURRENT].map(|key| entry.has(&key)) {
        [true, false, false] => {
            let conductance = scope.formula(entry, &in_unit(CONDUCTANCE, "uS"))?;
            let reversal = match (scope.optional_formula(entry, &REVERSAL)?, ion) {
                (Some(reversal), _) => reversal,
                (None, Some((ion, _))) => scope.value(&format!("reversal.{ion}")),
                (None, None) => return Err(entry.refuse("", "an ohmic current needs an `ion` or a `reversal`")),
            };
            let v = scope.value("v");
            Ok(scope.model.graph.mul(conductance, scope.model.graph.sub(v, reversal)))
        }
        [false, true, false] => {
            let ion = ion.ok_or_else(|| entry.refuse("", "a current with a `permeability` needs an `ion`"))?;
            let permeability = scope.formula(entry, &in_unit(PERMEABILITY, "um^3/ms"))?;
            let permeability = scope.model.graph.scale(if is_point { POINT_FLUX } else { 1.0 }, permeability);
            Ok(goldman_hodgkin_katz(scope, permeability, ion))
        }
        [false, false, true] => scope.formula(entry, &in_unit(CURRENT, "nA")),
        _ => Err(entry.refuse("", "a current needs exactly one of `conductance`, `permeability` and `current`")),
    }
}

/// P z F (inside B(-u) - outside B(u)), with u = z F v/(R T) and B(u) = u/(exp(u) - 1).
fn goldman_hodgkin_katz(scope: &mut Scope, permeability: Id, (ion, valence): (&str, i32)) -> Id {
    let [inside, outside, v, celsius] =
        [&format!("inside.{ion}"), &format!("outside.{ion}"), "v", "temperature"].map(|name| scope.value(name));
    let (graph, charge) = (&scope.model.graph, f64::from(valence) * FARADAY);
    let per_millivolt =
        graph.div(graph.constant(1e-3 * charge / GAS_CONSTANT), graph.add(celsius, graph.constant(ZERO_CELSIUS)));
    let u = graph.mul(per_millivolt, v);
    let weighted = |concentration, u| graph.mul(concentration, graph.apply(Op::Exprelr, &[u]));
    graph.mul(graph.scale(charge, permeability), graph.sub(weighted(inside, graph.neg(u)), weighted(outside, u)))
}
