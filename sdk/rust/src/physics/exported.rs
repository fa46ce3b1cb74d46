//! The C table of a component written in Rust.
//!
//! Every function here relies on the ABI's promise: `this` came from `create`, and the pointers are valid for the call.

#![allow(unsafe_code)]

use super::{Feed, Physics, Port, Step, Wiring};
use crate::ffi::{self, Strings, guard, guard_value};
use crate::{Archive, Export, Settings};
use nernst_abi::{self as abi, Opaque, Status};

struct Exported<P> {
    physics: P,
    inputs: Vec<abi::Port>,
    outputs: Vec<abi::Port>,
    _strings: Strings,
}

impl Export {
    pub fn physics<P: Physics>() -> Self {
        Self::new::<P, _>(abi::PhysicsV1 {
            arrange: Some(arrange::<P>),
            create: create::<P>,
            destroy: ffi::destroy::<Exported<P>>,
            ports: ports::<P>,
            connect: connect::<P>,
            start: start::<P>,
            restart: Some(restart::<P>),
            advance: advance::<P>,
            output: output::<P>,
            next_edge: Some(next_edge::<P>),
            state: state::<P>,
            assign: Some(assign::<P>),
        })
    }
}

unsafe fn physics<'a, P>(this: *mut Opaque) -> &'a mut P {
    // SAFETY: see the module's note.
    unsafe { &mut (*this.cast::<Exported<P>>()).physics }
}

unsafe extern "C" fn arrange<P: Physics>(settings: abi::Settings, order: *mut u32, len: usize) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { P::arrange(Settings::from_raw(settings), ffi::slice_mut(order, len)) })
}

unsafe extern "C" fn create<P: Physics>(settings: abi::Settings, out: *mut *mut Opaque) -> Status {
    let make = |settings: Settings| {
        let physics = P::create(settings)?;
        let (ports, mut strings) = (physics.ports(), Strings::default());
        let mut raw = |port: &Port| abi::Port {
            name: strings.add(&port.name),
            unit: strings.add(&port.unit),
            help: strings.add(&port.help),
            space: port.space,
            flags: port.flags,
            limit: port.limit,
        };
        let (inputs, outputs) = (ports.inputs.iter().map(&mut raw).collect(), ports.outputs.iter().map(raw).collect());
        Ok(Exported { physics, inputs, outputs, _strings: strings })
    };
    // SAFETY: see the module's note.
    unsafe { ffi::create(settings, out, make) }
}

unsafe extern "C" fn ports<P>(this: *const Opaque) -> abi::Ports {
    // SAFETY: see the module's note.
    let Exported { inputs, outputs, .. } = unsafe { &*this.cast::<Exported<P>>() };
    abi::Ports {
        inputs: inputs.as_ptr(),
        input_count: inputs.len(),
        outputs: outputs.as_ptr(),
        output_count: outputs.len(),
    }
}

unsafe extern "C" fn connect<P: Physics>(
    this: *mut Opaque,
    settings: abi::Settings,
    raw: *const abi::Wiring,
) -> Status {
    // SAFETY: see the module's note; the wiring has one entry for each port.
    guard(|| unsafe {
        let (this, raw) = (&mut *this.cast::<Exported<P>>(), &*raw);
        let feed = |raw: &abi::Feed| Feed {
            connected: raw.connected,
            constant: raw.constant,
            unit: ffi::text(raw.unit).into(),
        };
        let wiring = Wiring {
            feeds: ffi::slice(raw.feeds, this.inputs.len()).iter().map(feed).collect(),
            wanted: ffi::slice(raw.wanted, this.outputs.len()).to_vec(),
            usual_step: raw.usual_step,
        };
        this.physics.connect(Settings::from_raw(settings), &wiring)
    })
}

unsafe extern "C" fn start<P: Physics>(this: *mut Opaque, step: *const abi::Step) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { physics::<P>(this).start(&Step::from_raw(step)) })
}

unsafe extern "C" fn restart<P: Physics>(this: *mut Opaque, step: *const abi::Step) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { physics::<P>(this).restart(&Step::from_raw(step)) })
}

unsafe extern "C" fn advance<P: Physics>(this: *mut Opaque, step: *const abi::Step, taken: *mut f64) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { physics::<P>(this).advance(&Step::from_raw(step)).map(|length| *taken = length) })
}

unsafe extern "C" fn output<P: Physics>(this: *const Opaque, port: usize) -> abi::Values {
    // SAFETY: see the module's note.
    ffi::values(guard_value(&[], || unsafe { (*this.cast::<Exported<P>>()).physics.output(port) }))
}

unsafe extern "C" fn next_edge<P: Physics>(this: *const Opaque, after: f64) -> f64 {
    // SAFETY: see the module's note.
    guard_value(f64::NAN, || unsafe { (*this.cast::<Exported<P>>()).physics.next_edge(after) })
}

unsafe extern "C" fn state<P: Physics>(this: *mut Opaque, archive: *const abi::Archive) -> Status {
    // SAFETY: see the module's note.
    guard(|| unsafe { physics::<P>(this).state(&mut Archive::from_raw(archive)) })
}

unsafe extern "C" fn assign<P: Physics>(this: *mut Opaque, port: usize, values: abi::Values) -> Status {
    // SAFETY: see the module's note.
    let assigned = || unsafe { physics::<P>(this).assign(port, ffi::slice(values.data, values.len)) };
    guard(|| assigned().then_some(()).ok_or_else(super::handle::not_a_state))
}
