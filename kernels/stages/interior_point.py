"""The interior-point method of Mehrotra (1992), for one span of a `Stages` programme.

Each iteration finds a move of all variables from the normal equations Aᵀ·(z/s)·A, twice with the same factors: the
predictor shows how far the gap could fall, and the corrector aims at a centre that suits that. A move takes three
stages. Going forwards through the tiles, each step's own variables are eliminated. Then the nodes' sparse equations are
solved. Going back through the tiles, the rest follows. So an iteration's time is in proportion to the steps.
"""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import (
    allocating_subroutine,
    clip,
    inline,
    least,
    most,
    subroutine,
    summing_subroutine,
)
from kernels.runtime.references import by_reference, referenced
from kernels.stages.slacks import Length, Slacks, Survey, advance, complete, make_slacks, pose_corrector, pose_predictor
from kernels.stages.sparse_system import Pattern, Places, factorise, find_pattern, place_links, substitute
from kernels.stages.stage_programme import Stages, Values
from kernels.stages.tiles import (
    Tiles,
    add_equations,
    add_times,
    add_to_nodes,
    copy_into,
    eliminate_own,
    fill,
    make_tiles,
    most_tiled_steps,
    read_nodes,
    solve_own,
    steps_in,
    subtract_columns,
    subtract_rows,
    width_of,
)
from kernels.state import Floats

_MOST_ITERATIONS = 200
_TO_BOUNDARY = 0.995  # the share of the longest possible move that is made
_FIRST_CENTRES = (2.0, 100.0, 5000.0)  # times a step's typical gain. Where one start fails, another seldom does
_NEAR_END = 1e-3  # of the steps' typical gain: from this gap on, the bound is worked out and stalls are counted
_ACCEPTABLE = 1e-4  # of that gain: how far from its bound a solution may be left by a stall
_OF_PENALTIES = 1e-5  # the same as a share of the penalties, where those outweigh all else
_MOST_STALLS = 8
_FEASIBLE = 1e-6  # the share of the start's violation of the rows that may be left
# How far feasibility may run ahead of the gap. Where rows leave no room, their duals would otherwise grow without end.
_LEAD = 1e-2
_NARROWEST = 1e-30  # the range of a variable that is fixed


class Accuracy(NamedTuple):
    """The method stops once its gain is within `amount` of the bound, or within `share` of what that adds to `idle`."""

    amount: float
    share: float
    idle: float


@by_reference
class Solver(NamedTuple):
    """Room for one span. The inequalities are those of the tiles, and then the nodes' lower and upper bounds."""

    tiles: Tiles
    pattern: Pattern
    factors: Floats
    slacks: Slacks
    own: Floats  # tile by own slot by step, like the next two
    own_gain: Floats
    own_move: Floats
    nodes: Floats  # a link's value is its dual
    node_move: Floats
    node_gain: Floats  # less what the links price each at; for a link, what it lacks of its target
    link_place: Places  # of each entry of the links, in the nodes' equations
    by_slot: Floats  # scratch for one tile, like the rest
    weight: Floats
    push: Floats


@inline
def tolerance(accuracy: Accuracy, bound: float) -> float:
    return most(accuracy.amount, accuracy.share * (bound - accuracy.idle))


def scratch_size(stages: Stages) -> int:
    """For the slacks of any span. Numpy gets so much memory in large pages, which is faster than a kernel can."""
    steps, nodes = (int(np.diff(starts).max()) for starts in (stages.step_starts, stages.node_starts))
    return len(Slacks._fields) * (most_tiled_steps(steps) * stages.expressions.rows + 2 * nodes)


@allocating_subroutine
def make_solver(stages: Stages, span: int, scratch: Floats) -> Solver:
    pattern = find_pattern(stages, span)
    tiles, nodes = make_tiles(stages, span, pattern), len(pattern.starts) - 1
    count, rows, width = len(tiles.node), stages.expressions.rows, width_of(tiles)
    own = count, tiles.own, width
    return referenced(
        Solver(
            tiles,
            pattern,
            np.empty(pattern.starts[-1]),
            make_slacks(count * rows * width + 2 * nodes, scratch),
            np.empty(own),
            np.empty(own),
            np.empty(own),
            np.empty(nodes),
            np.empty(nodes),
            np.empty(nodes),
            place_links(stages, span, pattern),
            np.empty((len(tiles.meets), width)),
            np.empty(max(rows * width, 2 * nodes)),
            np.empty(max(rows * width, 2 * nodes)),
        )
    )


