"""The pages on methods lead to code that exists."""

import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["methods.md", "inference.md"])
def test_every_function_named_exists(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    names = re.findall(r"`(engine[./][^`]+)`", text)
    assert names
    for name in names:
        pkgutil.resolve_name(name)
