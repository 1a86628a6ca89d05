"""Choosing groups with their coefficients and pi0 integrated out: the core of AGL-SS and of the robust sampler.

A round puts the included groups in *seats*, in random order, among a Poisson number of empty ones. Each move empties
the next seat and draws what to put there, any shortlisted group or none, by its marginal likelihood. That is a Gibbs
step in which near-copies trade places directly. The forecast and the inclusion probabilities are averaged over
everything that it could have drawn.

Two groups can matter together and not alone, as two interest rates do through their spread. So some moves have an
*anchor*, a group that is drawn in or out jointly with the seat.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bmidas_core.arrays import Floats, Ints
from bmidas_core.samplers.candidates import Candidates, evaluate, redraw_scales, retry_scale, weigh
from bmidas_core.samplers.compiled import step
from bmidas_core.samplers.factor import Factor, add_row, clear, queue, take_out
from bmidas_core.samplers.shortlist import FIRST_UNPENALISED, NEW, Shortlist, Y
from bmidas_core.samplers.state import Prior, Record, padded
from bmidas_core.samplers.steps import chi_squared, penalty_given_scale, pick, slab_scale
from bmidas_core.samplers.vectors import WIDTH, load, store

NOBODY = -1
WITHOUT_ANCHOR, WITH_ANCHOR = range(2)
_MOVES_PER_REDRAW = 4  # of the candidates' tau^2


class SelectionRecord(NamedTuple):
    """A `Record`, and what the block's moves drew less what they expected to, on average."""

    theta: Floats
    sigma2: Floats
    omega: Floats
    mean_sigma2: Floats
    forecast: Floats
    inclusion: Floats
    forecast_surprise: Floats
    inclusion_surprise: Floats

    @classmethod
    def empty(cls, blocks: int, size: int, groups: int) -> "SelectionRecord":
        return cls(*Record.empty(blocks, size, groups), np.zeros(blocks), np.zeros((blocks, groups)))


class Selection(NamedTuple):
    """Working space. Nothing in it outlasts a round."""

    factor: Factor
    candidates: Candidates
    seats: Ints  # a lane, or NOBODY
    inclusion: Floats  # by lane, summed over moves
    surprise: Floats  # likewise

    @classmethod
    def empty(cls, listed: Shortlist, prior: Prior) -> "Selection":
        lanes = len(listed.group)
        seats = np.zeros(100 + 5 * lanes, np.int64)  # the empty ones average fewer than the lanes, or a handful
        return cls(Factor.empty(listed), Candidates.empty(listed, prior), seats, padded(lanes), padded(lanes))


@step
def select(
    listed: Shortlist,
    work: Selection,
    prior: Prior,
    included: Ints,
    tau2: Floats,
    sigma2: float,
    unpenalised_ridge: float,
    moves: int,
    record: SelectionRecord,
    block: int,
    share: float,
    rng: Generator,
) -> int:
    """Update `included` and `tau2`, and add `share` of the averages to the record. Returns the factor's rows."""
    factor, candidates, lanes = work.factor, work.candidates, listed.lanes_with[0]
    seats = work.seats[: _take_seats(listed, work, included, tau2, rng)]
    clear(listed, factor)
    rows, queued, forecast, drawn_forecast = 0, listed.unpenalised, 0.0, 0.0
    for row in range(queued):
        factor.column[row], factor.ridge[row] = FIRST_UNPENALISED + row, unpenalised_ridge
    for lane in seats:
        if lane != NOBODY:
            queued = queue(listed, factor, lane, queued)

    for move in range(moves + 1):
        for row in range(rows, queued):
            add_row(listed, factor, row)
        rows = queued
        if move > 0:
            drawn_forecast -= factor.signal[NEW]
        if move == moves:
            break
        if move % _MOVES_PER_REDRAW == 0:
            redraw_scales(listed, candidates, rng)
        seat, anchor = move % max(len(seats), 1), _draw_lane(listed.anchoring[:lanes], rng)
        if len(seats) == 0 or seats[seat] == anchor != NOBODY:
            forecast -= factor.signal[NEW]
            _count_seated(work, seats)
            continue

        anchor_seat, leaving = _seat_of(anchor, seats), seats[seat]
        seats[seat] = NOBODY
        if anchor_seat != NOBODY:
            seats[anchor_seat] = NOBODY
        for lane in (leaving, anchor if anchor_seat != NOBODY else NOBODY):
            if lane != NOBODY:
                rows = take_out(listed, factor, lane, rows)
        seated = _count_seated(work, seats)
        spare = len(seats) - seated - 1  # the seats that the anchor could take
        anchored = anchor != NOBODY

        # Weigh the seat's candidates without the anchor, and again with it. `log_odds` is of the second case.
        log_odds, without, with_anchor = 0.0, 0.0, 0.0
        for case in range(1 + anchored):
            count = seated + case
            prior_odds = (count + 1) / ((prior.spike_weight + max(len(included) - count - 1, 0)) * listed.empty_seats)
            top = evaluate(listed, factor, candidates, case, 0, lanes, sigma2)
            if anchored and case == WITHOUT_ANCHOR:
                odds = spare * prior_odds * listed.boost[anchor] * candidates.scale[case, anchor]
                log_odds = math.log(odds) + candidates.evidence[case, anchor]
                listed.boost[anchor] = 0.0
            effect, everything = weigh(listed, candidates, case, top, prior_odds)
            if case == WITH_ANCHOR:
                with_anchor, log_odds = effect - factor.signal[NEW], log_odds + top + math.log(everything)
                break
            without = effect - factor.signal[NEW]
            if anchored:
                log_odds -= top + math.log(everything)
                queued = queue(listed, factor, anchor, rows)
                for row in range(rows, queued):
                    add_row(listed, factor, row)
                rows = queued

        anchor_chance = 1.0 / (1.0 + math.exp(-log_odds)) if anchored else 0.0
        forecast += without + anchor_chance * (with_anchor - without)
        _count_candidates(listed, work, anchor_chance)
        case = WITHOUT_ANCHOR
        if anchored:
            work.inclusion[anchor] += anchor_chance
            work.surprise[anchor] -= anchor_chance
            if rng.random() < anchor_chance:
                case = WITH_ANCHOR
                work.surprise[anchor] += 1.0
                seats[_other_empty_seat(seats, seat, pick(rng, spare))] = anchor
            else:
                rows = take_out(listed, factor, anchor, rows)

        queued, lane = rows, _draw_lane(candidates.probability[case, :lanes], rng)
        if lane != NOBODY:
            work.surprise[lane] += 1.0
            retry_scale(listed, factor, candidates, case, lane, sigma2, rng)
            seats[seat], queued = lane, queue(listed, factor, lane, rows)

    for lane in range(lanes):
        group = listed.group[lane]
        included[group], tau2[group] = listed.boost[lane] == 0.0, listed.tau2[lane]
        record.inclusion[block, group] += share * work.inclusion[lane] / moves
        record.inclusion_surprise[block, group] += share * work.surprise[lane] / moves
    record.forecast[block] += share * forecast / moves
    record.forecast_surprise[block] += share * (drawn_forecast - forecast) / moves
    return rows


