"""Words for a difference between the twins."""

from .chance import split

SHOWN_FRAMES = 3
SHOWN_BYTES = 128


def describe(port, frame):
    # Imported here, since it takes a second and only a failure needs it.
    from scapy.layers import inet, inet6, l2  # noqa: F401

    more = "..." if len(frame) > SHOWN_BYTES else ""
    return (f"{port}, {len(frame)} bytes, to {frame[:6].hex(':')}: {l2.Ether(frame).summary()}\n"
            f"        {frame[:SHOWN_BYTES].hex(' ', -4)}{more}")


def pieces_of(sent):
    """What to know a packet by, when it is forwarded or quoted."""
    packet = split(sent)[1][:SHOWN_BYTES]
    return {packet[place:place + 4] for place in range(0, len(packet) - 3, 2)} - {bytes(4)}


def find_causes(sent, only_linux, only_spate):
    """Groups the frames that only one twin sent under the frame that most likely caused them."""
    causes = {}
    pieces = {each: pieces_of(each[1]) for each in sent} if only_linux or only_spate else {}
    for twin, frames in enumerate((only_linux, only_spate)):
        for port, frame in frames.elements():
            found = {frame[place:place + 4] for place in range(0, 2 * SHOWN_BYTES, 2)}
            cause = max(sent, key=lambda each: len(pieces[each] & found), default=None)
            causes.setdefault(cause, ([], []))[twin].append((port, frame))
    return causes


def explain(sent, causes, slow):
    lines = [f"{len(causes)} of {len(sent)} frames fared differently."]
    for cause, outputs in list(causes.items())[:SHOWN_FRAMES]:
        path = "Spate left it to Linux" if cause in slow else "Spate kept it from Linux"
        lines.append(f"In on {describe(*cause)}\n    {path}" if cause else "With nothing sent in")
        for name, frames in zip(("Linux", "Spate"), outputs):
            lines += [f"    {name} sent on {describe(*each)}" for each in frames]
            lines += [] if frames else [f"    {name} sent nothing in its place"]
        if all(outputs):
            pairs = enumerate(zip(outputs[0][0][1], outputs[1][0][1]))
            lines.append(f"    Bytes that differ: {[at for at, (a, b) in pairs if a != b][:16]}")
    return "\n".join(lines)
