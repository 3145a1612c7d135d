"""Each quantity of the Results page against brute force on the draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from engine import arrays
from engine.analysis import absolute, effects, heterogeneity
from engine.analysis.distribution import distribution, middle_range
from engine.analysis.measures import TIME_SCALES, Measure, Scale, draws_on
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.risk_groups import gain_by_risk
from tests.brute_force import gain, interval, restricted_mean, survival
from tests.trials import HORIZON, fitted, with_effects

RATIO, LOG, GAIN, RESTRICTED, EXPECTED, HAZARD = (Measure(scale, HORIZON) for scale in TIME_SCALES)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that these small fits are cut into blocks, as large ones are."""
    monkeypatch.setattr(arrays, "BLOCK_CELLS", 9000)


@pytest.fixture
def fit():
    return fitted("varied")


def markers(fit):
    column, values = fit.trial.column("marker")
    return {level: values == index for index, level in enumerate(column.levels)}


@pytest.mark.parametrize(("name", "sign"), [("varied", 1), ("recovery", -1)])
def test_every_scale_matches_the_mixture_of_log_normals(name, sign):
    fit = fitted(name)
    assert_allclose(draws_on(fit, RATIO), fit.effect_draws())
    assert_allclose(draws_on(fit, GAIN), sign * gain(fit), atol=3e-4)
    assert_allclose(draws_on(fit, RESTRICTED), sign * gain(fit, restricted_mean), atol=0.1)
    expected = sign * gain(fit, restricted_mean, 1e30)
    assert_allclose(draws_on(fit, EXPECTED), expected, rtol=1e-3, atol=0.01)


def test_patients_intervals(fit):
    assert_allclose(effects.patient_effects(fit, RATIO), np.exp(interval(fit.effect_draws())))
    assert_allclose(effects.patient_effects(fit, GAIN), interval(gain(fit)), atol=3e-4)
    earlier = interval(gain(fit, time=100))
    assert_allclose(effects.patient_effects(fit, Measure(Scale.SURVIVAL_GAIN, 100)), earlier, atol=3e-4)


def test_patients_are_ranked_by_benefit_whichever_way_it_lies():
    for name, sign in (("harm", 1), ("recovery", -1)):
        (order,) = effects.ranked_patients(fitted(name), RATIO).values()
        assert sorted(order) == list(range(400))
        assert np.all(np.diff(sign * fitted(name).effect_draws().mean(axis=0)[order]) > -1e-9)


def test_average_and_spread_by_group(fit):
    found = effects.group_effects(fit, RATIO, "marker")
    for label, mask in markers(fit).items():
        theta = fit.effect_draws()[:, mask]
        assert found[label].patients == mask.sum()
        assert_allclose(found[label].average, np.exp(interval(theta.mean(axis=1))))
        assert_allclose(found[label].spread, np.exp(interval(theta.std(axis=1))), rtol=1e-5)
        assert found[label].probability_of_benefit == np.mean(theta.mean(axis=1) > 0)


def test_d_and_table_two(fit):
    theta = fit.effect_draws()
    d = (theta >= theta.mean(axis=1, keepdims=True)).mean(axis=0)
    assert_allclose(heterogeneity.differential(fit), [d, np.maximum(1 - 2 * d, 2 * d - 1)], atol=1e-12)

    # Effects staged so that patients fall in every band of the table.
    theta = np.random.default_rng(0).normal(np.linspace(-2, 4, 400), size=theta.shape).astype(np.float32)
    d, p = (theta >= theta.mean(axis=1, keepdims=True)).mean(axis=0), (theta > 0).mean(axis=0)
    found = heterogeneity.evidence(with_effects(fit, theta), "marker")
    for label, mask in markers(fit).items():
        bands = [(0.99, 1), (0.95, 0.99), (0.75, 0.95), (0.25, 0.75), (-1, 0.25)]
        expected = [np.mean((p[mask] > low) & (p[mask] <= high)) for low, high in bands]
        assert min(expected) > 0
        assert_allclose(found[label].benefit_bands, expected)
        assert found[label].strong == np.mean((d[mask] < 0.025) | (d[mask] > 0.975))
        assert found[label].mild == np.mean((d[mask] < 0.1) | (d[mask] > 0.9))
        assert found[label].standing[-1] == np.mean(d[mask] > 0.975)


def test_an_effect_equal_for_all_up_to_rounding_is_no_evidence_of_a_difference(fit):
    common = np.random.default_rng(0).normal(0.3, 0.1, (fit.kept, 1))
    same = with_effects(fit, common * (1 + 1e-6 * np.linspace(-1, 1, 400)))
    assert_allclose(heterogeneity.differential(same).d, 0.5)
    assert heterogeneity.evidence(same)["All patients"].mild == 0


