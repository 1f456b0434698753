"""The contact interaction of atoms with spin 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from splitcore.arrays import Array, squared_modulus
from splitcore.contracts.numbers import varying_axes
from splitcore.contracts.spin import SpinForm, spin_along, spin_density, turned
from splitcore.contracts.stages import OwnFlow, Pointwise, Stage
from splitcore.contracts.term import Exchange, Term
from splitcore.contracts.term_context import TermContext
from splitcore.errors import InputError, finite_number
from splitcore.terms.local_ode import means_of_flow
from splitcore.terms.mean_field import checked_damping

SPIN_BETWEEN_DENSITIES = np.array([[1, 1, -1], [1, 0, 1], [-1, 1, 1]])
"""|F|² is this quadratic form in the three densities, but for the term that exchanges atoms."""


@dataclass(frozen=True, eq=False)
class SpinInteraction(Term):
    """i∂ₜψ = (1 − iγ)(W + βn + β_spin·F·f)ψ, for a field with the three components m = +1, 0, −1.

    Here f are the matrices of spin 1, n = ψ†ψ is the total density and F = ψ†fψ the spin density. The energy density
    is Wn + ½βn² + ½β_spin|F|². Terms that tell the components apart belong in the equation's `coupling`.

    Parameters
    ----------
    potential : ndarray, optional
        W on the grid, the same for all components. A negative imaginary part absorbs.
    beta : float, default 0
        β.
    beta_spin : float, default 0
        β_spin. It is negative for a ferromagnet.
    damping : float, default 0
        γ, which must not be negative. The symbol is damped by the equation itself.

    References
    ----------
    T.-L. Ho, Phys. Rev. Lett. 81, 742 (1998).

    Examples
    --------
    Atoms with m = 0 are made into pairs with m = ±1:

    >>> import numpy as np
    >>> from splitcore.plugin import SpinInteraction
    >>> later = SpinInteraction(beta_spin=-1).flow(np.array([0.1, 1, 0.1j]), duration=2)
    >>> (abs(later) ** 2).round(3)
    array([0.12, 0.78, 0.12])
    """

    potential: Array | None = None
    beta: float = 0.0
    beta_spin: float = 0.0
    damping: float = 0.0

    def checked(self, context: TermContext) -> "SpinInteraction":
        """It is kept even if it vanishes, since it also says that the populations are free."""
        name, potential = f"the SpinInteraction of {context.equation_name}", self.potential
        if context.components != 3:
            raise InputError(f"{name} needs the components m = +1, 0, −1; let components() return 3")
        if potential is not None:
            potential = context.table(f"the potential in {name}", potential)
            if potential.ndim > context.grid.ndim:
                raise InputError(
                    f"the potential in {name} must be the same for all components; for one that is not, let "
                    "remainder() return a list with a MeanField as well"
                )
        beta, beta_spin = (finite_number(f"{key} in {name}", getattr(self, key)) for key in ("beta", "beta_spin"))
        return SpinInteraction(potential, beta, beta_spin, checked_damping(self.damping, context.equation_name))

    # The flow.

    is_fixed, needs_density, mixes_components = True, False, True

    def stages(self, duration: float) -> list[Stage]:
        return [OwnFlow(self, duration) if self.damping else Pointwise(self, duration)]

    def closed_form(self, duration: float, density: Callable[[], Array]) -> SpinForm:
        return self._undamped

    def flow(self, u: Array, duration: float) -> Array:
        """The field after this term alone has acted."""
        if not self.damping:
            return self._undamped.flow(u, duration)
        # F keeps its direction, so the parts along and against it are a mixture of two components.
        spin, total = spin_density(u), squared_modulus(u).sum(axis=0)
        length = np.minimum(np.linalg.norm(spin, axis=0), total)  # which round-off could exceed
        means = means_of_flow(self._frequencies_of_parts, np.stack([total + length, total - length]) / 2, duration)
        return turned(u, spin, *np.exp(-1j * duration * means.frequency))

    @property
    def _undamped(self) -> SpinForm:
        return SpinForm(self.potential, self.beta, self.beta_spin)

    def _frequencies_of_parts(self, densities: Array) -> Array:
        along, against = densities
        splitting = self.beta_spin * (along - against)
        return (1 - 1j * self.damping) * (self._common(along + against) + np.stack([splitting, -splitting]))

    def _common(self, total: Array) -> Array:
        """W + βn."""
        return self.beta * total if self.potential is None else self.potential + self.beta * total

    def frequency(self, density: Array) -> Array:
        """That of a spinor that is polarised in the way that makes the interaction strongest."""
        total = density.sum(axis=0)
        fastest = self._common(total) + np.copysign(self.beta_spin, self.beta) * total
        return np.broadcast_to((1 - 1j * self.damping) * fastest if self.damping else fastest, density.shape)

    # The energy and its derivatives.

    def energy_of(self, u: Array, density: Array) -> Array:
        """That of the spin is shared equally among the components."""
        return self._common(density.sum(axis=0) / 2).real * density + self.exchange.energy_density(u) / len(u)

    def pair_field(self, density: Array) -> Array:
        return np.broadcast_to(self.beta * density.sum(axis=0), density.shape)

    @property
    def exchange(self) -> Exchange:
        return Exchange(self.beta_spin, spin_density, spin_along)

    def linearised(self, u: Array) -> Callable[[Array], Array]:
        """(βn + β_spin·F·f)δψ + (βδn + β_spin·δF·f)ψ, with δn = 2 Re ψ†δψ and δF = 2 Re ψ†fδψ."""
        total, spin = squared_modulus(u).sum(axis=0), spin_density(u)

        def change(perturbation: Array) -> Array:
            gain = 2 * (u.conj() * perturbation).real.sum(axis=0)
            of_spin = spin_along(spin, perturbation) + spin_along(2 * spin_density(u, perturbation), u)
            return self.beta * (total * perturbation + gain * u) + self.beta_spin * of_spin

        return change

    # What else the engine asks.

    @property
    def is_mean_field(self) -> bool:
        return True

    @property
    def is_linear(self) -> bool:
        return self.beta == self.beta_spin == 0

    @property
    def is_reversible(self) -> bool:
        absorbs = self.potential is not None and np.iscomplexobj(self.potential)
        return not (self.damping or absorbs)

    @property
    def keeps_norm(self) -> bool:
        return self.is_reversible

    @property
    def keeps_centre(self) -> bool:
        return self.keeps_norm and self.potential is None

    @property
    def follows_the_mesh(self) -> bool:
        return True

    @property
    def has_energy(self) -> bool:
        return True

    @property
    def between_components(self) -> Array:
        return self.beta + self.beta_spin * SPIN_BETWEEN_DENSITIES

    def coupled_axes(self, ndim: int) -> Array:
        return np.zeros(ndim, bool)

    def confined_axes(self, ndim: int) -> Array:
        return np.zeros(ndim, bool) if self.potential is None else varying_axes(self.potential, ndim)

    def moved_to(self, elsewhere: Term, potential: Array | None) -> Term:
        return replace(self, potential=potential)
