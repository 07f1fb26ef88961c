"""The project's own checks fail when they should."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from harness import ROOT

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("files, complaint", [
    ({"control/linux/cache/a.c": "control/linux/writer/writer.h"}, "linux/cache may include only"),
    ({"control/linux/sync/a.c": "control/linux/writer/writer.h"}, "linux/sync may include only"),
    ({"control/linux/writer/a.c": "control/router/rib/rib.h"}, "linux/writer may include only"),
    ({"control/router/rib/a.c": "control/router/isis/isis.h"}, "router/rib may include only"),
    ({"control/router/core/a.c": "control/router/isis/isis.h"}, "router/core may include only"),
    ({"shared/fib/a.c": "shared/config/config.h"}, "shared/fib may include only"),
    ({"control/tools/a/a.c": "control/tools/a/b/b.h",
      "control/tools/a/b/b.h": "control/tools/c/c.h",
      "control/tools/c/c.h": "control/tools/a/a.h"}, "a cycle between folders"),
    ({"control/linux/sync/a.c": "control/linux/cache/cache.h"}, ""),
])
def test_includes_go_one_way(tmp_path, files, complaint):
    for name, header in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f'#include "{header}"\n')
    result = subprocess.run([ROOT / "tests/check-includes", tmp_path], text=True,
                            capture_output=True)
    assert result.returncode == bool(complaint)
    assert complaint in result.stderr


@pytest.mark.parametrize("test, fails", [
    ('def test(): pytest.skip("tshark is not installed")', True),
    ('@pytest.mark.skipif(True, reason="BIRD is not installed")\ndef test(): pass', True),
    ('pytest.importorskip("no_such_library")', True),
    ('def test(): pytest.skip(limit("an old kernel"))', False),
])
def test_ci_refuses_a_skip_for_a_missing_program(tmp_path, test, fails):
    shutil.copy(ROOT / "tests/system/harness/skips.py", tmp_path / "conftest.py")
    (tmp_path / "test_a.py").write_text(f"import pytest\nfrom conftest import limit\n{test}\n")
    (tmp_path / "test_b.py").write_text("def test(): pass\n")

    def status(strict):
        return subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True,
                              env={**os.environ, "SPATE_NO_SKIPS": strict}).returncode

    assert (status(""), bool(status("1"))) == (0, fails)


def test_the_architecture_page_names_files_and_functions_that_exist():
    page = (ROOT / "docs/architecture.md").read_text()
    places = re.findall(r"`(\w+/[\w/]+\.(?:bpf\.)?[ch])`((?:\s`\w+`)*)", page)
    assert len(places) > 20
    for path, functions in places:
        for function in re.findall(r"\w+", functions):
            assert re.search(rf"^\w.*\b{function}\(", (ROOT / path).read_text(), re.M), function
