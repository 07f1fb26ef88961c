#!/usr/bin/python3
"""Shows that the deterministic simulation catches faults in flooding and what surrounds it.

Plants each fault in a copy of the source, builds the simulation there and runs it. Fails if the
unchanged copy does not pass, or if a fault gets through.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SEEDS = 1000

# What goes wrong, the file under control, the text to find and what replaces it.
FAULTS = [
    ("a lost LSP is never sent again", "isis/flood.c",
     "flood_set_srm(flooding, lsp); isis->counters.lsps_retransmitted++;",
     "flood_clear_srm(flooding, lsp);"),
    ("other routers' LSPs are not passed on", "isis/flood.c",
     "if (circuit == source)",
     "if (source)"),
    ("a new neighbour relies on one CSNP getting through", "isis/flood.c",
     "bitset_add(&flooding->deferred, slot);", "continue;"),
    ("a repeated LSP is not acknowledged", "isis/update.c",
     "flood_clear_srm(flooding, stored); snp_acknowledge(circuit, level, lsp);",
     "flood_clear_srm(flooding, stored);"),
    ("a purge leaves the routes in place", "isis/update.c",
     "if (lsp->purged) decision_remove_lsp(", "if (lsp->purged) (void)("),
    ("an acknowledgement of an older copy counts for the newer", "isis/snp.c",
     "if (order == LSP_NEWER || order == LSP_SAME) {",
     "if (order == LSP_NEWER || order == LSP_SAME || header->kind == PDU_PSNP) {"),
    ("what a CSNP leaves out is not sent", "isis/snp.c",
     "lsp->mark != lsdb->mark && !lsp->purged", "lsp->mark != lsdb->mark && lsp->purged"),
    ("what a CSNP shows to be missing is not asked for", "isis/snp.c",
     "set_ssn(circuit, level, &summary, 0);", "(void)summary;"),
    ("a restarted router does not overtake its old LSP", "isis/originate.c",
     "if (order == LSP_OLDER || (order == LSP_SAME && !dies_early))",
     "if (order != LSP_SAME || !dies_early)"),
    ("LSPs with one number and different contents pass for the same", "isis/lsdb.c",
     "? LSP_SAME : LSP_CONFUSED", "? LSP_SAME : (enum lsp_order)LSP_SAME"),
    ("a purge loses a tie", "isis/lsdb.c",
     "return purged ? LSP_NEWER : LSP_OLDER;", "return LSP_SAME;"),
    ("BFD does not report silence", "bfd/session.c",
     "enter_state(bfd, session, BFD_DOWN, BFD_DIAGNOSTIC_DETECTION_EXPIRED, now);", "(void)0;"),
    ("a flapping link is not held down", "core/dampening.c",
     "penalty > settings->suppress;", "penalty < 0;"),
    ("a restart replaces its LSPs before redistribution is complete", "isis/client/client.c",
     "isis_await_redistribution(self->isis);", ""),
    ("only the first client of a BFD session hears of it", "core/bfd_clients.c",
     "event, registration->cookie); } }", "event, registration->cookie); break; } }"),
    ("a neighbor that has returned is still avoided", "isis/client/neighbors.c",
     "restore_gateways(neighbors, update);", ""),
    ("a restart computes routes from half a database", "isis/restart.c",
     "isis->restart.holds_routes = true;", ""),
    ("an alternate may tie with the way back through us", "spf/lfa.h",
     "< neighbor_to_other +", "<= neighbor_to_other +"),
]


def simulate(copy):
    """The first failure's line, or None if every seed passes."""
    subprocess.run(["ninja", "-C", copy / "build", "tests/test_simulation"], check=True,
                   stdout=subprocess.DEVNULL)
    environment = {**os.environ, "SPATE_SIM_SEEDS": str(SEEDS), "SPATE_SIM_FIRST": "0"}
    with subprocess.Popen([copy / "build/tests/test_simulation"], env=environment, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        for line in process.stdout:
            if failure := re.search(r"SPATE_SIM_FIRST=(.*)", line):
                process.kill()
                return f"seed {failure[1]}"
    return f"exit status {process.returncode}" if process.returncode else None


def try_fault(copy, name, original, replacement):
    path = copy / "control/router" / name
    source = path.read_text()
    pattern = r"\s+".join(re.escape(word) for word in original.split())
    planted, count = re.subn(pattern, replacement, source)
    if count != 1:
        sys.exit(f"{name} has {count} places that read: {original}")
    path.write_text(planted)
    failure = simulate(copy)
    path.write_text(source)
    return failure


def main():
    with tempfile.TemporaryDirectory(prefix="spate-faults-") as folder:
        copy = Path(folder) / "source"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "build", "build-*"))
        subprocess.run(["meson", "setup", copy / "build", copy, "-Dwerror=false"], check=True,
                       stdout=subprocess.DEVNULL)
        if failure := simulate(copy):
            sys.exit(f"The unchanged source fails: {failure}")
        missed = 0
        for fault, *patch in FAULTS:
            failure = try_fault(copy, *patch)
            missed += not failure
            print(f"{'caught' if failure else 'MISSED'}: {fault}\n    {failure or ''}", flush=True)
        print(f"{len(FAULTS) - missed} of {len(FAULTS)} faults caught")
        sys.exit(1 if missed else 0)


if __name__ == "__main__":
    main()
