import numpy as np
import pytest
from support import arrowhead


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def Q():
    return arrowhead(150)
