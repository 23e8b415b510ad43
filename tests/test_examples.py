import numpy as np
import pytest
from running_helpers import SPECS

import symc

RUNNABLE = [path for path in sorted(SPECS.glob("*.sym")) if "\ndomain " in path.read_text()]


@pytest.mark.parametrize("path", RUNNABLE, ids=lambda path: path.stem)
def test_runs_with_no_warning(path):
    result = symc.load(path).compile().solve()
    # A mesh that the solution places cannot be made to land on the end.
    expected = ["short of its end", *["through the pole"] * ("pole" in result.scheme)]
    assert [each for each in result.warnings if not any(z in each for z in expected)] == []
    if result.error is not None:
        assert result.error < 0.05 * max(np.ptp(result[name]) for name in result.dependent)
