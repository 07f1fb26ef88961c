"""Process 1 of a guest: answers the harness, one call at a time, on a virtio serial port.

It imports only what is built into Python, since every import costs an emulated guest dearly. Both
ends are the same Python, so marshal can carry the messages.
"""

import marshal
import posix
import select
import sys

SIGKILL, SIGPIPE, SIGXFSZ = 9, 13, 25
statuses = {}


def read(path):
    with open(path, "rb") as file:
        return file.read()


def write(path, data):
    with open(path, "wb") as file:
        file.write(data)


def start(words, environment, streams):
    # posix_spawnp() searches our own PATH.
    posix.putenv("PATH", environment["PATH"])
    actions = [(posix.POSIX_SPAWN_DUP2, stream, number) for number, stream in enumerate(streams)]
    pid = posix.posix_spawnp(words[0], words, environment, file_actions=actions, setsid=True,
                             setsigdef=[SIGPIPE, SIGXFSZ])
    statuses[pid] = None
    return pid


def spawn(words, environment, log):
    with open("/dev/null", "rb") as nothing, open(log, "ab") as output:
        return start(words, environment, [nothing.fileno(), output.fileno(), output.fileno()])


def reap():
    """Orphans come to process 1, and must not stay as zombies."""
    try:
        while (ended := posix.waitpid(-1, posix.WNOHANG))[0]:
            statuses[ended[0]] = posix.waitstatus_to_exitcode(ended[1])
    except ChildProcessError:
        pass


def wait(pid, seconds):
    """The exit status, or None if the process still runs."""
    if statuses[pid] is None:
        process = posix.pidfd_open(pid)
        while statuses[pid] is None and seconds >= 0:
            select.select([process], [], [], min(seconds, 0.2))
            seconds -= 0.2
            reap()
        posix.close(process)
    return statuses[pid]


def run(words, environment, data, seconds):
    streams = [posix.memfd_create("stream") for _ in range(3)]
    try:
        posix.pwrite(streams[0], data, 0)
        pid = start(words, environment, streams)
        status = wait(pid, seconds)
        if status is None:
            posix.killpg(pid, SIGKILL)
        return status, *(read(f"/proc/self/fd/{stream}") for stream in streams[1:])
    finally:
        for stream in streams:
            posix.close(stream)


def receive(port, size):
    data = b""
    while len(data) < size:
        data += posix.read(port, size - len(data))
    return data


def serve():
    calls = {call.__name__: call
             for call in (read, write, spawn, wait, run, posix.kill, posix.listdir, posix.readlink)}
    [name] = posix.listdir("/sys/class/virtio-ports")
    port = posix.open(f"/dev/{name}", posix.O_RDWR)
    answer = None, None
    while True:
        data = marshal.dumps(answer)
        data = len(data).to_bytes(4, sys.byteorder) + data
        while data:
            data = data[posix.write(port, data):]
        size = int.from_bytes(receive(port, 4), sys.byteorder)
        name, arguments = marshal.loads(receive(port, size))
        reap()
        try:
            answer = None, calls[name](*arguments)
        except OSError as error:
            answer = error.errno, None


if __name__ == "__main__":
    serve()
