//! Each way of solving, against its closed form.

use super::*;

fn stepped(declarations: &str, method: &str, block: &str, dt: f64) -> Patch {
    let mut patch = Patch::at(&format!("{declarations} BREAKPOINT {{ SOLVE b {method} }} {block}"), 2.0);
    patch.step(dt).unwrap();
    patch
}

#[test]
fn cnexp_is_exact_for_any_linear_form_and_takes_the_states_in_turn() {
    let block = "DERIVATIVE b { x' = (1 - x) * v - 3 * (x + x) / 2   y' = x   z' = -z / 4 }";
    let patch = stepped("STATE { x y z } INITIAL { z = 1 }", "METHOD cnexp", block, 0.5);
    let x = 0.4 * (1.0 - (-2.5f64).exp());
    assert_near(patch.value("x"), x, 1e-14);
    assert_near(patch.value("y"), 0.5 * x, 1e-14);
    assert_near(patch.value("z"), (-0.125f64).exp(), 1e-14);
}

#[test]
fn gates_of_voltage_go_to_the_membrane_with_what_they_read() {
    let source = "NEURON { SUFFIX a USEION ca READ cai RANGE minf } PARAMETER { q10 = 3 shift = 1 other = 1 }
        ASSIGNED { qt minf } STATE { m c early late }
        INITIAL { qt = q10^((celsius - 6) / 10) } BREAKPOINT { SOLVE b METHOD cnexp }
        DERIVATIVE b { rates(v + shift)  m' = (minf - m) * qt  c' = cai * v - c  early' = late  late' = v * (other - late) }
        PROCEDURE rates(v) { minf = 1 / v }";
    let mut patch = Patch::at(source, 1.0);
    assert_eq!(patch.names(abi::ROLE_GATE), ["m"]);
    assert_eq!(patch.names(abi::ROLE_ASSIGNED), [""; 0]);
    let read = patch.kernels.info.variables.iter().filter(|variable| variable.is(abi::VARIABLE_GATES_READ));
    assert_eq!(read.map(|variable| variable.name.as_str()).collect::<Vec<_>>(), ["celsius", "q10", "shift"]);
    patch.step(0.1).unwrap();
    assert_near(patch.value("m"), 0.5 * (1.0 - (-0.3f64).exp()), 1e-14);
    assert_eq!(patch.value("early"), 0.0);
}

#[test]
fn a_solved_procedure_gives_a_gate_only_if_its_step_is_exact() {
    let exact = 2.0 - (-0.25f64).exp();
    let cases = [
        ("y = y + (1 - exp(-dt / v)) * (v - y)", true, exact),
        ("y = v + (y - v) * exp(-dt / v)", true, exact),
        ("y = y + dt * (v - y) / v", false, 1.25),
        ("y = y + (1 - exp(-dt / v)) * (v - y) + dt", false, exact + 0.5),
        ("y = v + (y - 2 * v) * exp(-dt / v)", false, 2.0 - 3.0 * (-0.25f64).exp()),
        ("y = v + (y - v) * exp(1 - dt / v)", false, 2.0 - 0.75f64.exp()),
    ];
    for (statement, is_gate, expected) in cases {
        let patch = stepped("STATE { y } INITIAL { y = 1 }", "", &format!("PROCEDURE b() {{ {statement} }}"), 0.5);
        assert_eq!(patch.names(abi::ROLE_GATE).len(), usize::from(is_gate), "{statement}");
        assert_near(patch.value("y"), expected, 1e-14);
    }
}

#[test]
fn a_state_that_nothing_moves_needs_no_rate() {
    let info = stepped("STATE { idle }", "", "PROCEDURE b() { }", 0.5).kernels.info;
    assert!(info.is(abi::MECHANISM_ADVANCES) && !info.is(abi::MECHANISM_RATES));
}

#[test]
fn euler_moves_all_states_from_their_old_values() {
    let patch =
        stepped("STATE { x y } INITIAL { x = 1 y = 2 }", "METHOD euler", "DERIVATIVE b { x' = y  y' = -x }", 0.5);
    assert_eq!([patch.value("x"), patch.value("y")], [2.0, 1.5]);
}

#[test]
fn derivimplicit_solves_the_backward_euler_equations() {
    let declarations = "NEURON { USEION ca WRITE cai } STATE { x y } INITIAL { x = 1 y = 3 }";
    let block = "DERIVATIVE b { x' = -square(x) * y  y' = tanh(x) - sqrt(y)  cai = x + y }
        FUNCTION square(x) { LOCAL n  n = v  square = 1  while (n > 0) { square = square * x  n = n - 1 } }";
    let patch = stepped(declarations, "METHOD derivimplicit", block, 2.0);
    let (x, y) = (patch.value("x"), patch.value("y"));
    assert_near(x, 1.0 - 2.0 * x * x * y, 1e-10);
    assert_near(y, 3.0 + 2.0 * (x.tanh() - y.sqrt()), 1e-10);
    assert_eq!(patch.value("cai"), x + y);
}

