//! Using a component that is written in any language.

#![allow(unsafe_code)]

use super::{Port, Ports, Step, Wiring};
use crate::ffi::{self, Instance, Strings, check};
use crate::{Archive, Param, Result, Settings};
use nernst_abi as abi;

/// An instance of a physics plugin. Its methods are those of [`Physics`](super::Physics).
#[doc(hidden)]
pub struct PhysicsHandle {
    instance: Instance<abi::PhysicsV1>,
    ports: Ports,
}

pub(super) fn not_a_state() -> crate::Error {
    crate::Error::refused("its plugin does not offer it as a state; set a field that it follows from")
}

impl PhysicsHandle {
    /// Lets the plugin that `key` names choose the order of its domain's sites.
    pub fn arrange(settings: Settings, key: &Param, order: &mut [u32]) -> Result<()> {
        let (functions, ..) = settings.plugin::<abi::PhysicsV1>(key)?;
        let Some(arrange) = functions.arrange else { return Ok(()) };
        // SAFETY: the arguments outlive the call.
        unsafe { check(arrange(settings.raw(), order.as_mut_ptr(), order.len())) }.map_err(|e| settings.locate(e))
    }

    /// Makes the plugin that `key` names. Its parameters stand beside that key.
    pub fn new(settings: Settings, key: &Param) -> Result<Self> {
        let (functions, ..) = settings.plugin::<abi::PhysicsV1>(key)?;
        // SAFETY: the functions are of one table, and the ports are copied while the instance lives.
        unsafe {
            let instance = Instance::new(functions, functions.destroy, |out| (functions.create)(settings.raw(), out))
                .map_err(|error| settings.locate(error))?;
            let port = |raw: &abi::Port| Port {
                space: raw.space,
                flags: raw.flags,
                limit: if raw.limit > 0.0 { raw.limit.min(f64::MAX) } else { f64::MAX },
                ..Port::new(ffi::text(raw.name), ffi::text(raw.unit), ffi::text(raw.help))
            };
            let raw = (functions.ports)(instance.this);
            let inputs = ffi::slice(raw.inputs, raw.input_count).iter().map(port).collect();
            let outputs = ffi::slice(raw.outputs, raw.output_count).iter().map(port).collect();
            Ok(Self { instance, ports: Ports { inputs, outputs } })
        }
    }

    pub fn ports(&self) -> &Ports {
        &self.ports
    }

    pub fn connect(&mut self, settings: Settings, wiring: &Wiring) -> Result<()> {
        assert!(wiring.feeds.len() == self.ports.inputs.len() && wiring.wanted.len() == self.ports.outputs.len());
        let mut strings = Strings::default();
        let feeds: Vec<_> = (wiring.feeds.iter())
            .map(|feed| abi::Feed { connected: feed.connected, constant: feed.constant, unit: strings.add(&feed.unit) })
            .collect();
        let raw = abi::Wiring { feeds: feeds.as_ptr(), wanted: wiring.wanted.as_ptr(), usual_step: wiring.usual_step };
        // SAFETY: the arguments outlive the call, with one entry for each port.
        unsafe { check((self.instance.functions.connect)(self.instance.this, settings.raw(), &raw)) }
            .map_err(|error| settings.locate(error))
    }

    pub fn start(&mut self, step: &Step) -> Result<()> {
        // SAFETY: the step outlives the call.
        unsafe { check((self.instance.functions.start)(self.instance.this, &step.raw())) }
    }

    pub fn restart(&mut self, step: &Step) -> Result<()> {
        let Some(restart) = self.instance.functions.restart else { return Ok(()) };
        // SAFETY: the step outlives the call.
        unsafe { check(restart(self.instance.this, &step.raw())) }
    }

    #[inline]
    pub fn advance(&mut self, step: &Step) -> Result<f64> {
        let mut taken = step.clock.dt;
        // SAFETY: the step outlives the call.
        unsafe { check((self.instance.functions.advance)(self.instance.this, &step.raw(), &mut taken)) }?;
        Ok(taken)
    }

    #[inline]
    pub fn output(&self, port: usize) -> &[f64] {
        assert!(port < self.ports.outputs.len());
        // SAFETY: the values stay valid until a call that needs `&mut self`.
        unsafe {
            let values = (self.instance.functions.output)(self.instance.this, port);
            ffi::slice(values.data, values.len)
        }
    }

    pub fn next_edge(&self, after: f64) -> f64 {
        // SAFETY: the instance is alive.
        self.instance.functions.next_edge.map_or(f64::INFINITY, |next| unsafe { next(self.instance.this, after) })
    }

    pub fn assign(&mut self, port: usize, values: &[f64]) -> Result<()> {
        assert_eq!(values.len(), self.output(port).len());
        let assign = self.instance.functions.assign.ok_or_else(not_a_state)?;
        // SAFETY: the values outlive the call, and are as many as the output has.
        unsafe { check(assign(self.instance.this, port, ffi::values(values))) }
    }

    pub fn state(&mut self, archive: &mut Archive) -> Result<()> {
        // SAFETY: the archive outlives the call.
        unsafe { check((self.instance.functions.state)(self.instance.this, archive.raw())) }
    }
}
