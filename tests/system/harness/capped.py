"""Runs a program in 1 GiB of address space, as `ulimit -v 1048576` does, to test its limits.

    assert "limit of" in refused("spate", "sim", too_large, "info")
    assert json.loads(accepted("spate", "sim", largest, "info", "--json").stdout)["routers"]
"""

import subprocess

from .programs import program

CAP_BYTES = 1 << 30
# Only ends a test that hangs.
TIMEOUT = 300


def capped_command(name, *words):
    """The command line for one of the built programs. It keeps the process ID."""
    return ["prlimit", f"--as={CAP_BYTES}", "--core=0", program(name), *map(str, words)]


def run_capped(name, *words, **options):
    """Gives the finished process, which must not have died of a signal or lacked memory."""
    done = subprocess.run(capped_command(name, *words), capture_output=True, text=True,
                          errors="replace", timeout=TIMEOUT, **options)
    assert done.returncode >= 0, f"signal {-done.returncode}: {done.stderr[-500:]}"
    assert "out of memory" not in done.stderr.lower(), done.stderr[-500:]
    return done


def accepted(name, *words, **options):
    done = run_capped(name, *words, **options)
    assert done.returncode == 0, done.stderr[-500:]
    return done


def refused(name, *words, **options):
    """Gives the error of a program that must call its input bad."""
    done = run_capped(name, *words, **options)
    assert done.returncode == 2 and done.stderr.strip(), (done.returncode, done.stderr[-500:])
    return done.stderr