@inline
def _start_inequality(slacks: Slacks, at: int, slack: float, missing: float, centre: float) -> None:
    slacks.slack[at], slacks.dual[at], slacks.missing[at] = slack, centre / slack, missing
    slacks.slack_move[at] = slacks.dual_move[at] = 0.0


@inline
def _start_tile(stages: Stages, span: int, gains: Values, solver: Solver, tile: int, centre: float) -> None:
    tiles, expressions = solver.tiles, stages.expressions
    rows, width, steps = expressions.rows, width_of(tiles), steps_in(tiles, tile)
    first = stages.step_starts[span] + tile * width
    limit, room = expressions.limit[:, first:], solver.push[: rows * width]
    for j in range(tiles.own):
        for i in range(width):
            middle = 0.5 * (limit[2 * j + 1, i] - limit[2 * j, i]) if i < steps else 0.0
            solver.own[tile, j, i] = solver.by_slot[j, i] = middle
            solver.own_gain[tile, j, i] = gains.own[j, first + i] if i < steps else 0.0
    read_nodes(tiles, tile, solver.nodes, solver.by_slot)
    for row in range(rows):
        for i in range(steps):
            room[row * width + i] = limit[row, i]
    subtract_rows(tiles, tile, solver.by_slot, room)
    for row in range(rows):
        is_bound = row < 2 * tiles.own
        for i in range(width):
            slack, missing = 1.0, 0.0  # for what fills up the tile, so that rounding does not depend on the site's size
            if i < steps:
                left = room[row * width + i]
                slack = most(left, _NARROWEST if is_bound else expressions.size[row, span])
                missing = 0.0 if is_bound else left - slack
            _start_inequality(solver.slacks, (tile * rows + row) * width + i, slack, missing, centre)


@subroutine
def _start(stages: Stages, span: int, gains: Values, solver: Solver, centre: float) -> None:
    """Every variable starts in the middle of its range, and every slack times its dual is `centre`.

    That may break a row. Its slack is positive all the same, and the moves make up what is missing.
    """
    count, base, nodes = len(solver.nodes), stages.node_starts[span], stages.nodes
    first_bound = len(solver.slacks.slack) - 2 * count
    for node in range(count):
        low, high = nodes.low[base + node], nodes.high[base + node]
        solver.nodes[node] = 0.0 if nodes.is_link[base + node] else 0.5 * (low + high)
        for at in (first_bound + node, first_bound + count + node):
            _start_inequality(solver.slacks, at, most(0.5 * (high - low), _NARROWEST), 0.0, centre)
    for tile in range(len(solver.own)):
        _start_tile(stages, span, gains, solver, tile, centre)


@subroutine
def _price_nodes(stages: Stages, span: int, gains: Values, solver: Solver) -> None:
    """Work out `node_gain` for the present values."""
    base, links, nodes, node_gain = stages.node_starts[span], stages.links, solver.nodes, solver.node_gain
    is_link, target, gain = stages.nodes.is_link[base:], stages.nodes.low[base:], gains.nodes[base:]
    for node in range(len(nodes)):
        own_target, own_gain = target[node], gain[node]
        node_gain[node] = own_target if is_link[node] else own_gain
    for entry in range(stages.link_starts[span], stages.link_starts[span + 1]):
        link, variable = np.uintp(links.link[entry] - base), np.uintp(links.variable[entry] - base)
        node_gain[link] -= links.factor[entry] * nodes[variable]
        node_gain[variable] -= links.factor[entry] * nodes[link]


@inline
def _pose_nodes(stages: Stages, span: int, solver: Solver, centre: float) -> None:
    """Start the nodes' right-hand side with their gains and bounds. The predictor starts their equations too."""
    side, entries, count = solver.node_move, solver.factors, len(solver.nodes)
    push, is_link = solver.push[: 2 * count], stages.nodes.is_link[stages.node_starts[span] :]
    first = len(solver.slacks.slack) - len(push)
    if centre:
        pose_corrector(solver.slacks, first, 0.0, centre, push)
        from_above = push[count:]
        for node in range(count):
            net_push = push[node] - from_above[node]
            side[node] = solver.node_gain[node] + (0.0 if is_link[node] else net_push)
        return
    pose_predictor(solver.slacks, first, 0.0, solver.weight, push)
    copy_into(side, solver.node_gain)
    fill(entries, 0.0)
    of_lower, of_upper, factor = solver.weight, solver.weight[count:], stages.links.factor[stages.link_starts[span] :]
    for node in range(count):
        weight = of_lower[node] + of_upper[node]
        entries[solver.pattern.starts[node]] = 0.0 if is_link[node] else weight
    for entry in range(len(solver.link_place)):
        entries[solver.link_place[entry]] += factor[entry]


