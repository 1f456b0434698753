"""The part of an equation that is not quadratic, known by its exact flow."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.contracts.closed_form import contact_field, mean_density, mean_gain


class Remainder(ABC):
    """A term of an equation that is not quadratic, given by its exact flow.

    For ∂ₜu = −pʷu + N(u), it solves ∂ₜu = N(u). The engine composes that with the flow of the quadratic part, to order
    2, 4 or 6. Subclass this for a term that `MeanField` does not cover, and return an instance from
    `Equation.remainder`. Only `flow` must be defined.

    Examples
    --------
    Logistic growth, N(u) = u(1 − u):

    >>> import numpy as np
    >>> from splitcore.plugin import Remainder
    >>> class Logistic(Remainder):
    ...     is_real = True
    ...
    ...     def flow(self, u, duration):
    ...         return u / (u + (1 - u) * np.exp(-duration))
    >>> Logistic().flow(np.array([0.5]), np.log(3))
    array([0.75])
    """

    @abstractmethod
    def flow(self, u: Array, duration: float) -> Array:
        """The field after this term alone has acted for some time.

        It must be exact, since two flows in a row are replaced by one for the sum of their durations.

        Parameters
        ----------
        u : ndarray
            The field in position space, with a leading axis of components if the equation has them. Leave it unchanged.
        duration : float
            How long the term acts. It is negative only if `is_reversible`.

        Returns
        -------
        ndarray
            The solution of ∂ₜu = N(u) after `duration`, of the shape of `u`.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Remainder
        >>> class Decay(Remainder):
        ...     def flow(self, u, duration):
        ...         return u * np.exp(-duration)
        >>> Decay().flow(np.ones(2), np.log(2))
        array([0.5, 0.5])
        """

    @property
    def is_real(self) -> bool:
        """Whether a real field stays real, so that it can be stored and transformed as real. False unless overridden.

        Examples
        --------
        >>> from splitcore.plugin import Interaction
        >>> Interaction(beta=1).is_real
        False
        """
        return False

    @property
    def is_reversible(self) -> bool:
        """Whether the flow can run backward, as orders 4 and 6 need. False unless overridden.

        Examples
        --------
        >>> from splitcore.plugin import Remainder
        >>> class Drive(Remainder):
        ...     is_reversible = True
        ...
        ...     def flow(self, u, duration):
        ...         return u + duration
        >>> Drive().is_reversible
        True
        """
        return False

    def energy_density(self, density: Array) -> Array | None:
        """This term's share of the energy at each point: F(|u|²) for the term i∂ₜu = F′(|u|²)u.

        Parameters
        ----------
        density : ndarray
            |u|², of the shape of the field.

        Returns
        -------
        ndarray or None
            Real values of the shape of the field or of the grid, in units of ħ. With None, the default, the equation
            has no observable `energy`.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Remainder
        >>> class Quintic(Remainder):
        ...     def flow(self, u, duration):
        ...         return u * np.exp(-1j * duration * np.abs(u) ** 4)
        ...
        ...     def energy_density(self, density):
        ...         return density**3 / 3
        >>> Quintic().energy_density(np.array([3.0]))
        array([9.])
        """
        return None


@dataclass(frozen=True, eq=False)
class Interaction(Remainder):
    """A potential and a mean field: i∂ₜψ = (W + β|ψ|² + Φ)ψ.

    The flow is exact, because the density either stays as it is or follows a closed form at each point.

    Parameters
    ----------
    potential : ndarray, optional
        W on the grid, with a leading axis if each component has its own. A negative imaginary part absorbs.
    beta : complex or ndarray, default 0
        β. A negative imaginary part is two-body loss, ∂ₜ|ψ|² = 2 Im β·|ψ|⁴. For a field with components it may be a
        matrix, real off its diagonal: component a then feels Σ_b β_ab|ψ_b|².
    convolution : callable, optional
        A linear map that takes |ψ|² to a real non-local potential Φ.

    Notes
    -----
    There is an energy, and so a ground state, only if β and the convolution are symmetric. A subclass with a flow of
    its own is run like any other `Remainder`, and has an energy only if it defines `energy_density` too.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import Interaction
    >>> term = Interaction(potential=np.array([0.0, 1.0]), beta=2)
    >>> np.angle(term.flow(np.ones(2), duration=0.1))
    array([-0.2, -0.3])
    """

    potential: Array | None = None
    beta: complex | Array = 0.0
    convolution: Callable[[Array], Array] | None = None

    @property
    def is_reversible(self) -> bool:
        """Whether nothing is absorbed or gained, so that the flow is a phase and can run backward.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Interaction
        >>> Interaction(potential=np.array([-1j])).is_reversible
        False
        """
        complex_potential = self.potential is not None and np.iscomplexobj(self.potential)
        return not (complex_potential or np.iscomplexobj(self.beta))

    @property
    def vanishes(self) -> bool:
        """Whether there is no term at all, so that the equation is quadratic and its steps are exact.

        Examples
        --------
        >>> from splitcore.plugin import Interaction
        >>> Interaction(beta=0).vanishes
        True
        """
        if overrides(self, "flow") or overrides(self, "mean_field"):
            return False
        return self.potential is None and self.convolution is None and not np.any(self.beta)

    def mean_field(self, density: Array) -> Array:
        """β|ψ|² + Φ, which is linear in the density.

        Parameters
        ----------
        density : ndarray
            |ψ|², of the shape of the field.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Interaction
        >>> Interaction(beta=2, convolution=np.flip).mean_field(np.array([1.0, 0.0]))
        array([2., 1.])
        """
        local = contact_field(self.beta, density)
        return local if self.convolution is None else local + self.convolution(density)

    def exposure(self, duration: float) -> Array:
        """∫exp(2t·Im W) dt over the flow: the time for which the initial density acts, as W absorbs it.

        Parameters
        ----------
        duration : float
            The upper end of the integral.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Interaction
        >>> Interaction(potential=np.array([0, -1j])).exposure(50.0)
        array([50. ,  0.5])
        """
        assert self.potential is not None
        return duration * mean_gain(self.potential, duration)

    def flow(self, u: Array, duration: float) -> Array:
        """ψ·exp(−i∫(W + β|ψ|² + Φ) dt), the field after this term alone has acted.

        Parameters
        ----------
        u : ndarray
            The field ψ, which is left unchanged.
        duration : float
            How long the term acts.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Interaction
        >>> np.abs(Interaction(potential=np.array([-1j])).flow(np.ones(1), np.log(2)))
        array([0.5])
        """
        frequency = self.mean_field(mean_density(squared_modulus(u), self.potential, self.beta, duration))
        return u * np.exp(-1j * duration * (frequency if self.potential is None else frequency + self.potential))

    def energy_density(self, density: Array) -> Array:
        """Re(W + ½β|ψ|² + ½Φ)·|ψ|², in units of ħ.

        Parameters
        ----------
        density : ndarray
            |ψ|², of the shape of the field.

        Examples
        --------
        >>> import numpy as np
        >>> from splitcore.plugin import Interaction
        >>> Interaction(potential=np.ones(1), beta=3).energy_density(np.array([2.0]))
        array([8.])
        """
        energy = 0.5 * self.mean_field(density).real
        if self.potential is not None:
            energy += np.real(self.potential)
        energy *= density
        return energy


def overrides(term: Remainder, name: str) -> bool:
    """Whether a subclass of `Interaction` has replaced this method or property."""
    return type(term) is not Interaction and getattr(type(term), name) is not getattr(Interaction, name)
