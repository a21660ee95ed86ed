"""The commands and their flags. A flag's `dest` is the keyword that it stands for."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .._api.sample import CONSTRUCTIONS
from .._model.criteria import CRITERIA
from .._model.criteria.measure import METRICS
from .._search.methods import METHODS
from .._search.selection import BACKENDS
from .._support.errors import InputError
from .._version import __version__
from . import options_file, values

_FLAG_OF = {
    "time_limit": "--time",
    "rng": "--seed",
    "constraints": "--constraint",
    "responses": "--response",
    "simulator": "--command",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(message)


class _JoinedByCommas(argparse.Action):
    """Lets a flag that takes a list be repeated, where the last would otherwise win."""

    def __call__(self, parser: Any, namespace: Any, text: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest, None)
        setattr(namespace, self.dest, f"{earlier},{text}" if earlier else text)


def flag_of(keyword: str) -> str:
    """Return the flag that stands for a keyword."""
    return _FLAG_OF.get(keyword, "--" + keyword.replace("_", "-"))


def _add(group: Any, keyword: str, metavar: str, summary: str, kind: Any = values.number) -> None:
    group.add_argument(flag_of(keyword), dest=keyword, metavar=metavar, help=summary, type=kind)


def _choice(group: Any, keyword: str, options: Sequence[str], summary: str) -> None:
    _add(
        group, keyword, "NAME", f"{summary}: {options[0]} (default), {', '.join(options[1:])}", str
    )


def _add_shape(parser: argparse.ArgumentParser) -> None:
    _add(parser, "sizes", "LIST", "runs in each slice: 4,8,12 or fine=4,coarse=12", values.sizes)
    _add(parser, "factors", "COUNT|FILE", "a number of factors, or a factor table", str)
    _add_slice_by(parser)


def _add_slice_by(parser: Any) -> None:
    summary = "each slice is one value of this discrete factor, or one combination of several"
    parser.add_argument("--slice-by", metavar="NAMES", action=_JoinedByCommas, help=summary)


def _add_ignore(parser: Any) -> None:
    summary = "a column of the design to leave out, such as results; may be repeated"
    parser.add_argument("--ignore", metavar="COLUMN", action="append", help=summary)


def _add_constraints(parser: Any) -> None:
    summary = 'a rule for every run, as in "a * b <= 10"; may be repeated'
    parser.add_argument(
        "--constraint", dest="constraints", metavar="RULE", action="append", help=summary
    )


def _add_bom(parser: argparse.ArgumentParser) -> None:
    summary = "mark a CSV file as UTF-8 for Excel; by default on Windows, if it is not ASCII"
    parser.add_argument("--bom", action=argparse.BooleanOptionalAction, help=summary)


def _add_results(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_argument_group("results")
    summary = f"a column of results; may be repeated. {default}"
    group.add_argument(
        "--response", dest="responses", metavar="COLUMN", action="append", help=summary
    )
    _add(group, "results", "FILE", "a second table with the results, joined to the runs", str)
    _add(group, "fidelity", "LIST", "slices, from the cheapest to the truest: coarse,fine", str)


def _add_learning(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    analyze = command("analyze", "say what the results show: the model's error, and what matters")
    predict = command("predict", "predict the results of other runs")
    for learning in (analyze, predict):
        learning.add_argument("file", help="the runs and their results, as text or a workbook")
        _add(learning, "factors", "FILE", "a factor table; default the ranges of the runs", str)
        _add_slice_by(learning)
        _add_constraints(learning)
        _add_ignore(learning)
        _add_results(learning, "By default, every other numeric column")
    _add(analyze, "over", "FILE", "a second factor table, to take means and shares over", str)
    _add(analyze, "report", "FILE", "write a JSON report", str)
    _add(analyze, "plot", "FILE", "draw the analysis as .png, .svg or .pdf", str)
    _add(predict, "at", "FILE", "the runs to predict", str)
    predict.add_argument("-o", "--output", metavar="FILE", help="default standard output")
    _add_bom(predict)


def _add_outputs(parser: argparse.ArgumentParser, picture: str) -> None:
    _add(parser, "rng", "N", "repeats a run; one is drawn and reported by default")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the run sheet, as .csv or .xlsx; default standard output",
    )
    _add_bom(parser)
    _add(parser, "digits", "N", "round to N significant digits, and keep the design valid")
    _add(parser, "plot", "FILE", f"draw {picture} as .png, .svg or .pdf", str)


def _add_sheet(parser: argparse.ArgumentParser, *, midpoints: bool = True) -> None:
    group = parser.add_argument_group("run sheet")
    _add(group, "repeats", "K", "write each run K times, each with a seed of its own")
    _add(group, "order", "NAME", "spread: a slice's first runs are well spread; or random", str)
    if midpoints:
        summary = "keep every run at the middle of its cell"
        group.add_argument("--midpoints", action="store_const", const=True, help=summary)


def _add_measure(parser: argparse.ArgumentParser) -> None:
    advice = "To fit a model or estimate a mean, we recommend --criterion cd2."
    group = parser.add_argument_group("measure", advice)
    _choice(group, "criterion", list(CRITERIA), "what to minimise")
    _add(group, "power", "T", "the power t of phi_t (default 50)")
    _choice(group, "metric", METRICS, "the distance")
    _add(group, "weight", "W", "the whole design's share of the score (default 0.5)")
    _add(group, "correlation_weight", "C", "the weight of correlations in ortho-phi (default 1)")


def _add_running(parser: argparse.ArgumentParser) -> None:
    _add(parser, "time_limit", "SECONDS", "how long to work")
    _add(parser, "report", "FILE", "write a JSON report", str)
    group = parser.add_argument_group("where it runs")
    _choice(group, "backend", BACKENDS, "the hardware")
    _add(group, "threads", "N", "CPU threads (default all usable cores)")
    _add(group, "devices", "LIST", "GPUs to use, as in 0,1", values.numbers)
    _add(group, "scheduler", "ADDRESS", "a Dask scheduler whose workers do the work", str)
    _add(group, "checkpoint", "FILE", "save to this file, and resume from it", str)


def _add_search(parser: argparse.ArgumentParser, *, initial: bool) -> None:
    group = parser.add_argument_group("search")
    _choice(group, "method", list(METHODS), "the search")
    if initial:
        _add(group, "initial", "FILE", "a design to start from", str)
    _add_ignore(group)
    _add(group, "chains", "N", "independent searches, of which the best wins")
    _add(group, "steps", "N|LIST", "auto: moves that each chain tries", values.numbers)
    _add(group, "iterations", "N|LIST", "auto: iterations that move every run", values.numbers)
    _add(group, "lattices", "N", "auto: periodic designs to screen as starts")
    _add(group, "inner", "P", "sese: steps in an inner loop")
    _add(group, "outer", "N", "sese: inner loops for each slice (default 10)")
    _add(group, "trials", "N", "two-part: trials in each slice and part (default 500)")
    group.add_argument(
        "--no-part-two", dest="part_two", action="store_const", const=False, help="skip Part II"
    )


def _add_simulating(run: argparse.ArgumentParser) -> None:
    def repeated(group: Any, keyword: str, metavar: str, summary: str) -> None:
        summary += "; may be repeated"
        group.add_argument(
            flag_of(keyword), dest=keyword, metavar=metavar, action="append", help=summary
        )

    def switch(group: Any, keyword: str, summary: str) -> None:
        group.add_argument(flag_of(keyword), action="store_const", const=True, help=summary)

    run.add_argument("file", help="the run sheet, as text or a workbook")
    _add(run, "factors", "FILE", "a factor table, which --add needs", str)
    run.add_argument("-o", "--output", metavar="FILE", help="default: the run sheet itself")
    _add(run, "folder", "DIR", "for the journal and the runs; default SHEET-runs", str)
    switch(run, "retry_failed", "make the runs that failed again")
    switch(run, "dry_run", "show what would be done, and write nothing")

    group = run.add_argument_group("simulator")
    _add(group, "simulator", "COMMAND", 'makes one run, as in "solve {{width}}"', str)
    repeated(group, "template", "FILE", "is copied to each run's folder, with {{name}} filled in")
    repeated(group, "copy", "FILE", "is copied to each run's folder as it is")
    repeated(group, "responses", "NAME", "a result to keep, where the default is all")
    repeated(group, "read", "NAME[@FILE]=PATTERN", "a result is the pattern's first group")
    _add(group, "timeout", "SECONDS", "a run that takes longer fails (default none)")

    group = run.add_argument_group("where it runs")
    _add(group, "jobs", "N", "runs at a time (default 1, or what a cluster takes)")
    _add(group, "scheduler", "ADDRESS", "a Dask scheduler whose workers make the runs", str)
    _add(group, "slurm", "SETTINGS", 'submit to Slurm, as in "partition=main time=60"', str)

    group = run.add_argument_group("more runs")
    _add(group, "add", "N", "go on to choose and make N runs that teach the most about --response")
    _add_constraints(group)
    _add(group, "fidelity", "LIST", "slices, from the cheapest to the truest, which gets them", str)
    _add_slice_by(group)
    _add(group, "digits", "N", "round them to N significant digits")
    _add(group, "rng", "N", "repeats the choices, with one job")


def _build() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """Return the whole parser, and each command's."""
    parser = _Parser(prog="fslhd", description="Plan computer experiments with sliced designs.")
    parser.add_argument("--version", action="version", version=f"fslhd-gpu {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary.capitalize() + ".")

    optimize = command("optimize", "find a well-spread design")
    extend = command("extend", "add slices to a design that has been run")
    extend.add_argument("file", help="the old runs, as text or a workbook")
    for search in (optimize, extend):
        _add_shape(search)
        _add_constraints(search)
        _add_outputs(search, "the design")
        _add_sheet(search, midpoints=search is optimize)
        _add_measure(search)
        _add_search(search, initial=search is optimize)
        _add_running(search)
    _add_results(extend, "The new runs then go where they teach the most")
    _add_simulating(command("run", "make the runs that have no results yet, with your simulator"))
    _add_learning(command)

    sample = command("sample", "draw a random design")
    _add_shape(sample)
    _add_constraints(sample)
    _add(sample, "correlation", "FILE", "a matrix of target rank correlations", str)
    _add_outputs(sample, "the design")
    _add_sheet(sample)
    _choice(sample, "construction", CONSTRUCTIONS, "how")

    study = command("study", "score many random designs, and give the best")
    _add_shape(study)
    _add(study, "count", "N", "designs to score (default 100000)")
    study.add_argument(
        "--below",
        metavar="LIST",
        type=values.numbers,
        action="extend",
        help="scores to count under",
    )
    _add_outputs(study, "the histogram")
    _add_measure(study)
    _add_running(study)

    check = command("check", "validate and score anyone's design")
    check.add_argument("file", help="a design, as text or a workbook")
    _add_shape(check)
    _add_constraints(check)
    _add_ignore(check)
    _add_measure(check)

    plot = command("plot", "draw a design, or a report's convergence or histogram")
    plot.add_argument("file", help="a design, or a JSON report")
    _add_shape(plot)
    _add_constraints(plot)
    _add_ignore(plot)
    plot.add_argument("-o", "--output", metavar="FILE", help="default: the file's name with .png")

    doctor = command("doctor", "say which backends work here, and why not the others")
    _add(doctor, "devices", "LIST", "the GPUs to check (default all)", values.numbers)
    summary = "also time three jobs on the CPU and on a GPU, in a table that you can send to us"
    doctor.add_argument("--benchmark", action="store_true", help=summary)
    for each in commands.choices.values():
        options_file.add_flag(each)
    return parser, dict(commands.choices)


def parse(arguments: Sequence[str]) -> dict[str, Any]:
    """Return the options that were given, by keyword."""
    joined: list[str] = []
    for argument in arguments:  # argparse would take the value in `--sizes -4,8` for a flag
        is_value = re.match(r"-[\d.]|-inf", argument) or joined[-1:] == ["--constraint"]
        if is_value and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += "=" + argument
        else:
            joined.append(argument)
    parser, commands = _build()
    parsed = parser.parse_args(joined or ["--help"])
    options = options_file.with_options_file(vars(parsed), parsed.command, commands)
    return {name: value for name, value in options.items() if value is not None}
