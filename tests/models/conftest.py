import numpy as np
import pytest


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    """A run switches NumPy's warnings off, and the models count on that."""
    with np.errstate(all="ignore"):
        yield
