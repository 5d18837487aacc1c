COMMENT
The sodium and delayed-rectifier currents of a dopamine neuron: Table 1 of Moubarak et al. (2022).
Their time constants are for 24 C, with a Q10 of 1.5.
ENDCOMMENT

NEURON {
    SUFFIX da_spike
    USEION na READ ena WRITE ina
    USEION k READ ek WRITE ik
    RANGE gna, gk
}

PARAMETER {
    gna = 0 (pS/um2)
    gk = 0 (pS/um2)
}

ASSIGNED {
    v (mV)
    celsius (degC)
    ena (mV)
    ek (mV)
    ina (mA/cm2)
    ik (mA/cm2)
    warmth
}

STATE { m h n }

INITIAL {
    warmth = 1.5^((celsius - 24) / 10)
    m = boltzmann(v, -28, 8)
    h = boltzmann(v, -50, -10)
    n = boltzmann(v, -30, 9)
}

BREAKPOINT {
    SOLVE gates METHOD cnexp
    ina = 1e-4 * gna * m * m * m * h * (v - ena)
    ik = 1e-4 * gk * n * n * n * n * (v - ek)
}

DERIVATIVE gates {
    m' = warmth * (boltzmann(v, -28, 8) - m) / (0.01 + 0.33 / (1 + (v + 20) * (v + 20) / 900))
    h' = warmth * (boltzmann(v, -50, -10) - h) / (0.7 + 16 / (1 + (v + 50) * (v + 50) / 64))
    n' = warmth * (boltzmann(v, -30, 9) - n) / (4 + 4 * exp(-0.000729 * (v + 32) * (v + 32)))
}

FUNCTION boltzmann(vm, half, slope) { boltzmann = 1 / (1 + exp((half - vm) / slope)) }
