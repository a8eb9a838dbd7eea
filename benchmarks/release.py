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

RELEASE = "9ae2c3f"
_ROOT = Path(__file__).parent.parent


def against_release(paths: int, rounds: int) -> None:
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
    rows = {
        "help": ("fundsim --help", 0.2),
        "few": ("The flagship on 2,000 paths", 0.8),
        "sweep": ("A sweep of four lags on 2,000 paths", 0.7),
        "contracts": (f"compare five-contracts on {paths // 100:,} paths", 0.65),
        "fork": ("A fork in the stepper's 35th year", 0.75),
        "many": (f"The flagship on {paths:,} paths", 0.8),
    }
    with _timer(folder, paths) as old, _timer(_ROOT, paths) as new:
        print(f"\nCPU time over that of the release {RELEASE}")
        for name, (words, most) in rows.items():
            count = rounds if name in ("contracts", "many") else 3 * rounds
            turns = [(_seconds(old, name), _seconds(new, name)) for _ in range(count)]
            before, now = map(min, zip(*turns, strict=True))
            show(f"{words}, {now:.2f} s", now / before, at_most=most)


@contextlib.contextmanager
def _timer(tree: Path, paths: int) -> Iterator["subprocess.Popen[str]"]:
    command = [sys.executable, "-P", str(_ROOT / "benchmarks/waits.py"), str(paths)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:
        assert process.stdout
        process.stdout.readline()  # it has warmed up
        yield process


def _seconds(process: "subprocess.Popen[str]", name: str) -> float:
    assert process.stdout
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())
