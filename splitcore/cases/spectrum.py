"""A case that asks for eigenstates or excitations in place of a run."""

from dataclasses import dataclass
from typing import Any

from splitcore.cases import values
from splitcore.errors import InputError

KINDS = ("eigenstates", "excitations")
READERS = {"count": values.integer, "tol": values.number}


@dataclass(frozen=True)
class Spectrum:
    kind: str
    count: int = 6
    tol: float | None = None

    @property
    def is_of_a_state(self) -> bool:
        return self.kind == "excitations"


def read_spectrum(settings: dict[str, Any]) -> Spectrum | None:
    """The bare key asks for the default count, unless the case is a run."""
    asked = [kind for kind in KINDS if settings.get(kind) is not None]
    if not asked and settings.get("t_end") is None:
        asked = [kind for kind in KINDS if kind in settings]
    if not asked:
        return None
    if len(asked) > 1:
        raise InputError("a case gives either eigenstates or excitations; remove one of the two keys")
    kind, options = asked[0], {}
    with values.within(kind):
        for key, entry in values.mapping({} if settings[kind] is None else settings[kind], READERS).items():
            with values.within(key):
                options[key] = READERS[key](entry)
    return Spectrum(kind, **options)


def require_no_run(spectrum: Spectrum, given: dict[str, Any], run_keys: set[str]) -> None:
    kind = spectrum.kind
    if "initial" in given and not spectrum.is_of_a_state:
        raise InputError("eigenstates start from no field; remove the key 'initial', or ask for its excitations")
    if "initial" not in given and spectrum.is_of_a_state:
        raise InputError("the key 'initial' is missing; excitations are those of a state, as in initial: ground_state")
    if run_keys:
        raise InputError(
            f"{kind} are no run, so {', '.join(sorted(run_keys))} cannot go with them; remove one or the other"
        )
    if "tol" in given:
        raise InputError(f"say whose tol it is, as in {kind}: {{tol: 1e-8}}")
