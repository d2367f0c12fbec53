"""Drawing surrogates in stages, and stopping once a rejection is out of reach (after Besag and Clifford).

A test rejects only if its statistic beats nearly all surrogates. Once a few have beaten it, the rest cannot
change that. The p-value is then taken among those drawn: coarser, still valid, and never near the level.
"""

from streammon.nonlinearity.ranking import LEVEL, RankTest

# The transforms take four rows at a time.
_FIRST = 4


def stages(surrogates: int, stops_early: bool = True) -> list[int]:
    """How many there are after each."""
    early = [_FIRST << k for k in range(16) if stops_early and 2 * (_FIRST << k) <= surrogates]
    return [*early, surrogates]


def is_settled(test: RankTest, surrogates: int, margin: int = 0) -> bool:
    """Whether it would not reject with all `surrogates`, even if `margin` fewer had beaten it."""
    beaten_by = round(test.p_value * (len(test.surrogate_statistics) + 1)) - 1
    return beaten_by >= max(int(LEVEL * (surrogates + 1)), 1) + margin
