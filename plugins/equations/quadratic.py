"""Any quadratic equation, given by its Weyl symbol as in the paper's section 2."""

from typing import Annotated

import numpy as np

from splitcore.plugin import Array, Equation, InputError, Symbol, coefficient


class Quadratic(Equation):
    """∂ₜu = −pʷu, p = XᵀQX + YᵀX + c, X = (x, ξ)"""

    Q: Annotated[Array, coefficient(2, kind=complex)]
    Y: Annotated[Array, coefficient(0, 1, kind=complex)] = np.zeros(())
    c: Annotated[complex, coefficient(0, kind=complex)] = 0

    def dimensions(self) -> set[int]:
        if len(self.Q) % 2 or (self.Y.shape != (len(self.Q),) and (self.Y.ndim or self.Y != 0)):
            raise InputError(
                f"quadratic: in n dimensions Q is 2n × 2n and Y has 2n entries, for X = (x, ξ); "
                f"here they have shapes {self.Q.shape} and {self.Y.shape}"
            )
        return {len(self.Q) // 2}

    def symbol(self, x: Array, xi: Array) -> Symbol:
        both = np.concatenate([x, xi])
        return (self.Q @ both + self.Y) @ both + self.c
