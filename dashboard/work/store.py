"""One visitor's finished analyses on disk: KEY.lens, with a small KEY.json to list it by."""

from __future__ import annotations

import hashlib
import json
import os
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import engine
from dashboard.wording.analyses import describe_origin, describe_settings, describe_trial, short_name
from engine import InputError
from engine.caching import RecentlyUsed
from engine.files import PARTIAL, make_private_folder, write_atomically

DISK_LIMIT = 2 * 2**30  # for all visitors' unsaved fits together
MAX_NAME = 120


@dataclass(frozen=True)
class Entry:
    key: str
    name: str
    description: str = ""
    outcomes: str = ""  # a digest
    origin: str = ""  # the file, arms and endpoint, which still match when a fit has left patients out
    created: float = 0.0
    saved: bool = True  # an unsaved fit is evicted when the cache is full
    problem: str = ""  # why it is in memory only

    def shares_file_with(self, other: Entry) -> bool:
        """Whether `other` is of other arms or another endpoint, from a file of the same name."""
        files = {entry.origin.partition(": ")[0] for entry in (self, other)}
        return other.key != self.key and len(files) == 1 and not self.is_comparable_with(other)

    def is_comparable_with(self, other: Entry) -> bool:
        """Whether `other` looks like another fit of the same trial."""
        return other.key != self.key and (other.outcomes == self.outcomes or other.origin == self.origin)


def _read_entry(file: Path) -> Entry:
    """A file whose label is lost or damaged counts as saved, so that it is never evicted."""
    with suppress(OSError, ValueError, TypeError):
        entry = Entry(**json.loads(file.with_suffix(".json").read_bytes()) | {"key": file.stem})
        if all(type(value) is type(getattr(Entry("", ""), name)) for name, value in asdict(entry).items()):
            return entry
    return Entry(file.stem, "Recovered analysis")


def _remove(file: Path) -> None:
    file.unlink(missing_ok=True)
    file.with_suffix(".json").unlink(missing_ok=True)


def _remove_scraps(folder: Path) -> None:
    """What a kill left: half a file, which may hold every patient, or the label of a deleted one."""
    labels = [label for label in folder.glob("*.json") if not label.with_suffix(".lens").exists()]
    for scrap in [*folder.glob(f"*{PARTIAL}"), *labels]:
        scrap.unlink(missing_ok=True)


def tidy(analyses: Path) -> None:
    """Clear every visitor's folder of scraps, since a visitor may never return."""
    with Store._lock:  # no write is under way while it is held: a data folder has one server
        for folder in analyses.glob("*/"):
            with suppress(OSError):
                _remove_scraps(folder)


