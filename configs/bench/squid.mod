TITLE The squid axon's sodium, potassium and leak currents (Hodgkin and Huxley, 1952)

NEURON {
    SUFFIX squid
    USEION na READ ena WRITE ina
    USEION k READ ek WRITE ik
    NONSPECIFIC_CURRENT ileak
    RANGE gna, gk, gleak, eleak
}

PARAMETER {
    gna = 0.12 (S/cm2)
    gk = 0.036 (S/cm2)
    gleak = 0.0003 (S/cm2)
    eleak = -54.3 (mV)
}

ASSIGNED {
    speed
    am (/ms)  bm (/ms)
    ah (/ms)  bh (/ms)
    an (/ms)  bn (/ms)
}

STATE { m h n }

INITIAL {
    speed = 3^((celsius - 6.3) / 10)
    kinetics(v + 65)
    m = am / (am + bm)
    h = ah / (ah + bh)
    n = an / (an + bn)
}

BREAKPOINT {
    SOLVE gating METHOD cnexp
    ina = gna * m^3 * h * (v - ena)
    ik = gk * n^4 * (v - ek)
    ileak = gleak * (v - eleak)
}

DERIVATIVE gating {
    kinetics(v + 65)
    m' = speed * (am * (1 - m) - bm * m)
    h' = speed * (ah * (1 - h) - bh * h)
    n' = speed * (an * (1 - n) - bn * n)
}

: u is the depolarisation from rest.
PROCEDURE kinetics(u (mV)) {
    am = bernoulli((25 - u) / 10)
    bm = 4 * exp(-u / 18)
    ah = 0.07 * exp(-u / 20)
    bh = 1 / (exp((30 - u) / 10) + 1)
    an = 0.1 * bernoulli((10 - u) / 10)
    bn = 0.125 * exp(-u / 80)
}

FUNCTION bernoulli(x) {
    if (x == 0) { bernoulli = 1 } else { bernoulli = x / (exp(x) - 1) }
}
