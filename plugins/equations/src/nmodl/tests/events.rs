//! Point processes, electrodes and events.

use super::*;

#[test]
fn a_point_process_gives_nanoamperes_and_takes_events() {
    let source = "NEURON { POINT_PROCESS syn NONSPECIFIC_CURRENT i } PARAMETER { tau = 20 } STATE { g }
        INITIAL { if (tau > 2) { tau = 2 } }
        BREAKPOINT { SOLVE b METHOD cnexp  i = g * v } DERIVATIVE b { g' = -g / tau }
        NET_RECEIVE(w (uS)) { if (flag == 0) { state_discontinuity(g, g + w) } }";
    let mut patch = Patch::at(source, -10.0);
    assert!(patch.kernels.info.is(abi::MECHANISM_POINT) && patch.kernels.info.is(abi::MECHANISM_RECEIVES));
    patch.receive(0.5);
    patch.step(2.0).unwrap();
    assert_near(patch.current().0, -5.0 / 1f64.exp(), 1e-14);
}

#[test]
fn further_arguments_of_net_receive_last_between_events() {
    let source = "NEURON { POINT_PROCESS syn } STATE { g }
        NET_RECEIVE(w, last (ms)) { INITIAL { last = -1 }  g = w * (t - last)  last = t }";
    let mut patch = Patch::at(source, 0.0);
    for (dt, expected) in [(2.0, 30.0), (0.5, 5.0)] {
        patch.step(dt).unwrap();
        patch.receive(10.0);
        assert_eq!(patch.value("g"), expected);
    }
}

#[test]
fn an_electrode_current_is_inward_and_at_time_gives_its_edges() {
    let source = "NEURON { POINT_PROCESS stim ELECTRODE_CURRENT i } PARAMETER { on = 1 } ASSIGNED { off }
        INITIAL { off = on + 2 }
        BREAKPOINT { at_time(on) at_time(off) at_time(t + 1)  if (t >= on && t < off) { i = 0.25 } else { i = 0 } }";
    let mut patch = Patch::at(source, 0.0);
    assert!(patch.kernels.info.is(abi::MECHANISM_ELECTRODE));
    patch.run(Job::Edges).unwrap();
    assert_eq!(patch.data.rows[..3], [1.0, 3.0, 0.0]);
    for expected in [0.0, -0.25, 0.0] {
        assert_eq!(patch.current().0, expected);
        patch.step(1.5).unwrap();
    }
}
