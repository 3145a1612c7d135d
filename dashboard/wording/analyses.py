"""Words for an analysis as a whole: its data, its settings, and how long it has to go."""

from pathlib import PurePath

from dashboard.wording.models import model_name
from dashboard.wording.numbers import count
from engine import Settings, Trial, WholeTrial
from engine.data.building.outcomes import THE_OUTCOME
from engine.data.guessing.naming import THE_EVENT
from engine.data.tables.text import listing
from engine.data.whole_trial import Endpoint

USUAL = Settings(model="auto")  # in the dashboard
CHANGED_SINCE = {
    "data": "The data have changed since this fit. These results are for the earlier data, named above.",
    "covariates": "The covariates have changed since this fit. Press Run on the Model page to use them.",
    "settings": "The settings have changed since this fit. Press Run on the Model page to use them.",
}


def _file(trial: Trial | WholeTrial) -> str:
    return PurePath(str(trial.source.get("file") or "Trial")).name


def kind_of(trial: Trial | WholeTrial) -> str:
    """The kind of outcome that names the models: of several, a time if there is one."""
    kinds = [each.kind for each in trial.endpoints] if isinstance(trial, WholeTrial) else [trial.kind]
    return "time" if "time" in kinds else kinds[0]


def describe_comparison(trial: Trial | WholeTrial) -> str:
    """Drug against Placebo, on death"""
    if isinstance(trial, WholeTrial):
        names = endpoints_listed([endpoint.name for endpoint in trial.endpoints], "on")
        return f"{listing(trial.arms[1:])} against {trial.arms[0]}, on {names}"
    endpoint = "" if trial.endpoint in (THE_EVENT, THE_OUTCOME) else f", on {trial.endpoint}"
    return f"{trial.treated_label} against {trial.control_label}{endpoint}"


def endpoint_title(endpoint: Endpoint) -> str:
    return endpoint.name[:1].upper() + endpoint.name[1:] + (" (a harm)" if endpoint.is_harm else "")


def describe_origin(trial: Trial | WholeTrial) -> str:
    return f"{_file(trial)}: {describe_comparison(trial)}"


def describe_trial(trial: Trial | WholeTrial) -> str:
    covariates = count(len(trial.covariates), "covariate") if trial.covariates else "no covariates"
    return f"{describe_origin(trial)}, {count(len(trial), 'patient')}, {covariates}"


def describe_priors(settings: Settings) -> str:
    q = "" if settings.model == "flexible" else f"q = {settings.q:g}, "
    return f"{q}k = {settings.k:g}, J = {settings.trees}"


def describe_settings(settings: Settings, kind: str = "time") -> str:
    return (
        f"{model_name(settings.model, kind)}, {describe_priors(settings)}, "
        f"{settings.chains} × {settings.draws:,} sweeps, seed {settings.seed}"
    )


def short_name(trial: Trial | WholeTrial, settings: Settings) -> str:
    """The file, arms and endpoint, and whichever of the main settings are not the defaults."""
    symbols = {"q": "q", "k": "k", "trees": "J", "seed": "seed"}
    unusual = [
        f"{symbol} = {getattr(settings, name):.15g}"
        for name, symbol in symbols.items()
        if getattr(settings, name) != getattr(USUAL, name)
    ]
    model = [] if settings.model == USUAL.model else [model_name(settings.model, kind_of(trial)).lower()]
    return ", ".join([f"{PurePath(_file(trial)).stem}: {describe_comparison(trial)}", *model, *unusual])


def progress_status(fraction: float, seconds_left: float | None) -> str:
    waiting = seconds_left is not None and fraction < 1
    return f"{int(100 * fraction)}% done" + (f", {time_left(seconds_left or 0)}" if waiting else "")


def time_left(seconds: float) -> str:
    if seconds < 90:
        return f"about {max(1, round(seconds)) if seconds < 20 else 5 * round(seconds / 5)} s left"
    if seconds < 90 * 60:
        return f"about {seconds / 60:.0f} min left"
    return f"about {seconds / 3600:.1f} hours left"


def with_role(label: str, role: str) -> str:
    """Placebo (control); but an arm that is called "control" is not called so twice."""
    return label if label.casefold() == role else f"{label} ({role})"


def endpoints_listed(names: list[str], preposition: str) -> str:
    """Repeats the preposition where names would run together: "death and for recurrence or death"."""
    if any(" or " in name or " and " in name for name in names):
        names = [names[0], *(f"{preposition} {name}" for name in names[1:])]
    return listing(names)
