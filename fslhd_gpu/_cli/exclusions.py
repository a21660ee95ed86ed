"""Which options of a file give way to others, with which they could not go."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._api.adaptive import METHOD
from .._search.methods import METHODS, OPTIONS

_OPTIONS_OF = {name: set(method.effort_type.checks()) for name, method in METHODS.items()}
_FOR_A_SEARCH = {*OPTIONS, "devices", "scheduler", "checkpoint"} - {"time_limit"}
_RESULTS = {"responses", "results"}
_RIVALS = {"scheduler": {"slurm"}, "initial": {"midpoints"}, "correlation": {"constraints"}}


def _excluded_by(command: str, keyword: str, value: Any) -> set[str]:
    """Return keywords that cannot go with an option. Each pair is known from one side only."""
    excluded = set(_RIVALS.get(keyword, ()))
    if keyword == "construction" and value == "paper":
        excluded.add("constraints")
    if keyword == "backend" and value in ("cpu", "numpy"):
        excluded.add("devices")
    if keyword == "method" and value in METHODS:
        excluded |= set(OPTIONS) - _OPTIONS_OF[value]
    if keyword in OPTIONS:
        companions = (own for own in _OPTIONS_OF.values() if keyword in own)
        excluded |= set(OPTIONS).difference(*companions)
    if command == "extend" and _is_for_a_search(keyword, value):
        excluded |= _RESULTS
    return excluded


def _is_for_a_search(keyword: str, value: Any) -> bool:
    return keyword in _FOR_A_SEARCH or (keyword == "method" and value not in ("auto", METHOD))


def overruled_keywords(
    command: str, filed: Mapping[str, Any], typed: Mapping[str, Any]
) -> set[str]:
    """Return the keywords of a file that cannot go with what was typed."""
    overruled = {name for name in filed if _excluded_by(command, name, filed[name]) & set(typed)}
    for keyword, value in typed.items():
        overruled |= _excluded_by(command, keyword, value) & set(filed)
    return overruled - {"constraints"}  # an error is better than runs that break a rule


def idle_keywords(command: str, filed: Mapping[str, Any], typed: Mapping[str, Any]) -> set[str]:
    """Return the keywords of a file that `extend` knows, but only in its other way of working."""
    if command != "extend":
        return set()
    if _RESULTS & {*filed, *typed}:
        return {keyword for keyword, value in filed.items() if _is_for_a_search(keyword, value)}
    return {"fidelity"}
