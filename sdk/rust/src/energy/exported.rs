//! Offering a Rust law through the ABI: recording it, differentiating the record, and running that.
//!
//! Every exported function relies on the ABI's promise: `this` came from `create`, and the pointers are valid for the
//! call, with the lengths that `info` gave.

#![allow(unsafe_code)]

use super::recording::Sink;
use super::{Carrier, Energy, Point, Recording, Role, Routine, TILE, triangular};
use crate::ffi::{self, Strings, guard};
use crate::symbolic::ir::{Graph, Id};
use crate::symbolic::vm::Target;
use crate::symbolic::{record, with_graph};
use crate::{Error, Export, Result, Settings};
use nernst_abi::{self as abi, Opaque, Status};

struct Exported {
    graph: Graph,
    density: Id,
    recording: Recording,
    /// One for each order, and then one for the new history.
    routines: Vec<Routine>,
    symbols: Vec<abi::Symbol>,
    initial_history: Vec<f64>,
    _strings: Strings,
}

impl Exported {
    fn new<E: Energy>(settings: Settings, carrier: Carrier) -> Result<Self> {
        let mut graph = Graph::default();
        let (density, recording) = record(&mut graph, || -> Result<_> {
            let mut point = Point::new(settings, carrier);
            let density = E::density(&mut point)?.0;
            point.recording.drop_unused_arguments(&[density]);
            Ok((density, point.recording))
        })?;
        let mut strings = Strings::default();
        let symbols = (recording.arguments.iter())
            .map(|(argument, _)| abi::Symbol { name: strings.add(&argument.name), unit: strings.add(&argument.unit) })
            .collect();
        let initial_history = recording.history.iter().map(|variable| variable.initial).collect();
        Ok(Self { graph, density, recording, routines: Vec::new(), symbols, initial_history, _strings: strings })
    }

    fn prepare(&mut self, roles: &[Role]) -> Result<()> {
        let Self { graph, density, recording, routines, .. } = self;
        record(graph, || {
            recording.prepare(roles)?;
            let count = roles.len();
            let varied: Vec<_> = (0..count).filter(|&k| roles[k] == Role::Variable).collect();
            let variables: Vec<_> = varied.iter().map(|&k| Recording::read(recording.arguments[k].1).0).collect();
            let value = recording.specialised(&[*density])[0];
            let gradient = with_graph(|graph| graph.gradient(value, &variables));
            let mut results = vec![(0, value)];
            results.extend(varied.iter().zip(&gradient).map(|(k, &slope)| (1 + k, slope)));
            for (at, (&l, &variable)) in varied.iter().zip(&variables).enumerate() {
                let column = with_graph(|graph| graph.derivatives(&gradient[at..], variable));
                results.extend(varied[at..].iter().zip(column).map(|(&k, bend)| (1 + count + triangular(k, l), bend)));
            }
            let (rows, ids): (Vec<_>, Vec<_>) = results.into_iter().unzip();
            let sums: Vec<_> = rows.into_iter().zip(recording.thawed(&ids)).collect();
            for end in [1, 1 + count, usize::MAX] {
                let wanted = sums.iter().filter(|&&(row, id)| row < end && !with_graph(|graph| graph.is_zero(id)));
                routines
                    .push(recording.compile(&wanted.map(|&(row, id)| (Target::AddToRow(row), id)).collect::<Vec<_>>()));
            }
            let next: Vec<_> = recording.history.iter().map(|variable| variable.next).collect();
            let rows = (1 + count + triangular(count, 0)..).map(Target::Row);
            routines.push(
                recording.compile(&rows.zip(recording.thawed(&recording.specialised(&next))).collect::<Vec<_>>()),
            );
            Ok(())
        })
    }
}

/// The caller's arrays, numbered as the value, the gradient, the Hessian and the new history in a row.
struct Results<'a>(&'a abi::EnergyPoints, usize);

impl Sink for Results<'_> {
    #[inline(always)]
    fn row(&mut self, index: usize) -> &mut [f64] {
        let Self(points, count) = *self;
        let (hessian, history) = (1 + count, 1 + count + triangular(count, 0));
        // SAFETY: see the module's note. One array is borrowed at a time, so it does not matter if two are the same.
        unsafe {
            let array = match index {
                0 => points.value,
                _ if index < hessian => *points.gradient.add(index - 1),
                _ if index < history => *points.hessian.add(index - hessian),
                _ => *points.new_history.add(index - history),
            };
            ffi::slice_mut(array, points.count)
        }
    }
}

impl Export {
    pub fn energy<E: Energy>() -> Self {
        let (destroy, prepare) = (ffi::destroy::<Exported>, Some(prepare as _));
        Self::new::<E, _>(abi::EnergyV1 { create: create::<E>, destroy, info, prepare, evaluate })
    }
}

unsafe extern "C" fn create<E: Energy>(settings: abi::Settings, carrier: Carrier, out: *mut *mut Opaque) -> Status {
    // SAFETY: see the module's note.
    unsafe { ffi::create(settings, out, |settings| Exported::new::<E>(settings, carrier)) }
}

unsafe extern "C" fn info(this: *const Opaque) -> abi::EnergyInfo {
    // SAFETY: see the module's note.
    let this = unsafe { &*this.cast::<Exported>() };
    abi::EnergyInfo {
        arguments: this.symbols.as_ptr(),
        argument_count: this.symbols.len(),
        history: ffi::values(&this.initial_history),
        flags: this.recording.flags,
    }
}

unsafe extern "C" fn prepare(this: *mut Opaque, uses: *const abi::ArgumentUse) -> Status {
    let role = |raw: &abi::ArgumentUse| match raw.role {
        abi::ARGUMENT_VARIABLE => Role::Variable,
        abi::ARGUMENT_FIXED => Role::Fixed(raw.value),
        _ => Role::Given,
    };
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let this = &mut *this.cast::<Exported>();
        this.prepare(&ffi::slice(uses, this.symbols.len()).iter().map(role).collect::<Vec<_>>())
    })
}

unsafe extern "C" fn evaluate(this: *mut Opaque, points: *const abi::EnergyPoints) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe {
        let (Exported { recording, routines, symbols, initial_history, .. }, points) = (&mut *this.cast(), &*points);
        if routines.is_empty() || points.count > TILE {
            return Err(Error::failed(format!("`evaluate` needs `prepare` first, and at most {TILE} points")));
        }
        let arrays =
            ffi::slice(points.arguments, symbols.len()).iter().chain(ffi::slice(points.history, initial_history.len()));
        for (index, &array) in arrays.enumerate() {
            let row = recording
                .arguments
                .get(index)
                .map_or_else(|| recording.history[index - symbols.len()].row, |one| one.1);
            recording.input(row)[..points.count].copy_from_slice(ffi::slice(array, points.count));
        }
        let (places, results) = (ffi::slice(points.places, points.count), &mut Results(points, symbols.len()));
        recording.run(&mut routines[points.order.min(2) as usize], places, points.dt, results)?;
        if points.new_history.is_null() { Ok(()) } else { recording.run(&mut routines[3], places, points.dt, results) }
    })
}
