"""The order in which the parts of an equation act within a step, and for what fractions of it.

The weights are those of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313. Each pair lists the first half of
the weights of the outer flow and of the inner one; the central weights make each list add up to 1.
"""

from itertools import zip_longest
from typing import NamedTuple

ORDERS = (2, 4, 6)

STRANG: tuple[list[float], list[float]] = [], []
FOURTH = [0.0829844064174052, 0.396309801498368, -0.0390563049223486], [0.245298957184271, 0.604872665711080]
# Of order 6 only if the outer flow is a phase in position space and the inner one at most quadratic in ξ.
SIXTH_FOR_PHASES = (
    [0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879],
    [0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928],
)
SIXTH = (
    [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.541960678450780],
    [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
)


class Turn(NamedTuple):
    """One part acts for `weight` steps. `clocks[k]` is how far part k has got before that, in steps."""

    part: int
    weight: float
    clocks: tuple[float, ...]


def turns(parts: int, order: int, outer_is_phase: bool = False) -> list[Turn]:
    """A symmetric step of this order.

    A pair of weight lists is read as Lie steps that run through the parts forward and backward in turn, which serves
    any number of parts. Where two of them meet, the part they share acts once.
    """
    outer, inner = {2: STRANG, 4: FOURTH, 6: SIXTH_FOR_PHASES if outer_is_phase and parts == 2 else SIXTH}[order]
    lie: list[float] = []
    for weight in (w for pair in zip_longest(outer, inner) for w in pair if w is not None):
        lie.append(weight - (lie[-1] if lie else 0))
    lie.append(0.5 - sum(lie))

    result: list[Turn] = []
    clocks = [0.0] * parts
    for i, weight in enumerate(lie + lie[::-1]):
        for part in range(parts)[:: -1 if i % 2 else 1]:
            if result and result[-1].part == part:
                result[-1] = result[-1]._replace(weight=result[-1].weight + weight)
            else:
                result.append(Turn(part, weight, tuple(round(clock, 15) for clock in clocks)))
            clocks[part] += weight
    return result if parts > 1 else [Turn(0, 1.0, (0.0,))]
