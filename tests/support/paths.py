import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def outside_data(name):
    """A file of the public data sets in $RBAC_OUTSIDE_DATA, which are not part of the project."""
    folder = os.environ.get("RBAC_OUTSIDE_DATA")
    if not folder:
        pytest.skip("RBAC_OUTSIDE_DATA is not set")
    return Path(folder) / name
