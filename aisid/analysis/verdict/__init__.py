"""From the measured sites of a cell to their verdicts, and to the cell's answer.

`cell.py` runs the steps, in this order:

1. `checking.py` gives each site the checks that need the other sites. Later it checks the answer.
2. `signs.py` picks out the few measures that the rule reads.
3. `rule.py` decides from those and from `limits.py`, for `judgement.py` and `comparison.py`.
4. `reasons.py` puts each decision into words.
5. `axon_map.py` follows the axon, and `advice.py` says what to record next.

Four measures do most of the work. Here a slope or a sink is positive where current flows inward.

slope
    How far the LFP falls for each V/s of the soma's dV/dt, during the foot of the spike. Only the
    AIS draws current then, so the slope is steep only there.
early sink
    The deepest LFP before the soma's own sink begins.
late share
    How much of the early sink is left at the somatic peak. A sink *leads* if little is left. The
    share is negative if the LFP has changed its sign by then.
shape ratio
    How much better the field of an active dendrite fits the LFP than that of a passive one.
"""