@inline
def _pose_tile(solver: Solver, tile: int, mended: float, centre: float) -> None:
    """Add a tile to the nodes' right-hand side, and for the predictor to their equations."""
    tiles, side = solver.tiles, solver.by_slot
    push = solver.push[: tiles.expressions.rows * width_of(tiles)]
    if centre:
        pose_corrector(solver.slacks, tile * len(push), mended, centre, push)
    else:
        pose_predictor(solver.slacks, tile * len(push), mended, solver.weight, push)
        add_equations(tiles, tile, solver.weight, solver.factors)
    for slot in range(len(side)):
        if slot < tiles.own:
            copy_into(side[slot], solver.own_gain[tile, slot])
        else:
            fill(side[slot], 0.0)
    subtract_columns(tiles, tile, push, side)
    eliminate_own(tiles, tile, side)
    add_to_nodes(tiles, tile, side, solver.node_move)
    for slot in range(tiles.own):
        copy_into(solver.own_move[tile, slot], side[slot])


@inline
def _complete_tile(solver: Solver, tile: int, mended: float, has_aim: bool, so_far: Survey) -> Survey:
    tiles, move = solver.tiles, solver.by_slot
    moved = solver.push[: tiles.expressions.rows * width_of(tiles)]
    for slot in range(tiles.own):
        copy_into(move[slot], solver.own_move[tile, slot])
    read_nodes(tiles, tile, solver.node_move, move)
    solve_own(tiles, tile, move)
    for slot in range(tiles.own):
        copy_into(solver.own_move[tile, slot], move[slot])
    fill(moved, 0.0)
    subtract_rows(tiles, tile, move, moved)
    return complete(solver.slacks, tile * len(moved), mended, has_aim, moved, so_far)


@inline
def _find_move(stages: Stages, span: int, solver: Solver, mended: float, centre: float) -> Survey:
    """The predictor where `centre` is 0, and else the corrector."""
    count, move, is_link = len(solver.own), solver.node_move, stages.nodes.is_link[stages.node_starts[span] :]
    _pose_nodes(stages, span, solver, centre)
    for tile in range(count):
        _pose_tile(solver, tile, mended, centre)
    if not centre:
        factorise(solver.pattern, is_link[: len(move)], solver.factors)
    substitute(solver.pattern, solver.factors, move)
    moved, from_above = solver.push[: 2 * len(move)], solver.push[len(move) :]
    for node in range(len(move)):
        own_move = move[node] * (not is_link[node])
        moved[node], from_above[node] = own_move, -own_move
    survey = Survey(_TO_BOUNDARY, _TO_BOUNDARY, 0.0, 0.0, 0.0)
    survey = complete(solver.slacks, len(solver.slacks.slack) - len(moved), 0.0, centre > 0.0, moved, survey)
    for tile in range(count - 1, -1, -1):
        survey = _complete_tile(solver, tile, mended, centre > 0.0, survey)
    return survey


@inline
def _advance(stages: Stages, span: int, solver: Solver, length: Length) -> float:
    """Make the move, and return the new gap."""
    for tile in range(len(solver.own)):
        for slot in range(solver.tiles.own):
            add_times(solver.own[tile, slot], length.primal, solver.own_move[tile, slot])
    is_link = stages.nodes.is_link[stages.node_starts[span] :]
    for node in range(len(solver.nodes)):
        solver.nodes[node] += (length.dual if is_link[node] else length.primal) * solver.node_move[node]
    return advance(solver.slacks, length)


@subroutine
def _bound(stages: Stages, span: int, solver: Solver) -> float:
    """No solution gains more than the duals price the limits at, plus the most that gains which they miss can add.

    That holds for any duals above 0, so no error of the method can make the bound too low.
    """
    tiles, limit, missed, base = solver.tiles, stages.expressions.limit, solver.by_slot, stages.node_starts[span]
    rows, width, bound = stages.expressions.rows, width_of(tiles), stages.offset[span]
    copy_into(solver.node_move, solver.node_gain)
    for tile in range(len(solver.own)):
        first, dual = stages.step_starts[span] + tile * width, solver.push[: rows * width]
        copy_into(dual, solver.slacks.dual[tile * len(dual) :])
        fill(dual[: 2 * tiles.own * width], 0.0)
        for slot in range(len(missed)):
            for i in range(width):
                missed[slot, i] = solver.own_gain[tile, slot, i] if slot < tiles.own else 0.0
        subtract_columns(tiles, tile, dual, missed)
        add_to_nodes(tiles, tile, missed, solver.node_move)
        for row in range(2 * tiles.own, rows):
            for i in range(steps_in(tiles, tile)):
                bound += limit[row, first + i] * dual[row * width + i]
        for j in range(tiles.own):
            for i in range(steps_in(tiles, tile)):
                bound += most(-limit[2 * j, first + i] * missed[j, i], limit[2 * j + 1, first + i] * missed[j, i])
    for node in range(len(solver.nodes)):
        each = solver.nodes[node] if stages.nodes.is_link[base + node] else solver.node_move[node]
        bound += most(stages.nodes.low[base + node] * each, stages.nodes.high[base + node] * each)
    return float(bound)


