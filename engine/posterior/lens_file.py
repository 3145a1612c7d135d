"""The `.lens` format: a zip of one JSON manifest and NumPy arrays. Nothing in it is executed."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from engine.arrays import flatten
from engine.data.trial import Trial
from engine.errors import InputError
from engine.hazard.draws import HazardDraws
from engine.memory import available_bytes
from engine.posterior.choice import Choice
from engine.posterior.consistency import check_draws
from engine.sampler.draws import Draws
from engine.sampler.settings import Settings
from engine.version import VERSION

FORMAT, FORMAT_VERSION = "benefitlens", 2
_MANIFEST = "manifest.json"


class Model(NamedTuple):
    settings: Settings
    draws: Draws | HazardDraws
    checks: dict[str, Any]


class Contents(NamedTuple):
    trial: Trial
    models: list[Model]  # the one that opens, then its alternatives
    requested: Settings
    choice: Choice | None


class _Refused(Exception):
    """The file is sound, but cannot be opened here."""


def _nest(kind: Any, arrays: dict[str, np.ndarray], prefix: str) -> Any:
    if kind is np.ndarray:
        return arrays[prefix]
    return kind(*(_nest(field, arrays, f"{prefix}/{name}") for name, field in get_type_hints(kind).items()))


def _folder(position: int) -> str:
    return f"alternatives/{position - 1}" if position else "draws"


def write(contents: Contents) -> bytes:
    description, columns = contents.trial.to_record()
    first, *alternatives = (
        {"settings": asdict(model.settings), "checks": model.checks} for model in contents.models
    )
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": VERSION,
        "trial": description,
        **first,
        "alternatives": alternatives,
        "requested": asdict(contents.requested),
        "choice": contents.choice and contents.choice._asdict(),
    }
    arrays = {f"trial/{key}": value for key, value in columns.items()}
    for position, model in enumerate(contents.models):
        arrays |= flatten(model.draws, _folder(position))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:

        def add(name: str, content: bytes) -> None:
            # ZipInfo's fixed date makes equal analyses equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)

        add(_MANIFEST, json.dumps(manifest).encode())
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            add(f"{name}.npy", content.getvalue())
    return buffer.getvalue()


def _unpack(archive: zipfile.ZipFile) -> Contents:
    if sum(entry.file_size for entry in archive.infolist()) > available_bytes() / 2:
        raise _Refused("is too large for the free memory. Close other programs, or use a larger machine.")
    manifest = json.loads(archive.read(_MANIFEST))
    if manifest["format"] != FORMAT:
        raise ValueError("another format")
    if manifest["format_version"] > FORMAT_VERSION:
        raise _Refused(
            f"was saved by a newer Benefit Lens (format {int(manifest['format_version'])}; this one "
            f"reads up to {FORMAT_VERSION}). Upgrade Benefit Lens to open it."
        )
    arrays = {
        name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in archive.namelist()
        if name.endswith(".npy")
    }
    columns = {name.removeprefix("trial/"): a for name, a in arrays.items() if name.startswith("trial/")}
    trial = Trial.from_record(manifest["trial"], columns)
    models = []
    for position, record in enumerate([manifest, *manifest.get("alternatives", [])]):
        settings = Settings(**record["settings"])
        draws = _nest(HazardDraws if settings.model == "flexible" else Draws, arrays, _folder(position))
        check_draws(draws, settings.chains * settings.kept_per_chain, len(trial.covariates))
        models.append(Model(settings, draws, dict(record["checks"])))
    # Version 1 has one model, and neither of these.
    requested, choice = Settings(**manifest.get("requested", manifest["settings"])), manifest.get("choice")
    if choice and choice["leader"] not in [model.settings.model for model in models]:
        raise ValueError("the leading model is absent")
    return Contents(trial, models, requested, Choice(**choice) if choice else None)


def read(source: str | os.PathLike[str] | bytes) -> Contents:
    name = "This file" if isinstance(source, bytes) else str(source)
    try:
        data = source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise InputError(
            f"Could not open {name}: {error.strerror}. Check the name and the folder."
        ) from error
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _unpack(archive)
    except _Refused as reason:
        raise InputError(f"{name} {reason}") from None
    except Exception as error:  # zip, zlib, JSON and NumPy each have their own ways to report damage
        raise InputError(
            f"{name} is damaged, or is not a Benefit Lens analysis (.lens). "
            "Get another copy, or fit the trial again."
        ) from error
