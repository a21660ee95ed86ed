"""A fitted model caches what it works out, and threads share it, so its records must not change."""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

from fslhd_gpu import _gp, _learn

MODULES = [
    import_module(found.name)
    for package in (_gp, _learn)
    for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
]
RECORDS = [
    kind
    for module in MODULES
    for _, kind in inspect.getmembers(module, inspect.isclass)
    if dataclasses.is_dataclass(kind) and kind.__module__ == module.__name__
]


def holds_arrays(kind):
    types = [str(field.type) for field in dataclasses.fields(kind)]
    return any(re.match(r"Floats|Ints|Bools|numpy", name) for name in types)


def test_no_field_of_a_record_can_be_set():
    assert len(RECORDS) > 30
    for kind in RECORDS:
        if not inspect.isabstract(kind):
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(object.__new__(kind), dataclasses.fields(kind)[0].name, None)


def test_records_of_arrays_are_compared_by_identity():
    """They are looked up in lists and dicts, where comparing their arrays would raise an error."""
    of_arrays = [kind for kind in RECORDS if holds_arrays(kind)]
    assert len(of_arrays) > 10
    assert [kind for kind in of_arrays if kind.__eq__ is not object.__eq__] == []
