"""The `.lens` format: a zip of one JSON manifest and NumPy arrays. Nothing in it is executed."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from engine.aft.draws import Draws
from engine.arrays import flatten
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.errors import InputError
from engine.hazard.draws import HazardDraws
from engine.memory import available_bytes
from engine.posterior.choice import Choice
from engine.posterior.saved_arrays import SavedArrays, require
from engine.sampler.settings import Settings
from engine.version import VERSION

FORMAT, FORMAT_VERSION = "benefitlens", 3
_MANIFEST = "manifest.json"
_MANIFEST_BYTES, _MANIFEST_PACKING = 2**22, 25  # its most: so many, and so many times the size of the zip


class Model(NamedTuple):
    settings: Settings
    draws: Draws | HazardDraws
    checks: dict[str, Any]  # in a whole trial, those of each pair of arms
    competing: Draws | HazardDraws | None = None  # the model of the competing events' hazard


class SavedFit(NamedTuple):
    trial: Trial
    models: list[Model]  # the one that opens, then its alternatives
    requested: Settings
    choice: Choice | None


class SavedEndpoint(NamedTuple):
    models: list[Model]
    choices: list[Choice]


class SavedWholeFit(NamedTuple):
    trial: WholeTrial
    endpoints: list[SavedEndpoint]
    requested: Settings


class _Refused(Exception):
    """The file is sound, but cannot be opened here."""


def _folders(endpoint: str, position: int) -> tuple[str, str]:
    """Of a model's draws, and of those for the competing events."""
    folder = f"alternatives/{position - 1}" if position else "draws"
    return endpoint + folder, f"{endpoint}competing/{folder}"


def _describe(models: list[Model], endpoint: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """The models' part of the manifest. Their draws are added to `arrays`."""
    for position, model in enumerate(models):
        for draws, folder in zip((model.draws, model.competing), _folders(endpoint, position), strict=True):
            arrays |= flatten(draws, folder) if draws else {}
    first, *others = ({"settings": asdict(model.settings), "checks": model.checks} for model in models)
    return first | {"alternatives": others}


def write(contents: SavedFit | SavedWholeFit) -> bytes:
    description, columns = contents.trial.to_record()
    arrays = {f"trial/{key}": value for key, value in columns.items()}
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": VERSION,
        "trial": description,
        "requested": asdict(contents.requested),
    }
    if isinstance(contents, SavedWholeFit):
        manifest["endpoints"] = [
            _describe(models, f"endpoints/{at}/", arrays) | {"choices": [each._asdict() for each in choices]}
            for at, (models, choices) in enumerate(contents.endpoints)
        ]
    else:
        manifest |= _describe(contents.models, "", arrays)
        manifest["choice"] = contents.choice and contents.choice._asdict()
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


def _unpack(archive: zipfile.ZipFile, size: int) -> SavedFit | SavedWholeFit:
    if sum(entry.file_size for entry in archive.infolist()) > available_bytes() / 2:
        raise _Refused("is too large for the free memory. Close other programs, or use a larger machine.")
    require(archive.getinfo(_MANIFEST).file_size <= _MANIFEST_BYTES + _MANIFEST_PACKING * size)
    manifest = json.loads(archive.read(_MANIFEST))
    require(manifest["format"] == FORMAT)
    if manifest["format_version"] > FORMAT_VERSION:
        raise _Refused(
            f"was saved by a newer Benefit Lens (format {int(manifest['format_version'])}; this one "
            f"reads up to {FORMAT_VERSION}). Upgrade Benefit Lens to open it."
        )
    arrays = SavedArrays(archive)
    saved = (_whole if "endpoints" in manifest else _pair)(manifest, arrays)
    require(not arrays.unread)
    return saved


def _pair(manifest: dict[str, Any], arrays: SavedArrays) -> SavedFit:
    trial = Trial.from_record(manifest["trial"], arrays.of_trial(manifest["trial"]))
    # Version 1 has one model, and neither of these.
    requested, choice = Settings(**manifest.get("requested", manifest["settings"])), manifest.get("choice")
    models = _models(manifest, "", arrays, trial.kind, len(trial.covariates), 2)
    return SavedFit(trial, models, requested, _choice(choice, models) if choice else None)


def _whole(manifest: dict[str, Any], arrays: SavedArrays) -> SavedWholeFit:
    trial = WholeTrial.from_record(manifest["trial"], arrays.of_trial(manifest["trial"]))
    endpoints, arms = [], len(trial.arms)
    for at, (record, outcome) in enumerate(zip(manifest["endpoints"], trial.endpoints, strict=True)):
        models = _models(record, f"endpoints/{at}/", arrays, outcome.kind, len(trial.covariates), arms)
        require(len(record["choices"]) in (0, arms - 1))
        endpoints.append(SavedEndpoint(models, [_choice(each, models) for each in record["choices"]]))
    return SavedWholeFit(trial, endpoints, Settings(**manifest["requested"]))


def _models(
    first: dict[str, Any], endpoint: str, arrays: SavedArrays, kind: str, covariates: int, arms: int
) -> list[Model]:
    models = []
    for position, record in enumerate([first, *first.get("alternatives", [])]):
        settings, (own, competing) = Settings(**record["settings"]), _folders(endpoint, position)
        require(kind == "time" or (kind == "binary") == (settings.model == "flexible"))
        folders = [own, competing] if arrays.has_folder(competing) else [own]
        causes = [arrays.draws(folder, settings, covariates, arms) for folder in folders]
        models.append(Model(settings, causes[0], dict(record["checks"]), *causes[1:]))
    return models


def _choice(record: dict[str, Any], models: list[Model]) -> Choice:
    require(record["leader"] in [model.settings.model for model in models])
    return Choice(**record)


def read(source: str | os.PathLike[str] | bytes) -> SavedFit | SavedWholeFit:
    name = "This file" if isinstance(source, bytes) else str(source)
    try:
        data = source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise InputError(
            f"Could not open {name}: {error.strerror}. Check the name and the folder."
        ) from error
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _unpack(archive, len(data))
    except _Refused as reason:
        raise InputError(f"{name} {reason}") from None
    except Exception as error:  # zip, zlib, JSON and NumPy each have their own ways to report damage
        raise InputError(
            f"{name} is damaged, or is not a Benefit Lens analysis (.lens). "
            "Get another copy, or fit the trial again."
        ) from error
