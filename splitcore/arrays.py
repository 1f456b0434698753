"""The array type of the package."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

# A NumPy array of any shape and type. At run time it is the bare class, which `help` prints in a word.
if TYPE_CHECKING:
    Array = NDArray[Any]
else:
    Array = np.ndarray