#[test]
fn a_step_with_no_solution_stalls() {
    let source = "STATE { y } INITIAL { y = 1 }\nBREAKPOINT { SOLVE b METHOD derivimplicit } DERIVATIVE b { y' = y^2 }";
    let error = Patch::at(source, 0.0).step(1.0).unwrap_err();
    assert!(error.is_stalled() && error.message.starts_with("test.mod:2: Newton"), "{error}");
}

#[test]
fn sparse_follows_mass_action() {
    let block = "KINETIC b { ~ 2A + B <-> C (3, v) }";
    let patch = stepped("STATE { A B C } INITIAL { A = 1 B = 2 }", "METHOD sparse", block, 0.5);
    let [a, b, c] = ["A", "B", "C"].map(|name| patch.value(name));
    assert_near(c, 0.5 * (3.0 * a * a * b - 2.0 * c), 1e-12);
    assert_near(a + 2.0 * c, 1.0, 1e-12);
    assert_near(b + c, 2.0, 1e-12);
}

#[test]
fn steady_states_keep_what_is_conserved() {
    let steady = |start: &str, scheme: &str| {
        let source =
            format!("STATE {{ A B C }} INITIAL {{ {start} SOLVE b STEADYSTATE sparse }} KINETIC b {{ {scheme} }}");
        let patch = Patch::at(&source, 2.0);
        ["A", "B", "C"].map(|name| patch.value(name))
    };
    let chain = "~ A <-> B (2000, 1000) ~ B <-> C (v * 1e-4, 1e-4)";
    for found in [steady("", &format!("{chain} CONSERVE A + B + C = 7")), steady("C = 7", chain)] {
        found.into_iter().zip([1.0, 2.0, 4.0]).for_each(|(found, expected)| assert_near(found, expected, 1e-8));
    }
    let bound = steady("", "~ A + B <-> C (1, 1) CONSERVE A + C = 6 CONSERVE C + B = 6");
    bound.into_iter().zip([2.0, 2.0, 4.0]).for_each(|(found, expected)| assert_near(found, expected, 1e-8));
}

#[test]
fn compartments_weigh_rates_and_conserved_sums() {
    let source = "STATE { c[2] p } INITIAL { SOLVE b STEADYSTATE sparse }
        KINETIC b { COMPARTMENT i, i + 1 { c } COMPARTMENT 2 * v { p }
            ~ c[0] <-> c[1] (1, 1)  ~ c[1] <-> p (1, 1)  CONSERVE c[0] + c[1] + p = 21 }";
    assert_near(Patch::at(source, 2.0).value("c_1"), 3.0, 1e-8);
    let block = "KINETIC b { COMPARTMENT 4 { A } ~ A <-> bath (1, 1) }";
    assert_near(stepped("STATE { A } PARAMETER { bath = 5 }", "METHOD sparse", block, 1.0).value("A"), 1.0, 1e-14);
}

#[test]
fn an_inflow_adds_to_one_state() {
    let block = "KINETIC b { COMPARTMENT 2 { A } ~ A << (3 * v) ~ B << (-B) }";
    let patch = stepped("STATE { A B } INITIAL { B = 1 }", "METHOD sparse", block, 1.0);
    assert_eq!([patch.value("A"), patch.value("B")], [3.0, 0.5]);
}

#[test]
fn fluxes_are_those_of_the_last_reaction_and_can_make_a_current() {
    let declarations = "NEURON { NONSPECIFIC_CURRENT i } STATE { A B C D } INITIAL { A = 1 C = 1 }";
    let block = "KINETIC b { ~ C <-> D (9, 9)  ~ A <-> B (2, 1)  i = f_flux - 10 * b_flux  ~ C <-> D (9, 9) }";
    assert_near(stepped(declarations, "METHOD sparse", block, 1.0).current().0, 1000.0 * (1.0 - 5.0), 1e-14);
}

#[test]
fn a_linear_block_is_solved_with_each_sites_own_pivots() {
    let source = "STATE { x y untouched } INITIAL { untouched = 5 SOLVE b }
        LINEAR b { ~ v * x + y = 2  ~ x = v * y - 1 }";
    let patch = Patch::start(source, &[0.0, 1.0]).unwrap();
    assert_eq!([patch.values("x"), patch.values("y"), patch.values("untouched")], [[-1.0, 0.5], [2.0, 1.5], [5.0; 2]]);
    let chosen = "STATE { x y } INITIAL { y = 3 SOLVE b } LINEAR b SOLVEFOR x { ~ 2 * x = y }";
    assert_eq!(Patch::at(chosen, 0.0).value("x"), 1.5);
}

#[test]
fn after_cvode_calls_a_procedure_once_a_step() {
    let declarations = "NEURON { NONSPECIFIC_CURRENT i } ASSIGNED { calls }";
    let mut patch = stepped(declarations, "METHOD after_cvode i = calls", "PROCEDURE b() { calls = calls + t }", 0.25);
    assert_eq!([patch.current().0, patch.current().0], [250.0; 2]);
    patch.step(0.25).unwrap();
    assert_eq!(patch.current().0, 750.0);
}
