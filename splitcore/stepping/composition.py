"""The order in which the parts of an equation act within a step, and for what fractions of it.

The weights are those of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313.
"""

from itertools import zip_longest
from typing import NamedTuple

ORDERS = (2, 4, 6)


class Weights(NamedTuple):
    """The first half of the weights of the outer flow and of the inner one. The central weights make each sum 1."""

    outer: list[float]
    inner: list[float]


STRANG = Weights(outer=[], inner=[])
FOURTH = Weights(
    outer=[0.0829844064174052, 0.396309801498368, -0.0390563049223486],
    inner=[0.245298957184271, 0.604872665711080],
)
SIXTH = Weights(
    outer=[0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.541960678450780],
    inner=[0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175],
)
SIXTH_FOR_PHASES = Weights(
    outer=[0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879],
    inner=[0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928],
)
"""Of order 6 only if the outer flow is a phase in position space and the inner one at most quadratic in ξ."""


class Subflow(NamedTuple):
    """The flow of one part, for `weight` steps. `elapsed[k]` is how long part k has acted before it, in steps."""

    part: int
    weight: float
    elapsed: tuple[float, ...]


def subflows(parts: int, order: int, outer_is_phase: bool = False) -> list[Subflow]:
    """A symmetric step of this order, for so many parts.

    It is made of Lie steps, which run through all the parts, forward and backward alternately; that serves any number
    of parts. Where two Lie steps meet, the part they share acts once.
    """
    if parts == 1:
        return [Subflow(part=0, weight=1.0, elapsed=(0.0,))]
    sixth = SIXTH_FOR_PHASES if outer_is_phase and parts == 2 else SIXTH
    result: list[Subflow] = []
    elapsed = [0.0] * parts
    sequence = list(range(parts))
    for weight in _lie_weights({2: STRANG, 4: FOURTH, 6: sixth}[order]):
        for part in sequence:
            if result and result[-1].part == part:
                result[-1] = result[-1]._replace(weight=result[-1].weight + weight)
            else:
                # Rounded to the digits of the weights, so that equal instants are the same float.
                result.append(Subflow(part, weight, tuple(round(each, 15) for each in elapsed)))
            elapsed[part] += weight
        sequence.reverse()
    return result


def _lie_weights(weights: Weights) -> list[float]:
    """The lengths of the Lie steps. Each published weight is the sum of two neighbouring ones."""
    alternating = [
        weight for pair in zip_longest(weights.outer, weights.inner) for weight in pair if weight is not None
    ]
    first_half: list[float] = []
    for weight in alternating:
        first_half.append(weight - first_half[-1] if first_half else weight)
    first_half.append(0.5 - sum(first_half))
    return first_half + first_half[::-1]
