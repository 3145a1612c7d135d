"""The arrays of a `.lens` file, read with suspicion.

A small zip can unpack to any size, so an array's type and shape are checked before its values are read. The
kernels trust every index, so none may be out of range.
"""

import math
import zipfile
from typing import Any

import numpy as np

from engine.aft.draws import Draws, ResidualLaw
from engine.data.covariate import MAX_LEVELS
from engine.hazard.draws import HazardDraws
from engine.hazard.periods import Periods
from engine.sampler.flat_forest import Terms
from engine.sampler.rules import Rules
from engine.sampler.settings import Settings
from engine.sampler.surface import LinearTerms, Surface

# Far more than any fit has: rules or linear columns for each covariate, periods, and splits in a tree.
_MOST_A_COVARIATE, _MOST_PERIODS, _MOST_SPLITS, _DEEPEST = 4 * MAX_LEVELS, 1000, 32, 32
_OTHER_TREES = 100  # beside those in the settings


def require(condition: object) -> None:
    if not condition:
        raise ValueError("the saved arrays are inconsistent")


def _up_to(most: int) -> range:
    return range(most + 1)


class SavedArrays:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.unread = {name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")}

    def has_folder(self, folder: str) -> bool:
        return any(name.startswith(f"{folder}/") for name in self.unread)

    def of_trial(self, description: dict[str, Any]) -> dict[str, np.ndarray]:
        """Each has at most a row for each of the manifest's patients, and a column for each that it lists."""
        rows, names = _up_to(len(description["ids"])), sorted(self.unread)
        columns = {"trial/x": [len(description["covariates"])], "trial/others": [len(description["others"])]}
        return {
            name.removeprefix("trial/"): self._read(name, None, rows, *columns.get(name, []))
            for name in names
            if name.startswith("trial/")
        }

    def draws(self, folder: str, settings: Settings, covariates: int, arms: int) -> Draws | HazardDraws:
        kept, is_flexible = settings.chains * settings.kept_per_chain, settings.model == "flexible"
        rules = self._rules(f"{folder}/rules", covariates, 0 if is_flexible or arms == 2 else arms)
        linear = self._linear(f"{folder}/linear", covariates)

        def surface(name: str, count: int) -> Surface:
            return Surface(
                self._finite(f"{folder}/{name}/constant", np.float64, count),
                self._finite(f"{folder}/{name}/slopes", np.float32, count, len(linear.covariate)),
                self._terms(f"{folder}/{name}/terms", count, settings.trees, len(rules.covariate)),
            )

        if not is_flexible:
            law = self._residual_law(f"{folder}/residual", kept, settings.clusters)
            return Draws(rules, linear, surface("prognosis", kept), surface("effect", kept), law)
        periods = self._periods(f"{folder}/periods")
        variance = self._finite(f"{folder}/frailty_variance", np.float64, 1)
        hazard = self._finite(f"{folder}/hazard", np.float64, kept, arms, len(periods.epoch))
        require((hazard > 0).all() and variance[0] >= 0)
        cells = surface("cells", kept * arms * periods.epochs)
        return HazardDraws(rules, linear, periods, variance, hazard, surface("prognosis", kept), cells)

    def _rules(self, folder: str, covariates: int, on_arm: int) -> Rules:
        """The last `on_arm` ask about the arm, and no kernel is given them."""
        count = _up_to(_MOST_A_COVARIATE * covariates + on_arm)
        covariate = self._read(f"{folder}/covariate", np.int32, count)
        plain, last = np.split(covariate, [len(covariate) - on_arm])
        require(((plain >= 0) & (plain < covariates)).all() and last.tolist() == [covariates] * on_arm)
        low, high = (self._read(f"{folder}/{end}", np.float64, len(covariate)) for end in ("low", "high"))
        return Rules(covariate, low, high, self._read(f"{folder}/if_missing", np.bool_, len(covariate)))

    def _linear(self, folder: str, covariates: int) -> LinearTerms:
        covariate = self._indices(f"{folder}/covariate", _up_to(_MOST_A_COVARIATE * covariates), covariates)
        level = self._read(f"{folder}/level", np.float64, len(covariate))
        centre, scale = (self._finite(f"{folder}/{at}", np.float64, len(level)) for at in ("centre", "scale"))
        return LinearTerms(covariate, level, centre, scale)

    def _terms(self, folder: str, draws: int, trees: int, rules: int) -> Terms:
        per_draw = self._indices(f"{folder}/per_draw", draws, _MOST_SPLITS * (trees + _OTHER_TREES))
        amount = self._finite(f"{folder}/amount", np.float32, int(per_draw.sum(dtype=np.int64)))
        depth = self._read(f"{folder}/depth", np.uint8, len(amount))
        require((depth <= _DEEPEST).all())
        condition = self._indices(f"{folder}/condition", int(depth.sum(dtype=np.int64)), 2 * rules)
        return Terms(per_draw, amount, depth, condition)

    def _residual_law(self, folder: str, kept: int, clusters: int) -> ResidualLaw:
        weights = self._finite(f"{folder}/weights", np.float32, kept, _up_to(clusters))
        atoms = self._finite(f"{folder}/atoms", np.float32, *weights.shape)
        sigma, mass = (self._finite(f"{folder}/{name}", np.float64, kept) for name in ("sigma", "mass"))
        require((sigma > 0).all() and (weights >= 0).all() and np.allclose(weights.sum(axis=1), 1))
        return ResidualLaw(weights, atoms, sigma, mass)

    def _periods(self, folder: str) -> Periods:
        epoch = self._read(f"{folder}/epoch", np.int32, _up_to(_MOST_PERIODS))
        knots = self._finite(f"{folder}/knots", np.float64, len(epoch) + 1)
        events = self._finite(f"{folder}/events", np.float64, len(epoch))
        require(knots[0] == 0 and (np.diff(knots) > 0).all() and (events >= 0).all())
        require(epoch[0] == 0 and np.isin(np.diff(epoch), (0, 1)).all())
        return Periods(knots, epoch, events)

    def _finite(self, name: str, dtype: type, *shape: int | range) -> np.ndarray:
        array = self._read(name, dtype, *shape)
        require(np.isfinite(array).all())
        return array

    def _indices(self, name: str, count: int | range, limit: int) -> np.ndarray:
        array = self._read(name, np.int32, count)
        require(((array >= 0) & (array < limit)).all())
        return array

    def _read(self, name: str, dtype: type | None, *shape: int | range) -> np.ndarray:
        """With no `dtype`, any plain number will do."""
        entry, npy = self._archive.getinfo(f"{name}.npy"), np.lib.format
        with self._archive.open(entry) as content:
            require(npy.read_magic(content) == (1, 0))
            sizes, _, found = npy.read_array_header_1_0(content)
            require(found == dtype if dtype else found.kind in "biuf")
            for size, allowed in zip(sizes, shape, strict=True):
                require(size in allowed if isinstance(allowed, range) else size == allowed)
            require(entry.file_size == content.tell() + math.prod(sizes) * found.itemsize)
            content.seek(0)
            self.unread.remove(name)
            return np.ascontiguousarray(npy.read_array(content, allow_pickle=False))
