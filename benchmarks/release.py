"""Today's code against the release, which is unpacked from git beside it. They take turns."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import show

RELEASE = "4fa91c7"
_ROOT = Path(__file__).parent.parent


def against_release(_: int, rounds: int) -> None:
    folder = _ROOT / "build" / RELEASE
    if not folder.is_dir():
        packed = subprocess.run(
            ["git", "archive", RELEASE], cwd=_ROOT, capture_output=True, check=False
        )
        if packed.returncode:
            print(f"\nThe comparison with the release needs a git clone that has {RELEASE}.")
            return
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
    with _timer(folder) as (old, _names), _timer(_ROOT) as (new, names):
        print(f"\nThe flagship, against the release {RELEASE}")
        for name in names:
            turns = [(_seconds(old, name), _seconds(new, name)) for _ in range(2 * rounds)]
            before, now = map(min, zip(*turns, strict=True))
            show(f"{name.capitalize()}, {now:.2f} s: times as fast", before / now, at_least=3)


@contextlib.contextmanager
def _timer(tree: Path) -> Iterator[tuple["subprocess.Popen[str]", list[str]]]:
    command = [sys.executable, "-P", str(_ROOT / "benchmarks/waits.py")]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:
        assert process.stdout
        yield process, process.stdout.readline().strip().split(";")


def _seconds(process: "subprocess.Popen[str]", name: str) -> float:
    assert process.stdout
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())
