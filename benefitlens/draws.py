"""The draws in ArviZ's form."""

from typing import TYPE_CHECKING

from engine import Fit, InputError, __version__
from engine.analysis.diagnostics import convergence
from engine.posterior.curves import ARMS

if TYPE_CHECKING:
    from xarray import DataTree


def to_arviz(fit: Fit, horizon: float) -> "DataTree":
    try:
        from arviz_base import from_dict
    except ImportError as error:
        raise InputError(
            "This needs ArviZ. Install Benefit Lens with its extra, benefitlens[arviz]."
        ) from error
    control, treated = (fit.by_chain(fit.predictions().expected(arm, horizon).copy()) for arm in ARMS)
    by_patient = {"control": control, "treated": treated, "difference": treated - control}
    overall = {name.lower().replace(" ", "_"): trace for name, trace in convergence(fit).traces.items()}
    tree = from_dict(
        {"posterior": overall | by_patient},
        coords={"patient": list(fit.trial.ids)},
        dims={name: ["patient"] for name in by_patient},
    )
    about = {"model": fit.settings.model, "benefitlens": __version__}
    tree["posterior"].attrs.update(about | ({"horizon": horizon} if fit.trial.has_time else {}))
    return tree
