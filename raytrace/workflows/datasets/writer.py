"""Streams the responses of very many links to a Zarr store, by way of a draft from which a killed run resumes."""

import math
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.drafts import check_writable, disk_errors
from raytrace.errors import InputError, check_choice, check_count, check_number, needs_extra
from raytrace.runs.checkpoints import Checkpoints, clear
from raytrace.runs.jobs import NOTES, Piece
from raytrace.runs.schedule import finished_pieces
from raytrace.runs.setup import set_up
from raytrace.study.frequencies import in_hertz
from raytrace.study.study import Study
from raytrace.workflows.datasets.arrays import FORMAT, create_arrays
from raytrace.workflows.datasets.responses import DatasetJob, Sounding, element_counts
from raytrace.workflows.sampling import sampled_study

_VALUES_PER_TILE = 1 << 22
_LARGEST_TILE = 4096  # receivers
_MOST_VALUES_PER_LINK = 1 << 24
_TOLERATED_LATE_SHARE = 0.01  # of a link's power
_FINGERPRINT = ".fingerprint"  # a file in the draft, which says what job is writing it
_PIECES = ".pieces"  # the folder of its checkpoints


def write_dataset(
    study: Study,
    store: str | os.PathLike[str],
    *,
    bandwidth: float | str,
    tones: int = 64,
    domain: str = "frequency",
    noise_db: float | None = None,
    sample: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    client: Any = None,
    tile: int | None = None,
) -> list[str]:
    """Write each link's response at `tones` frequencies or delays, and return the warnings. A killed run resumes.

    `sample` replaces a grid by that many random places in the open. `seed` sets those, and the noise.
    """
    with needs_extra("dataset", "a data set"):
        import zarr

    store = Path(store)
    sounding = Sounding(in_hertz("bandwidth", bandwidth), tones, domain, noise_db, seed)
    _check_sounding(sounding)
    _check_store(store)
    if sample is not None:
        study = sampled_study(study, sample, seed)
    setup = set_up(study, progress, compiles=client is None)
    response_shape = (*element_counts(setup.study), tones)
    values_per_link = math.prod(response_shape)
    check_count("the number of values of each link", values_per_link, 1, _MOST_VALUES_PER_LINK)
    if tile is None:
        tile = int(np.clip(_VALUES_PER_TILE // values_per_link, 1, min(_LARGEST_TILE, len(setup.points))))

    draft = store.with_name(f"{store.name}.unfinished")
    with DatasetJob(setup, sounding, tile, threads) as job, disk_errors(store, Checkpoints.KEPT):
        if not _is_made_by(draft, job.fingerprint):
            _discard(draft, setup.warnings)
            empty_group = zarr.open_group(draft, mode="w", zarr_format=2)
            create_arrays(empty_group, setup, sounding, response_shape, min(tile, len(setup.points)))
            (draft / _FINGERPRINT).write_text(job.fingerprint)
        group = zarr.open_group(draft, mode="r+")
        saved = Checkpoints(draft / _PIECES, job.fingerprint, setup.warnings)
        _fill(group, job, client, saved, progress)
        group.attrs.update(format=FORMAT, warnings=setup.warnings)
        (draft / _FINGERPRINT).unlink()
        clear(draft / _PIECES)
        zarr.consolidate_metadata(draft)
        _publish(draft, store)
    return setup.warnings


def _fill(group: Any, job: DatasetJob, client: Any, saved: Checkpoints, progress: bool) -> None:
    """Has the tasks done and writes their pieces in the Zarr group. It adds to the setup's warnings."""

    def checkpoint_of(piece: Piece) -> Piece:
        return {name: piece[name] for name in ("late_share", *NOTES)}  # the rest is in the store by then

    late_links = 0
    for task, piece in finished_pieces(job, client, saved, progress, checkpoint_of):
        job.enter_notes(task, piece)
        late_links += int((piece["late_share"] > _TOLERATED_LATE_SHARE).sum())
        if "response" not in piece:  # an earlier run wrote it
            continue
        for name in piece.keys() - NOTES:
            for sender, row in zip(task.sources, piece[name], strict=True):
                group[name][sender, task.first : task.end] = row
    job.setup.warnings.extend(job.search_warnings())
    if late_links:
        job.setup.warnings.append(
            f"On {late_links:,} links over 1 % of the power comes after the last delay, and wraps round. "
            "Use more tones."
        )


def _check_sounding(sounding: Sounding) -> None:
    check_count("tones", sounding.tones, 1, _MOST_VALUES_PER_LINK)
    check_count("seed", sounding.seed, 0, 2**63 - 1)
    check_choice("domain", sounding.domain, ("frequency", "delay"))
    if sounding.noise_db is not None:
        check_number("noise_db", sounding.noise_db, least=-1000, most=1000)


def _check_store(store: Path) -> None:
    if store.suffix != ".zarr":
        raise InputError(f"{store}: a data set's name must end in .zarr.")
    attributes = store / ".zattrs"
    if store.exists() and not (attributes.is_file() and FORMAT in attributes.read_text()):
        raise InputError(f"{store} is there already, and is no data set of raytrace. Choose another name.")
    check_writable(store.parent)


def _is_made_by(draft: Path, fingerprint: str) -> bool:
    file = draft / _FINGERPRINT
    return file.is_file() and file.read_text() == fingerprint


def _discard(draft: Path, warnings: list[str]) -> None:
    """Removes the draft of another job, if there is one."""
    if not draft.exists():
        return
    if any(draft.iterdir()) and not (draft / ".zgroup").exists():
        raise InputError(f"{draft} is in the way, and is no unfinished data set. Move it.")
    shutil.rmtree(draft)
    warnings.append(Checkpoints.CHANGED)


def _publish(draft: Path, store: Path) -> None:
    if store.exists():
        store.rename(draft / ".earlier")
    draft.rename(store)
    shutil.rmtree(store / ".earlier", ignore_errors=True)
