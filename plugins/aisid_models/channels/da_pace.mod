COMMENT
The currents that pace a dopamine neuron, from Table 1 of Moubarak et al. (2022): A-type, H,
L-type calcium, and SK. Calcium fills the compartment, a twentieth of it stays free, and a
saturating pump removes it.
ENDCOMMENT

NEURON {
    SUFFIX da_pace
    USEION k READ ek WRITE ik
    NONSPECIFIC_CURRENT i
    RANGE ga, a_half_off, gh, gca, gsk
}

PARAMETER {
    ga = 0 (pS/um2)
    a_half_off = -85 (mV)
    gh = 0 (pS/um2)
    gca = 0 (pS/um2)
    gsk = 0 (pS/um2)
}

ASSIGNED {
    v (mV)
    celsius (degC)
    diam (um)
    ek (mV)
    ik (mA/cm2)
    i (mA/cm2)
}

STATE { a b q l calcium (uM) }

INITIAL {
    a = boltzmann(v, -30, 7)
    b = boltzmann(v, a_half_off, -7)
    q = boltzmann(v, -92, -7.25)
    l = boltzmann(v, -31, 7)
    calcium = 0.02
}

BREAKPOINT {
    SOLVE gates METHOD cnexp
    ik = 1e-4 * (ga * a * b + gsk * calcium^4 / (calcium^4 + 0.19^4)) * (v - ek)
    i = 1e-4 * (gh * q * (v + 40) + gca * l * (v - 120))
}

DERIVATIVE gates {
    LOCAL tau_a, tau_b, tau_q, rate_l, inflow
    tau_a = 1.029 + 4.83 * boltzmann(v, -57, -6.22)
    tau_b = 25 + (25 + 78.4 / (1 + exp(v + 68.5) / 5.95)) * boltzmann(v, -80, 0.2)
    tau_q = (556 + 1100 * exp(-v * v / 244.6)) / 1.5^((celsius - 24) / 10)
    rate_l = 0.209 * linoid(v + 39.26) + 0.944 * exp(-(v + 15.38) / 224.1)
    inflow = -1e-4 * gca * l * (v - 120) - 0.00191 * calcium / (calcium + 0.5)
    a' = (boltzmann(v, -30, 7) - a) / tau_a
    b' = (boltzmann(v, a_half_off, -7) - b) / tau_b
    q' = (boltzmann(v, -92, -7.25) - q) / tau_q
    l' = (boltzmann(v, -31, 7) - l) * rate_l
    : From mA/cm2 on a cylinder to uM/ms: 4 / diam, over twice Faraday's constant.
    calcium' = 0.05 * inflow * 2e7 / (96485 * diam)
}

FUNCTION boltzmann(vm, half, slope) { boltzmann = 0.5 + 0.5 * tanh((vm - half) / slope / 2) }

FUNCTION linoid(x) {
    if (fabs(x) < 1e-6) { linoid = 4.111 } else { linoid = x / (1 - exp(-x / 4.111)) }
}
