import numpy as np
import pytest
from running_helpers import SPECS

import symc

RUNNABLE = [path for path in sorted(SPECS.glob("*.sym")) if "\ndomain " in path.read_text()]


@pytest.mark.parametrize("path", RUNNABLE, ids=lambda path: path.stem)
def test_runs_with_no_warning(path):
    result = symc.load(path).compile().solve()
    # A mesh that the solution places cannot be made to land on the end.
    assert [each for each in result.warnings if "short of its end" not in each] == []
    if result.error is not None:
        assert result.error < 0.05 * max(np.ptp(result[name]) for name in result.dependent)
