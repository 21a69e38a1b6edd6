"""The finished chunks of a simulation, kept so that a killed run resumes."""

import json
from pathlib import Path

import numpy as np

from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike, replacing, write_text
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.storage.records import Json


class Checkpoint:
    """A folder with one file for each finished chunk, and the settings that they belong to."""

    def __init__(self, folder: PathLike, settings: Json) -> None:
        self._folder = Path(folder).expanduser()
        manifest = self._folder / "settings.json"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists():
                if any(path.suffix != ".tmp" for path in self._folder.iterdir()):
                    raise InputError(
                        f"{folder} holds other files. Give the checkpoint a folder of its own."
                    )
                write_text(manifest, json.dumps(settings, indent=1))
            stored = dict(json.loads(manifest.read_text(encoding="utf-8")))
        except (OSError, TypeError, json.JSONDecodeError) as error:
            raise InputError(
                f"Cannot use {folder} as a checkpoint ({error}). Give a new folder."
            ) from error
        different = [name for name in settings if stored.get(name) != settings[name]]
        if different:
            raise InputError(
                f"The checkpoint in {folder} comes from other settings ({', '.join(different)}). "
                "Repeat those settings, or give a new folder."
            )

    def get(self, index: int) -> dict[str, Array] | None:
        """Return the sums of a finished chunk, or None if it has to be run."""
        try:
            with (self._folder / f"{index}.npz").open("rb") as file, np.load(file) as stored:
                return dict(stored)
        except Exception:  # missing or damaged in any way: the chunk is simply run again
            return None

    def put(self, index: int, sums: dict[str, Array]) -> None:
        """Keep the sums of a finished chunk. The file is written whole or not at all."""
        with replacing(self._folder / f"{index}.npz") as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **sums)
