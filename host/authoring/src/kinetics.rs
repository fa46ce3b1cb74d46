//! A mechanism's gates as functions of voltage.

use nernst_sdk::mechanism::{Columns, MechanismHandle, Sites, Variable};
use nernst_sdk::physics::Clock;
use nernst_sdk::{Param, Result, Selection, Settings, abi};

const CONDITIONS: [u32; 3] = [abi::ROLE_TEMPERATURE, abi::ROLE_INSIDE, abi::ROLE_OUTSIDE];

/// A state y with dy/dt = alpha - total y, at each voltage. The rates are per ms.
pub struct Gate {
    pub name: String,
    pub alpha: Vec<f64>,
    pub total: Vec<f64>,
}

pub struct Kinetics {
    pub gates: Vec<Gate>,
    /// The name, value and unit of the temperature and the concentrations that the gates may read.
    pub conditions: Vec<(String, f64, String)>,
}

/// What a variable that the membrane supplies would be in a neuron.
pub(crate) fn surroundings(variable: &Variable) -> f64 {
    let [inside, outside, reversal] = match variable.ion.as_str() {
        "na" => [10.0, 140.0, 50.0],
        "k" => [54.4, 2.5, -77.0],
        "ca" => [5e-5, 2.0, 132.5],
        _ => [1.0, 2.0, 10.0],
    };
    match variable.role {
        abi::ROLE_TEMPERATURE => 20.0,
        abi::ROLE_DIAMETER => 2.0,
        abi::ROLE_AREA => 100.0,
        abi::ROLE_INSIDE => inside,
        abi::ROLE_OUTSIDE => outside,
        abi::ROLE_REVERSAL => reversal,
        _ => 0.0,
    }
}

/// The gates of the mechanism that `item` names, with the parameters of its first site, at a temperature in degC.
pub fn kinetics(item: Settings, temperature: Option<f64>, voltage: &[f64]) -> Result<Kinetics> {
    let (mut mechanism, own) = MechanismHandle::new(item, &Param::plugin(""))?;
    let (info, mut gates) = (mechanism.info().clone(), Vec::new());
    let site = match own.select()? {
        Selection::Region(sites, _) | Selection::Point(sites) => sites.first().map_or(0, |&site| site as usize),
        Selection::All => 0,
    };
    let value = |variable: &Variable| match variable.role {
        abi::ROLE_PARAMETER => {
            let table = if variable.table == 0 { own } else { own.at_node(variable.table) };
            table.field_within(&variable.param(), own).map(|values| vec![values[site.min(values.len() - 1)]])
        }
        abi::ROLE_TEMPERATURE => Ok(vec![temperature.unwrap_or_else(|| surroundings(variable))]),
        _ => Ok(vec![surroundings(variable)]),
    };
    let values = info.variables.iter().map(value).collect::<Result<Vec<_>>>()?;
    let conditions = (info.variables.iter().zip(&values))
        .filter(|(variable, _)| variable.is(abi::VARIABLE_GATES_READ) && CONDITIONS.contains(&variable.role))
        .map(|(variable, value)| (variable.name.clone(), value[0], variable.param().unit.to_owned()))
        .collect();
    if info.gate_count() > 0 {
        let mut columns = Columns::new(&info, voltage.len(), values, |_| false);
        let mut sites = Sites { columns: &mut columns, first: 0, voltage, clock: Clock::default() };
        let mut rates = vec![0.0; 2 * info.gate_count() * voltage.len()];
        // What a mechanism works out at its start, such as a factor for temperature, may enter its rates.
        mechanism.start(&mut sites)?;
        mechanism.gates(&mut sites, &mut rates)?;
        let names = info.variables.iter().filter(|variable| variable.role == abi::ROLE_GATE);
        gates.extend(names.zip(rates.chunks(2 * voltage.len())).map(|(gate, rates)| {
            let (alpha, total) = rates.split_at(voltage.len());
            Gate { name: gate.name.clone(), alpha: alpha.to_vec(), total: total.to_vec() }
        }));
    }
    Ok(Kinetics { gates, conditions })
}