class Store:
    _lock = threading.RLock()  # one for all visitors, since eviction crosses their folders

    def __init__(
        self, folder: Path, memory: RecentlyUsed[engine.Fit | engine.WholeFit], disk_limit: int = DISK_LIMIT
    ) -> None:
        self.folder = folder
        self._memory = memory
        self._disk_limit = disk_limit
        self._unwritten: dict[str, Entry] = {}
        with self._lock, suppress(OSError):
            _remove_scraps(folder)

    def entries(self) -> list[Entry]:
        """Newest first."""
        keys = {file.stem for file in self.folder.glob("*.lens")} | set(self._unwritten)
        return sorted(filter(None, map(self.entry, keys)), key=lambda entry: -entry.created)

    def entry(self, key: str) -> Entry | None:
        file = self._file(key)
        if key in self._unwritten and file in self._memory:
            return self._unwritten[key]
        return _read_entry(file) if file.exists() else None

    def load(self, key: str) -> engine.Fit | engine.WholeFit:
        file = self._file(key)
        fit = self._memory.get(file)
        if fit is None:
            with self._lock:
                if not file.exists():
                    raise InputError("This analysis is no longer stored here. Run it again, or open another.")
                fit = self._memory.get(file) or engine.load(file)
                self._memory.put(file, fit)
        with suppress(OSError):
            os.utime(file)  # eviction goes by last use
        return fit

    def contents(self, key: str) -> bytes:
        return self.load(key).to_bytes() if key in self._unwritten else self._file(key).read_bytes()

    def put(self, key: str, fit: engine.Fit | engine.WholeFit) -> None:
        """Add or update a fit. If the disk refuses it, it stays in memory and its entry says why."""
        with self._lock:
            entry, known = _new_entry(key, fit), self.entry(key)
            if known is not None:  # the arms and the endpoint may have been renamed
                name = known.name if known.saved else entry.name
                entry = replace(entry, name=name, created=known.created, saved=known.saved)
            self._put(entry, fit)

    def add_file(self, name: str, data: bytes) -> str:
        """Save a .lens file from elsewhere. Keyed on its bytes, it can never pose as a cached fit."""
        fit = engine.load(data)
        key = hashlib.sha256(data).hexdigest()[:32]
        with self._lock:
            if self.entry(key) is None:
                self._put(replace(_new_entry(key, fit), name=Path(name).stem[:MAX_NAME], saved=True), fit)
        return key

    def save(self, key: str, name: str) -> None:
        """Name an analysis, and keep it until the user deletes it."""
        name = " ".join(name.split())[:MAX_NAME]
        if not name:
            raise InputError("Give the analysis a name.")
        with self._lock:
            entry = self.entry(key)
            if entry is None:
                raise InputError("This analysis is no longer stored here, so it cannot be saved.")
            self._write(replace(entry, name=name, saved=True), self.load(key) if entry.problem else None)

    def delete(self, key: str) -> None:
        with self._lock:
            try:
                _remove_scraps(self.folder)  # first, so that the analysis is listed until all of it has gone
                _remove(self._file(key))
            except OSError as error:
                raise InputError(f"The analysis could not be deleted: {error.strerror}.") from error
            self._memory.drop(self._file(key))
            self._unwritten.pop(key, None)

    def _file(self, key: str) -> Path:
        return self.folder / f"{key}.lens"

    def _put(self, entry: Entry, fit: engine.Fit | engine.WholeFit) -> None:
        self._memory.put(self._file(entry.key), fit)
        try:
            self._write(entry, fit)
        except InputError as error:
            self._unwritten[entry.key] = replace(entry, problem=str(error))
        with suppress(OSError):
            self._evict(spare=self._file(entry.key))

    def _write(self, entry: Entry, fit: engine.Fit | engine.WholeFit | None) -> None:
        make_private_folder(self.folder)
        file = self._file(entry.key)
        if fit is not None:
            write_atomically(file, fit.to_bytes())
        write_atomically(file.with_suffix(".json"), json.dumps(asdict(replace(entry, problem=""))).encode())
        self._unwritten.pop(entry.key, None)

    def _evict(self, spare: Path) -> None:
        unsaved = [file for file in self.folder.parent.glob("*/*.lens") if not _read_entry(file).saved]
        total = 0
        for file in sorted(unsaved, key=lambda file: -file.stat().st_mtime_ns):
            total += file.stat().st_size
            if total > self._disk_limit and file != spare:
                _remove(file)


def _new_entry(key: str, fit: engine.Fit | engine.WholeFit) -> Entry:
    if isinstance(fit, engine.WholeFit):
        digests = "".join(fit.trial.comparison(*each).outcome_digest for each in fit.comparisons)
        outcomes = hashlib.sha256(digests.encode()).hexdigest()
    else:
        outcomes = fit.trial.outcome_digest
    return Entry(
        key,
        name=short_name(fit.trial, fit.requested)[:MAX_NAME],
        description=f"{describe_trial(fit.trial)} · {describe_settings(fit.settings)}",
        outcomes=outcomes,
        origin=describe_origin(fit.trial),
        created=time.time(),
        saved=False,
    )
