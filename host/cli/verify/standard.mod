: A small channel on which `nernst verify` exercises the NMODL reader.

NEURON {
    SUFFIX sample
    USEION k READ ek WRITE ik
    RANGE gbar
}

PARAMETER { gbar = 0.01 (S/cm2) }
ASSIGNED { v (mV) ek (mV) ik (mA/cm2) }
STATE { n blocked }

INITIAL {
    n = steady(v)
    blocked = 0
}

BREAKPOINT {
    SOLVE gate METHOD cnexp
    SOLVE block METHOD derivimplicit
    ik = gbar * n * (1 - blocked) * (v - ek)
}

DERIVATIVE gate { n' = (steady(v) - n) / 2 }
DERIVATIVE block { blocked' = n * (1 - blocked)^2 - blocked }

FUNCTION steady(v) { steady = 1 / (1 + exp(-(v + 30) / 9)) }
