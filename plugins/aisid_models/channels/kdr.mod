COMMENT
Delayed-rectifier potassium channel, with the rates of Mainen and Sejnowski (1996).
Rates and conductance scale with temperature from 23 C.
ENDCOMMENT

NEURON {
    SUFFIX kdr
    USEION k READ ek WRITE ik
    RANGE g
}

PARAMETER { g = 0 (pS/um2) }

ASSIGNED {
    v (mV)
    celsius (degC)
    ek (mV)
    ik (mA/cm2)
    warmth
}

STATE { n }

INITIAL {
    warmth = 2.3^((celsius - 23) / 10)
    n = 0.02 * linoid(v - 25) / (0.02 * linoid(v - 25) + 0.002 * linoid(25 - v))
}

BREAKPOINT {
    SOLVE gate METHOD cnexp
    ik = 1e-4 * warmth * g * n * (v - ek)
}

DERIVATIVE gate {
    LOCAL a, b
    a = 0.02 * linoid(v - 25)
    b = 0.002 * linoid(25 - v)
    n' = warmth * (a * (1 - n) - b * n)
}

FUNCTION linoid(x) {
    if (fabs(x) < 1e-6) { linoid = 9 } else { linoid = x / (1 - exp(-x / 9)) }
}
