import numpy as np
import pytest
from support import arrowhead


def pytest_configure(config):
    for warning in ["tilechol.NearlySingularWarning", "UserWarning"]:
        config.addinivalue_line("filterwarnings", f"error::{warning}")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def Q():
    return arrowhead(150)
