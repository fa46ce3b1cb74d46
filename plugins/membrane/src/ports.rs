//! The membrane's inputs and outputs, which follow from its mechanisms and ions.

use crate::accounts::CurrentId;
use crate::ions::LEVELS;
use crate::placement::Placed;
use nernst_sdk::abi;
use nernst_sdk::physics::{Port, Ports};

pub const VOLTAGE: usize = 0;
pub const TEMPERATURE: usize = 1;

/// What an output shows. `None` for currents means all of them.
#[derive(Clone)]
pub enum Shows {
    Current(Option<Vec<CurrentId>>),
    Slope(Option<Vec<CurrentId>>),
    Offset(Option<Vec<CurrentId>>),
    /// A variable of a placement.
    Variable(usize, usize),
    /// A level of an ion.
    Level(usize, usize),
    RestingPotential,
}

#[derive(Default)]
pub struct Layout {
    pub ports: Ports,
    /// One for each output.
    pub shows: Vec<Shows>,
    /// For each ion, the input of each level.
    pub level_inputs: Vec<[usize; 3]>,
    /// For each placement, the input of each variable that is a parameter.
    pub parameter_inputs: Vec<Vec<Option<usize>>>,
}

/// The currents for which `wanted`, given the placement and the current's ion, holds.
pub fn currents(placed: &[Placed], wanted: impl Fn(&Placed, &str) -> bool) -> Vec<CurrentId> {
    let all = placed
        .iter()
        .enumerate()
        .flat_map(|(p, one)| one.info().currents.iter().enumerate().map(move |(c, info)| ((p, c), one, info)));
    all.filter(|(_, one, info)| wanted(one, one.ion(&info.ion))).map(|(id, ..)| id).collect()
}

/// The currents that cross the membrane, leaving out those of electrodes.
pub fn ionic_currents(placed: &[Placed]) -> Vec<CurrentId> {
    currents(placed, |one, _| !one.info().is(abi::MECHANISM_ELECTRODE))
}

impl Layout {
    /// `passive` says that no conductance can change.
    pub fn new(placed: &[Placed], ions: &[String], passive: bool) -> Self {
        let mut this = Self::default();
        this.ports.inputs.push(Port::new("voltage", "mV", "The potential inside minus that outside."));
        this.input("temperature".into(), "degC", "The temperature, where it changes.");
        this.line("current", "conductance", "all mechanisms", None, passive);
        this.output(
            Port::new("ionic_current", "uA/cm^2", "The outward current less that of stimuli."),
            Shows::Current(Some(ionic_currents(placed))),
        );
        let rest =
            Port::new("resting_potential", "mV", "The lowest potential at which the steady ionic current is zero.");
        this.output(rest.constant(true), Shows::RestingPotential);
        for (index, ion) in ions.iter().enumerate() {
            let carried = currents(placed, |_, carrier| carrier == ion);
            this.line(&format!("current.{ion}"), &format!("conductance.{ion}"), ion, Some(carried), passive);
            let inputs = [0, 1, 2].map(|level| {
                let (name, param) = (format!("{}.{ion}", LEVELS[level].key()), &LEVELS[level]);
                let help = format!(
                    "The {} of {ion}.",
                    ["concentration inside", "concentration outside", "reversal potential"][level]
                );
                this.output(Port::new(&name, param.unit, &help), Shows::Level(index, level));
                this.input(name, param.unit, &help)
            });
            this.level_inputs.push(inputs);
        }
        for (index, one) in placed.iter().enumerate() {
            this.mechanism(index, one);
        }
        this
    }

    fn input(&mut self, name: String, unit: &str, help: &str) -> usize {
        self.ports.inputs.push(Port::new(name, unit, help).optional());
        self.ports.inputs.len() - 1
    }

    fn output(&mut self, port: Port, shows: Shows) {
        self.ports.outputs.push(port);
        self.shows.push(shows);
    }

    fn current(&mut self, current: &str, conductance: &str, of: &str, currents: Option<Vec<CurrentId>>) {
        self.output(
            Port::new(current, "uA/cm^2", format!("The outward current of {of}.")),
            Shows::Current(currents.clone()),
        );
        self.output(Port::new(conductance, "mS/cm^2", "Its slope in voltage."), Shows::Slope(currents));
    }

    /// A current, with the two parts that a solver wires.
    fn line(&mut self, current: &str, conductance: &str, of: &str, currents: Option<Vec<CurrentId>>, passive: bool) {
        self.current(current, conductance, of, currents.clone());
        let slope =
            Port::new(format!("{current}.slope"), "mS/cm^2", "For solvers: the current is slope * voltage + offset.");
        self.output(slope.constant(passive), Shows::Slope(currents.clone()));
        self.output(
            Port::new(format!("{current}.offset"), "uA/cm^2", "For solvers, likewise."),
            Shows::Offset(currents),
        );
    }

    fn mechanism(&mut self, index: usize, one: &Placed) {
        let (name, currents) = (&one.name, &one.info().currents);
        if !currents.is_empty() {
            let own = (0..currents.len()).map(|current| (index, current)).collect();
            self.current(&format!("{name}.current"), &format!("{name}.conductance"), name, Some(own));
        }
        for (current, info) in currents.iter().enumerate().filter(|_| currents.len() > 1) {
            let [value, slope] = ["current", "conductance"].map(|what| format!("{name}.{what}.{}", info.name));
            self.current(&value, &slope, &format!("{name} for {}", info.name), Some(vec![(index, current)]));
        }
        let mut inputs = Vec::new();
        for (column, variable) in one.info().variables.iter().enumerate() {
            let (full_name, is_parameter) = (format!("{name}.{}", variable.name), variable.role == abi::ROLE_PARAMETER);
            if is_parameter || variable.is_written() {
                self.output(Port::new(&full_name, &variable.unit, &variable.help), Shows::Variable(index, column));
            }
            inputs.push(is_parameter.then(|| self.input(full_name, &variable.unit, &variable.help)));
        }
        self.parameter_inputs.push(inputs);
    }
}
