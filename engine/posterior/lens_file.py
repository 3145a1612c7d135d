"""The `.lens` format: a zip of one JSON manifest and NumPy arrays. Nothing in it is executed."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from engine.arrays import flatten
from engine.data.trial import Trial
from engine.errors import InputError
from engine.memory import available_bytes
from engine.posterior.consistency import check_draws
from engine.sampler.draws import Draws
from engine.sampler.settings import Settings
from engine.version import VERSION

FORMAT, FORMAT_VERSION = "benefitlens", 1
_MANIFEST = "manifest.json"


class _Refused(Exception):
    """The file is sound, but cannot be opened here."""


def _nest(kind: Any, arrays: dict[str, np.ndarray], prefix: str = "draws") -> Any:
    if kind is np.ndarray:
        return arrays[prefix]
    return kind(*(_nest(field, arrays, f"{prefix}/{name}") for name, field in get_type_hints(kind).items()))


def write(trial: Trial, settings: Settings, draws: Draws, checks: dict[str, Any]) -> bytes:
    description, columns = trial.to_record()
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": VERSION,
        "settings": asdict(settings),
        "trial": description,
        "checks": checks,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:

        def add(name: str, content: bytes) -> None:
            # ZipInfo's fixed date makes equal analyses equal files.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)

        add(_MANIFEST, json.dumps(manifest).encode())
        for name, array in (
            {f"trial/{key}": value for key, value in columns.items()} | flatten(draws, "draws")
        ).items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            add(f"{name}.npy", content.getvalue())
    return buffer.getvalue()


def _unpack(archive: zipfile.ZipFile) -> tuple[Trial, Settings, Draws, dict[str, Any]]:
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
    settings, draws = Settings(**manifest["settings"]), _nest(Draws, arrays)
    check_draws(draws, settings.chains * settings.kept_per_chain, len(trial.covariates))
    return trial, settings, draws, dict(manifest["checks"])


def read(source: str | os.PathLike[str] | bytes) -> tuple[Trial, Settings, Draws, dict[str, Any]]:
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
