"""A note's values by regression on paths of their own, as in `engine.regression.roll_back`.

Sure flows need no regression. So R(t), the value of all others, takes in each flow on the day that it becomes sure:

    R(t) = E[ R(t') + the values on t' of the flows that became sure in (t, t'] ]

and on a call day the holder has instead, if that is better, the periods that began before it. Moves of a few bonds
have a mean of 0, and what they explain is taken off each path as a control variate.
"""

import numpy as np

from engine.notes.fits import Layers
from engine.notes.problem import DayValues, NoteProblem, NoteSolution
from engine.notes.sampler import NoteSample, NoteSampler
from engine.numerics.arrays import Floats, Ints
from engine.regression.roll_back import mean_and_error, scramble_means, training_paths
from engine.regression.sampling import Purpose, apart

_ByDay = dict[int, DayValues]


def coupon_values(problem: NoteProblem, accuracy: float, seed: int) -> Floats:
    """(coupons,) the model's values today. The bonds' moves up to each one's day are control variates."""
    sampler, count = NoteSampler(problem), len(problem.note.coupons)
    sample = sampler.draw(apart(seed, Purpose.ADJUSTMENT), training_paths(accuracy))
    moves, found = np.cumsum([0.0 * sample.increments[0], *sample.increments], axis=0), np.empty(count)
    for number, entry in enumerate(np.searchsorted(sampler.days, problem.flows.sure[:count]).tolist()):
        design = np.vstack([np.ones(moves.shape[2]), moves[entry]]).T
        found[number] = np.linalg.lstsq(design, sample.sure[number], rcond=1e-8)[0][0]
    return found


def solve(problem: NoteProblem, accuracy: float, seed: int) -> NoteSolution:
    """The policy and the hedges come from one sample, and the values from another, so that they are not biased."""
    sampler, paths, calls = NoteSampler(problem), training_paths(accuracy), problem.note.exercise_days
    policy, values, hedges, wholes = _ByDay(), _ByDay(), _ByDay(), _ByDay()
    for purpose, refits, whole_refits in ((Purpose.TRAINING, None, None), (Purpose.PRICING, values, wholes)):
        sample = sampler.draw(apart(seed, purpose), paths)
        today, forgone = _roll_back(problem, calls, sampler.days, sample, policy, refits)
        if problem.note.enters:
            today = _roll_back(problem, calls[:0], sampler.days, sample, hedges, whole_refits)[0] - today
        del sample
    price, error = mean_and_error(today)
    wanted = {
        day: values[day]._replace(whole=wholes[day].running) if wholes else values[day]
        for day in problem.date_days.tolist()
        if day in values
    }
    decisions = {day: policy[day] for day in calls.tolist() if day in policy}
    return NoteSolution(price, wanted, decisions, error, scramble_means(today) - price, forgone)


def _roll_back(
    problem: NoteProblem, call_days: Ints, days: Ints, sample: NoteSample, policy: _ByDay, refits: _ByDay | None
) -> tuple[Floats, float]:
    """(paths,) R(0), and what the policy seems to forgo. It fills `refits` if there are any, and else the `policy`."""
    note, flows, (least, most) = problem.note, problem.flows, problem.note.band or (0.0, 1.0)
    entry, calls = np.searchsorted(days, flows.sure), np.append(np.iinfo(np.int32).min, call_days)
    value, forgone = np.zeros((2, sample.sure.shape[1]))
    for k in range(len(days) - 1, -1, -1):
        day = int(days[k])
        is_closing = (entry > k) & (flows.start < calls[calls.searchsorted(day, side="right") - 1])
        closing = sample.sure[is_closing].sum(axis=0)
        if k < len(days) - 1:
            seen, running, increments = sample.seen[k], sample.running[k], sample.increments[k]
            closed = Layers.fit(seen, increments[:0], closing, running & is_closing.any())
            last = int(flows.start[is_closing].max()) if closed else 0
            if refits is None:
                policy[day] = DayValues(Layers.fit(seen, increments, value, running), closed, last)
            if isinstance(fit := policy[day].running, Layers):
                value = value - fit.value_and_hedge(seen, increments, running)[1]
            if refits is not None and k and (day in problem.date_days or day in calls):
                refits[day] = DayValues(Layers.fit(seen, increments[:0], value, running), closed, last)
        is_new = (entry == k) & (k > 0)
        if day in calls:
            newly_sure, none = sample.sure[is_new & (flows.start >= day)].sum(axis=0), DayValues(None)
            seen = sample.seen[min(k, len(days) - 2)]  # on the last day nothing is left to explain
            called = note.canceller * policy.get(day, none).margin(seen, newly_sure) < 0.0
            kept = np.where(called, least, most)
            if refits is not None:
                margin = refits.get(day, none).margin(seen, newly_sure) * note.canceller
                forgone = kept * forgone + (most - least) * np.maximum(np.where(called, margin, -margin), 0.0)
            value = kept * (value + newly_sure) + (1.0 - kept) * closing
            is_new &= flows.start < day
        value = value + sample.sure[is_new].sum(axis=0)
    return value, float(forgone.mean())
