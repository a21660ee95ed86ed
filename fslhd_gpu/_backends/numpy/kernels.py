"""The steps of the three searches: the twins of `sese.h`, `two_part.h` and `anneal.h`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._model.moves.moves import Move, value_reaches
from ..._model.moves.shared_cells import SharedCells
from ..._support import philox
from ..._support.arrays import Floats, Ints
from ..stages import AnnealStage, Launch, Part, SeseStage, TwoPartStage
from .relaxation import relax, settle
from .state import State

_MOST_OF_A_KIND = 50
_STEPS_PER_COLUMN = 32


def sese(state: State, launch: Launch, stage: SeseStage) -> None:
    """Take steps of SESE's inner loop: the best of many candidates, against a random threshold."""
    chains = state.every[:, None]
    rows = state.grid.rows(stage.slice)
    size = rows.stop - rows.start
    pairs = size * (size - 1) // 2
    swaps = min(max(pairs // 5, 1), _MOST_OF_A_KIND) if pairs else 0

    for step in range(launch.first_step, launch.first_step + launch.steps):
        tick, factor = launch.origin + step, (step + 1) % state.problem.factors
        counts = state.moves(chains, factor, np.arange(rows.start, rows.stop)).exchange_count()
        totals = counts.cumsum(axis=1)
        available = totals[:, -1:]
        slots = np.arange(swaps + min(available.max(), _MOST_OF_A_KIND))
        if not slots.size:
            continue

        words = state.draw(chains, tick, slots)
        drawn = philox.below(words[0], available)
        index = np.where(available <= _MOST_OF_A_KIND, slots - swaps, drawn)
        row = np.minimum((totals[:, None, :] <= index[..., None]).sum(axis=2), size - 1)
        in_slice = np.where(slots < swaps, philox.below(words[0], size), row)
        moves = state.moves(chains, factor, rows.start + in_slice)
        exchanges = moves.exchange(index - (totals - counts)[chains, row]).only(index < available)
        move = exchanges.unless(slots < swaps, moves.within_slice(words[1]))

        changes = state.tallies.changes(move)
        chance = philox.uniform(state.draw(state.every, tick, philox.ACCEPTANCE_SLOT)[0])
        least = changes.min(axis=1)
        taken = (least <= state.records["threshold"] * chance) & (least < np.inf)
        state.records["evaluations"] += move.exists.sum(axis=1)
        state.accept(move.take((state.every[taken], changes.argmin(axis=1)[taken])))


def two_part(state: State, launch: Launch, stage: TwoPartStage) -> None:
    """Take trials of one part of the two-part algorithm, in one slice."""
    repeats = SharedCells(state.designs, stage.slice)
    removing = stage.part == Part.REMOVE_REPEATS
    rows = slice(0, state.grid.runs) if removing else state.grid.rows(stage.slice)
    if removing and not repeats.total().any():
        return

    def trial(chains: Ints, ticks: Ints) -> tuple[Move, float]:
        words = state.draw(chains, ticks, 0)
        runs = rows.start + philox.below(words[0], rows.stop - rows.start)
        moves = state.moves(chains, philox.below(words[2], state.problem.factors), runs)
        if stage.part == Part.ACROSS_SLICES:
            move = moves.exchange(philox.below(words[1], moves.exchange_count()))
        else:
            move = moves.within_slice(words[1])
        if removing:
            helps = (repeats.of(move.chain, runs) > 0) & (repeats.change(move) < 0)
            return move.only(helps), np.inf
        return (move.only(repeats.change(move) <= 0) if stage.guard_repeats else move), -1e-30

    state.walk(launch, trial)


def anneal(state: State, launch: Launch, stage: AnnealStage) -> None:
    """Take Metropolis steps, with each chain's threshold as its temperature."""
    runs, axes = state.grid.runs, state.problem.columns.axes
    past_a_value = value_reaches(axes, runs)

    def trial(chains: Ints, ticks: Ints) -> tuple[Move, Floats]:
        words = state.draw(chains, ticks, 0)
        factor = ticks % 2**32 // _STEPS_PER_COLUMN % state.problem.factors
        moves = state.moves(chains, factor, philox.below(words[0], runs))
        kind = philox.uniform(philox.leftover(words[0], runs))
        reach = np.maximum(stage.reach, past_a_value[factor])
        offset = philox.below(words[1], 2 * reach) - reach
        move = moves.near(offset + (offset >= 0), words[2])
        if stage.shift_share:
            shift = moves.out_slice(philox.below(words[1], moves.out_slice_count))
            move = move.unless(shift.exists & (kind < stage.far_share + stage.shift_share), shift)
        far = (kind < stage.far_share) | axes.unordered[factor]
        move = move.unless(far, moves.within_slice(words[1]))
        return move, -state.records["threshold"][chains] * np.log(philox.uniform(words[3]))

    state.walk(launch, trial)


BY_NAME: dict[str, Callable[[State, Launch, Any], None]] = {
    "sese": sese,
    "two_part": two_part,
    "anneal": anneal,
    "relax": relax,
    "settle": settle,
}