@summing_subroutine
def _gain(stages: Stages, span: int, gains: Values, solver: Solver) -> float:
    total, node_gain = stages.offset[span], gains.nodes[stages.node_starts[span] :]
    for tile in range(len(solver.own)):
        for slot in range(solver.tiles.own):
            gain, value = solver.own_gain[tile, slot], solver.own[tile, slot]
            for i in range(len(value)):
                total += gain[i] * value[i]
    for node in range(len(solver.nodes)):
        total += node_gain[node] * solver.nodes[node]
    return float(total)


@inline
def _read_values(stages: Stages, span: int, solver: Solver, values: Values) -> None:
    tiles, base = solver.tiles, stages.node_starts[span]
    for tile in range(len(solver.own)):
        first = stages.step_starts[span] + tile * width_of(tiles)
        for j in range(tiles.own):
            copy_into(values.own[j][first : first + steps_in(tiles, tile)], solver.own[tile, j])
    copy_into(values.nodes[base : base + len(solver.nodes)], solver.nodes)


@inline
def _length(survey: Survey) -> Length:
    return Length(_TO_BOUNDARY / survey.slack_fall, _TO_BOUNDARY / survey.dual_fall)


@inline
def _gap_after(gap: float, survey: Survey) -> float:
    primal, dual = _length(survey)
    return gap + primal * survey.by_primal + dual * (survey.by_dual + primal * survey.by_both)


@inline
def _iterate(
    stages: Stages, span: int, gains: Values, accuracy: Accuracy, solver: Solver, values: Values, first_centre: float
) -> float:
    """The method ends when its gain is near enough to the bound. Near the end, rounding can stop its progress first.

    What it has then stands only if the bound shows it to be acceptable.
    """
    count, steps = len(solver.slacks.slack), solver.tiles.steps
    _start(stages, span, gains, solver, first_centre)
    _price_nodes(stages, span, gains, solver)
    gap, infeasible, stalls = count * first_centre, 1.0, 0
    gain, bound, typical = -np.inf, np.inf, steps * stages.step_gain[span]
    for _ in range(_MOST_ITERATIONS):
        centre, mended = 0.0, infeasible
        for is_predictor in (True, False):
            survey = _find_move(stages, span, solver, mended, centre)
            if is_predictor:
                centre = clip(_gap_after(gap, survey) / gap, 1e-3, 1.0) ** 3 * gap / count
                mended = most(infeasible - _LEAD * centre / first_centre, 0.0)
        gap, gap_before = _advance(stages, span, solver, _length(survey)), gap
        _price_nodes(stages, span, gains, solver)
        infeasible -= mended * _length(survey).primal
        stalls += gap > 0.8 * gap_before and least(gap, gap_before) < _NEAR_END * typical
        if not gap > 0.0 or stalls == _MOST_STALLS:
            break
        if infeasible > _FEASIBLE:
            continue
        reached = _gain(stages, span, gains, solver)
        wanted = tolerance(accuracy, reached)
        if gap <= most(wanted, _NEAR_END * typical):
            bound = least(bound, _bound(stages, span, solver))
            if abs(bound - reached) < abs(bound - gain):  # or else rounding has spoilt the move
                gain = reached
                _read_values(stages, span, solver, values)
            if abs(bound - gain) <= wanted:
                return most(bound, gain)
            if gap <= 1e-2 * wanted or gap > gap_before:
                break
    acceptable = most(_ACCEPTABLE * typical, _OF_PENALTIES * (accuracy.idle - gain))
    return most(bound, gain) if abs(bound - gain) <= acceptable < np.inf else np.inf


@subroutine
def maximise(stages: Stages, span: int, gains: Values, accuracy: Accuracy, solver: Solver, values: Values) -> float:
    """Write the span's best `values` for these `gains`. Return an upper bound, which is infinite on a failure."""
    bound = np.inf
    for first_centre in _FIRST_CENTRES:
        if bound == np.inf:
            bound = _iterate(stages, span, gains, accuracy, solver, values, first_centre * stages.step_gain[span])
    return bound
