"""How `spate sim` reads a topology file, in a form that is easy to compare."""

import json

from .lab import sim, spate


class Reading:
    def __init__(self, path, *options):
        saved = path.with_name(path.name + ".saved")
        self.info = sim(path, "info", "--save", saved, *options)
        self.notes = " ".join(self.info["notes"])
        document = json.loads(saved.read_text())
        self.routers = {router["name"]: router for router in document["routers"]}
        self.links = document["links"]

    def costs(self):
        """Sorted (A, B, cost from A, cost from B), with A before B."""
        found = []
        for link in self.links:
            ends = [(link["from"], link["cost"]),
                    (link["to"], link.get("reverse_cost", link["cost"]))]
            (a, there), (b, back) = sorted(ends)
            found.append((a, b, there, back))
        return sorted(found)

    def summary(self):
        """As in "a-b 1, b-c 2/3"."""
        return ", ".join(f"{a}-{b} {there}" + (f"/{back}" if back != there else "")
                         for a, b, there, back in self.costs())


def write(folder, content):
    path = folder / "f"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, *options):
    return Reading(write(folder, content), *options)


def error_of(folder, content, *options):
    """The message from "f:LINE" on."""
    error = spate("sim", write(folder, content), *options, status=2).stderr
    return error[error.index(f"{folder}/f") + len(f"{folder}/"):].strip()
