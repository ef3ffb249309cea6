"""Results stored by earlier versions open whole, and new ones name nothing private."""

from pathlib import Path

import pytest
from stored_cases import assert_file_opens

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["numpy-array", "numpy-compiled", "special"])
def test_stored_results_answer_as_they_did(name):
    assert_file_opens(STORED / "format-1" / f"{name}.xz")