@step
def draw_coefficients(
    listed: Shortlist,
    work: Selection,
    prior: Prior,
    rows: int,
    sigma2: float,
    theta: Floats,
    tau2: Floats,
    rng: Generator,
) -> None:
    """After `select`: draw theta in one block, and then each included group's tau^2 given it."""
    factor = work.factor
    for i in range(len(theta)):
        theta[i] = 0.0
    for row in range(rows - 1, -1, -1):
        value = factor.solved[row, Y] + math.sqrt(sigma2) * rng.standard_normal()
        for later in range(row + 1, rows):
            value -= factor.solved[row, factor.column[later]] * factor.coefficient[later]
        factor.coefficient[row] = value / factor.solved[row, factor.column[row]]
        theta[listed.source[factor.column[row]]] = factor.coefficient[row]
    row = listed.unpenalised
    while row < rows:
        lane = factor.column[row] - listed.offset[0]
        group, size, length = listed.group[lane], int(listed.size[lane]), 0.0
        for _ in range(size):
            length, row = length + factor.coefficient[row] ** 2, row + 1
        lambda2 = penalty_given_scale(chi_squared(rng, size + 3), tau2[group], prior.penalty_rate)
        tau2[group] = slab_scale(length / sigma2, lambda2, rng.standard_normal(), rng.random())


@step
def _take_seats(listed: Shortlist, work: Selection, included: Ints, tau2: Floats, rng: Generator) -> int:
    """Returns the number of seats."""
    seats, count = work.seats, 0
    for lane in range(listed.lanes_with[0]):
        work.inclusion[lane] = work.surprise[lane] = 0.0
        if included[listed.group[lane]]:
            listed.tau2[lane] = tau2[listed.group[lane]]
            seats[count], count = lane, count + 1
    waited = rng.standard_exponential()
    while waited < listed.empty_seats and count < len(seats):
        seats[count], count, waited = NOBODY, count + 1, waited + rng.standard_exponential()
    for seat in range(1, count):
        other = pick(rng, seat + 1)
        seats[seat], seats[other] = seats[other], seats[seat]
    return count


@step
def _draw_lane(probabilities: Floats, rng: Generator) -> int:
    """They may add up to less than one."""
    luck = rng.random()
    for lane in range(len(probabilities)):
        luck -= probabilities[lane]
        if luck < 0.0:
            return lane
    return NOBODY


@step
def _seat_of(lane: int, seats: Ints) -> int:
    for seat in range(len(seats) if lane != NOBODY else 0):
        if seats[seat] == lane:
            return seat
    return NOBODY


@step
def _other_empty_seat(seats: Ints, own: int, skip: int) -> int:
    for seat in range(len(seats)):
        if seats[seat] == NOBODY and seat != own:
            if skip == 0:
                return seat
            skip -= 1
    return NOBODY


@step
def _count_seated(work: Selection, seats: Ints) -> int:
    """Count the seated lanes as included in this move. Returns how many they are."""
    seated = 0
    for lane in seats:
        if lane != NOBODY:
            work.inclusion[lane] += 1.0
            seated += 1
    return seated


@step
def _count_candidates(listed: Shortlist, work: Selection, anchor_chance: float) -> None:
    probability = work.candidates.probability
    for at in range(0, listed.lanes_with[0], WIDTH):
        without, with_anchor = load(probability, (WITHOUT_ANCHOR, at)), load(probability, (WITH_ANCHOR, at))
        entering = (1.0 - anchor_chance) * without + anchor_chance * with_anchor
        store(work.inclusion, at, load(work.inclusion, at) + entering)
        store(work.surprise, at, load(work.surprise, at) - entering)
