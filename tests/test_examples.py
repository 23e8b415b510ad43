import numpy as np
import pytest
from running_helpers import SPECS

import symc

RUNNABLE = [path for path in sorted(SPECS.glob("*.sym")) if "\ndomain " in path.read_text()]


@pytest.mark.parametrize("path", RUNNABLE, ids=lambda path: path.stem)
def test_runs_with_no_warning(path):
    result = symc.load(path).compile().solve()
    assert result.warnings == ()
    if result.error is not None:
        assert result.error < 0.05 * max(np.ptp(result[name]) for name in result.dependent)
