"""More than two arms in the models with a time ratio, whose trees then take the arm as a covariate.

Kept draws have it as one more covariate, after the trial's. Their `effect` holds what the first arm rule
adds, as with two arms, and the other arm rules stay among the terms' conditions.
"""

import numpy as np

from engine.aft.draws import Draws
from engine.sampler.flat_forest import Terms
from engine.sampler.rules import Rules
from engine.sampler.surface import LinearTerms, Surface


def with_arm_rules(rules: Rules, column: int, arms: int) -> Rules:
    """Each arm against the rest. The control's comes first, and is met by all who are not controls."""
    others = np.arange(1.0, arms if arms > 2 else 1)
    count = 1 + len(others)
    own = np.full(count, column, np.int32), np.r_[1.0, others], np.r_[np.inf, others], np.zeros(count, bool)
    return Rules(*(np.concatenate(pair) for pair in zip(rules, own, strict=True)))


def between(draws: Draws, control: int, treated: int) -> Draws:
    """Two of the arms, in the form of a two-arm trial's draws. It is exact: no arm's curve changes."""
    rules, column = draws.rules, draws.rules.covariate[-1]
    first = int(np.sum(rules.covariate < column))
    terms = _merged(draws.prognosis.terms, draws.effect.terms)
    is_effect = np.repeat(
        np.tile([False, True], len(terms.per_draw)),
        np.c_[draws.prognosis.terms.per_draw, draws.effect.terms.per_draw].ravel(),
    )
    owner, on_arm = np.repeat(np.arange(len(terms.amount)), terms.depth), terms.condition >= 2 * first
    weights = []
    for arm in (control, treated):
        met = rules.met_by(column, np.array([float(arm)]))[:, 0]
        failed = met[terms.condition[on_arm] // 2 - first] == terms.condition[on_arm] % 2
        reached = np.bincount(owner[on_arm], failed, len(terms.amount)) == 0
        weights.append(reached * np.where(is_effect, (arm > 0) - 0.5, 1.0))
    depth = np.bincount(owner[~on_arm], minlength=len(terms.amount)).astype(np.uint8)
    plain = terms._replace(depth=depth, condition=terms.condition[~on_arm])
    (constant, slopes, _), (shift, modifiers, _) = draws.prognosis, draws.effect
    middle, step = ((control > 0) + (treated > 0) - 1) / 2, (treated > 0) - (control > 0)
    prognosis = Surface(constant + middle * shift, slopes + middle * modifiers, plain)
    return draws._replace(
        rules=Rules(*(array[:first] for array in rules)),
        prognosis=_weighted(prognosis, (weights[0] + weights[1]) / 2),
        effect=_weighted(Surface(step * shift, step * modifiers, plain), weights[1] - weights[0]),
    )


def as_arm_rules(draws: Draws, arms: int) -> Draws:
    """The saved form of draws whose last covariate was the arm, with a rule and linear columns for each."""
    rules, linear = draws.rules, draws.linear
    first, column = len(rules.covariate) - arms, int(rules.covariate[-1])
    on_arm = linear.covariate == column
    level, centre, scale = (part[on_arm] for part in linear[1:])

    def converted(surface: Surface) -> Surface:
        """A linear column becomes a term. The first rule, "is a control", turns into its opposite."""
        amount = surface.slopes[:, on_arm] / scale
        added = Terms(
            np.full(len(amount), len(level), np.int32),
            amount.astype(np.float32).ravel(),
            np.ones(amount.size, np.uint8),
            np.tile(2 * (first + level), len(amount)).astype(np.int32),
        )
        terms = _merged(surface.terms, added)
        terms.condition[terms.condition // 2 == first] ^= 1
        return Surface(surface.constant - amount @ centre, surface.slopes.compress(~on_arm, axis=1), terms)

    return draws._replace(
        rules=with_arm_rules(Rules(*(array[:first] for array in rules)), column, arms),
        linear=LinearTerms(*(array[~on_arm] for array in linear)),
        prognosis=converted(draws.prognosis),
        effect=converted(draws.effect),
    )


def _draw_of(terms: Terms) -> np.ndarray:
    return np.repeat(np.arange(len(terms.per_draw)), terms.per_draw)


def _merged(first: Terms, second: Terms) -> Terms:
    """In each draw, the terms of one and then of the other."""
    draw, depth = np.r_[_draw_of(first), _draw_of(second)], np.r_[first.depth, second.depth]
    order, conditions = (np.argsort(key, kind="stable") for key in (draw, np.repeat(draw, depth)))
    return Terms(
        first.per_draw + second.per_draw,
        np.r_[first.amount, second.amount][order],
        depth[order],
        np.r_[first.condition, second.condition][conditions],
    )


def _weighted(surface: Surface, weight: np.ndarray) -> Surface:
    terms, kept = surface.terms, weight != 0
    return surface._replace(
        terms=Terms(
            np.bincount(_draw_of(terms)[kept], minlength=len(terms.per_draw)).astype(np.int32),
            (terms.amount * weight)[kept].astype(np.float32),
            terms.depth[kept],
            terms.condition[np.repeat(kept, terms.depth)],
        )
    )