def test_proportion_benefiting_at_thresholds(fit):
    theta = fit.effect_draws()
    cases = [
        (RATIO, None, theta > 0),
        (GAIN, 0.0, theta > 0),
        (RATIO, 2.2, np.exp(theta) > 2.2),
        (GAIN, 0.3, gain(fit) > 0.3),
    ]
    for measure, threshold, better in cases:
        found = heterogeneity.proportion_benefiting(fit, measure, threshold, "marker")
        for label, mask in markers(fit).items():
            assert_allclose(found[label], interval(better[:, mask].mean(axis=1)), atol=0.006)


def test_for_a_good_event_a_shorter_time_is_the_benefit():
    fit = fitted("recovery")
    (share,) = heterogeneity.proportion_benefiting(fit, RATIO, 0.6).values()
    assert_allclose(share, interval((np.exp(fit.effect_draws()) < 0.6).mean(axis=1)))
    assert_allclose(effects.patient_benefit_probabilities(fit), (fit.effect_draws() < 0).mean(axis=0))


def test_distribution_function_density_and_histogram(fit):
    theta = fit.effect_draws()
    (found,) = distribution(fit, LOG).values()
    shares = np.transpose([(theta <= point).mean(axis=1) for point in found.grid[::20]])
    assert_allclose(found.cumulative.at(slice(None, None, 20)), interval(shares), atol=1e-4)
    spread = min(theta.std(axis=1).mean(), stats.iqr(theta, axis=1).mean() / 1.34)
    assert found.bandwidth == pytest.approx(0.9 * spread * 400**-0.2, rel=1e-4)
    density = [stats.norm.pdf(point, theta, found.bandwidth).mean() for point in found.grid[::20]]
    assert_allclose(found.density[::20], density, atol=0.002)
    assert_allclose(found.bar_shares * 400, np.histogram(theta.mean(axis=0), found.bar_edges)[0])
    assert found.bar_shares.sum() == pytest.approx(1)
    assert_allclose(middle_range(distribution(fit, LOG, "site")), np.quantile(theta, [0.1, 0.9]), atol=0.003)


@pytest.mark.parametrize("name", ["harm", "recovery"])
def test_outcomes_and_gain_against_baseline_risk(name):
    fit = fitted(name)
    control, effect = fit.predict()
    good = [survival(fit, HORIZON, m) for m in (control, control + effect)]
    untreated, treated = [1 - chance for chance in good] if name == "recovery" else good
    expected = [interval(draws.mean(axis=1)) for draws in (untreated, treated, treated - untreated)]
    assert_allclose(absolute.outcomes(fit, HORIZON)["All patients"], expected, atol=2e-4)

    found = gain_by_risk(fit, HORIZON, None, None)["All patients"]
    for group, own in zip(found.groups.values(), risk_groups(fit.trial).values(), strict=True):
        risk, gain, theta = (
            draws[:, own].mean(axis=1) for draws in (1 - untreated, treated - untreated, effect)
        )
        assert_allclose([group.risk, group.gain], [interval(risk), interval(gain)], atol=3e-4)
        assert_allclose(group.relative, np.exp(interval(theta)), rtol=1e-4)
        controls = own & ~fit.trial.arm
        seen = stats.ecdf(
            stats.CensoredData.right_censored(fit.trial.time[controls], ~fit.trial.event[controls])
        )
        assert group.observed_risk.mean == pytest.approx(
            (seen.sf if name == "recovery" else seen.cdf).evaluate(HORIZON)
        )
    assert found.risks_differ and (found.lowest, found.highest) == ("Lowest risk", "Highest risk")


@pytest.mark.parametrize(("name", "direction"), [("benefit", -1), ("recovery", 1)])
def test_the_hazard_ratio_is_the_ratio_of_cumulative_hazards(name, direction):
    fit = fitted(name)
    control, effect = fit.predict()
    arms = np.array([survival(fit, HORIZON, control + effect), survival(fit, HORIZON, control)])
    found, exact = draws_on(fit, HAZARD), np.log(np.log(arms[0]) / np.log(arms[1]))
    tabulated = (np.abs(arms - 0.5) < 0.4999).all(axis=0)  # rarer chances are extrapolated
    assert tabulated.mean() > 0.99
    assert_allclose(found[tabulated], exact[tabulated], atol=5e-3)
    assert_allclose(found.mean(axis=0), exact.mean(axis=0), atol=5e-3)
    assert HAZARD.direction(fit.trial) == direction
    assert effects.overall_effect(fit, HAZARD).probability_of_benefit > 0.99
