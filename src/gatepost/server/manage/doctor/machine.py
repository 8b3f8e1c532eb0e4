"""Checks the disks, and the versions of what is installed."""

import platform
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

from ...runtime import storage_checks
from ...settings import MB, Settings
from .report import Result, failed, ok, warning

_FULL = 100 * MB
_LOW = 1024 * MB


def disk_space(settings: Settings) -> Result:
    """Check the fullest of the data folder, SQLite's folder, and the temporary folder used for uploads."""
    folders = (settings.data_dir, storage_checks.sqlite_folder(settings), Path(tempfile.gettempdir()))
    free, folder = min(
        ((shutil.disk_usage(one).free, one.resolve()) for one in folders if one and one.is_dir()),
        key=lambda found: found[0],
    )
    detail = f"{free // MB:,} MB are free for {folder}."
    remedy = "Make room, or shorten the forms' retention. On a full disk, posts are refused."
    return failed(detail, remedy) if free < _FULL else warning(detail, remedy) if free < _LOW else ok(detail)


def versions() -> Result:
    from packaging.requirements import Requirement

    outside = []
    for requirement in map(Requirement, metadata.requires("gatepost") or ()):
        try:
            installed = metadata.version(requirement.name)
        except metadata.PackageNotFoundError:
            continue  # It belongs to an extra that is not in use.
        if not requirement.specifier.contains(installed, prereleases=True):
            outside.append(f"{requirement.name} {installed} is not {requirement.specifier}")
    running = f"Gatepost {metadata.version('gatepost')} on Python {platform.python_version()}"
    if outside:
        remedy = "Install Gatepost again, with pip's --constraint constraints.txt."
        return warning(f"{running}, but {'; '.join(outside)}.", remedy)
    return ok(f"{running}, with every package in its supported range.")
