"""The programs of the last release, built from this repository's history."""

import os
import shutil
from pathlib import Path

import pytest

from .node import run
from .programs import ROOT
from .skips import limit

RELEASE = "ffaceb5ec99be3d5942b6fea35a64d272daac3dd"
PROGRAMS = ["spated", "spate-fwd", "spate"]


def release_build():
    """The folder that SPATE_RELEASE_BUILD names, or one under build/ that is made once."""
    if "SPATE_RELEASE_BUILD" in os.environ:
        return Path(os.environ["SPATE_RELEASE_BUILD"]).resolve()
    source = ROOT / "build" / f"release-{RELEASE[:7]}"
    build = source / "build"
    if not all((build / name).exists() for name in PROGRAMS):
        unpack(source)
        run("meson", "setup", build, source, "-Dtests=false", "-Dwerror=false", "-Ddebug=false",
            timeout=300)
        run("ninja", "-C", build, *PROGRAMS, timeout=1200)
    return build


def unpack(source):
    # The tests run as root, perhaps in another user's checkout.
    git = ["git", "-c", f"safe.directory={ROOT}", "-C", ROOT]
    if not shutil.which("git"):
        pytest.skip("git is not installed, so the release cannot be built")
    if run(*git, "cat-file", "-e", f"{RELEASE}^{{commit}}", check=False).returncode != 0:
        pytest.skip(limit(f"this checkout's history lacks the release, commit {RELEASE}"))
    shutil.rmtree(source, ignore_errors=True)
    source.mkdir(parents=True)
    run(*git, "archive", "--output", source / "source.tar", RELEASE)
    run("tar", "-xf", source / "source.tar", "-C", source)
    # Spares a download, unless the release pins other versions.
    libraries = ROOT / "control/tools/web/node_modules"
    if libraries.is_dir():
        (source / "control/web/node_modules").symlink_to(libraries)
