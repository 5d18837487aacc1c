COMMENT
Sodium channel, m^3 h, with the rates of Mainen and Sejnowski (1996) as Chen et al. (2022) and
Tian et al. (2022) use them. Rates and conductance scale with temperature from 23 C.
The AIS's subtypes differ in the half-points, the slope of activation and the shift.
A section may mix two subtypes, so the mechanism carries two populations.
ENDCOMMENT

NEURON {
    SUFFIX nav
    USEION na READ ena WRITE ina
    RANGE g1, g2, slope1, slope2, m_half, h_half, shift
}

PARAMETER {
    g1 = 0 (pS/um2)
    g2 = 0 (pS/um2)
    slope1 = 9 (mV)
    slope2 = 9 (mV)
    m_half = -35 (mV)
    h_half = -65 (mV)
    shift = -10 (mV)
}

ASSIGNED {
    v (mV)
    celsius (degC)
    ena (mV)
    ina (mA/cm2)
    warmth
}

STATE { m1 m2 h }

INITIAL {
    warmth = 2.3^((celsius - 23) / 10)
    m1 = opening(v, slope1) / (opening(v, slope1) + closing(v, slope1))
    m2 = opening(v, slope2) / (opening(v, slope2) + closing(v, slope2))
    h = available(v)
}

BREAKPOINT {
    SOLVE gates METHOD cnexp
    ina = 1e-4 * warmth * (g1 * m1^3 + g2 * m2^3) * h * (v - ena)
}

DERIVATIVE gates {
    LOCAL a1, b1, a2, b2, rate, target
    a1 = opening(v, slope1)
    b1 = closing(v, slope1)
    a2 = opening(v, slope2)
    b2 = closing(v, slope2)
    rate = 0.024 * linoid(v + shift + 50, 5) + 0.0091 * linoid(-v - shift - 75, 5)
    target = available(v)
    m1' = warmth * (a1 * (1 - m1) - b1 * m1)
    m2' = warmth * (a2 * (1 - m2) - b2 * m2)
    h' = warmth * rate * (target - h)
}

FUNCTION opening(vm, slope) { opening = 0.182 * linoid(vm + shift - m_half, slope) }
FUNCTION closing(vm, slope) { closing = 0.124 * linoid(m_half - vm - shift, slope) }
FUNCTION available(vm) { available = 1 / (1 + exp((vm + shift - h_half) / 6.2)) }

FUNCTION linoid(x, q) {
    if (fabs(x) < 1e-6) { linoid = q } else { linoid = x / (1 - exp(-x / q)) }
}
