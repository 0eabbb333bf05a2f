"""Builds an exported folder for the host or an emulated Cortex-M4F, and replays signals there."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

from myoguard import Decoder
from myoguard.export.contents import contents_of
from myoguard.export.writing import write_folder

HERE = Path(__file__).parent
STRICT = ("-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wdouble-promotion", "-Werror")
HOST = ("cc", "-O3")
CORTEX = (
    *("arm-none-eabi-gcc", "-O2", "-ffp-contract=fast"),
    *("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
)
QEMU = (
    *("qemu-system-arm", "-M", "mps2-an386", "-nographic", "-monitor", "none"),
    *("-semihosting", "-icount", "shift=0", "-kernel"),
)
COLUMNS = "cost stack gesture accepted trigger awake reason confidence intensity speed"
"""`cost` is a step's nanoseconds on the host, and its instructions on the emulator."""

Decided = dict[str, np.ndarray]


def missing(emulated: bool) -> str:
    """The programs that are needed and not installed."""
    needed = (CORTEX[0], QEMU[0]) if emulated else (HOST[0], "make")
    return " and ".join(name for name in needed if not shutil.which(name))


def run(folder: Path, *command: object) -> str:
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        capture_output=True,
        stdin=subprocess.DEVNULL,
        timeout=900,
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{(done.stdout + done.stderr).decode()}")
    return done.stdout.decode()


class Exported:
    """A decoder's exported folder."""

    def __init__(self, decoder: Decoder, folder: Path) -> None:
        self.decoder, self.folder = decoder, folder
        write_folder(folder, contents_of(decoder))

    def build(self, program: str, source: Path, *compiler: str) -> Path:
        """Compile the library with one more source, unless that has been done."""
        if not (self.folder / program).exists():
            sources = [source, *sorted(self.folder.glob("src/*.c"))]
            run(self.folder, *compiler, *STRICT, "-Isrc", *sources, "-lm", "-o", program)
        return self.folder / program

    def firmware(self) -> Path:
        linking = "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0"
        return self.build("replay.elf", HERE / "replay.c", *CORTEX, *linking)

    def replay(self, signal: np.ndarray, emulated: bool = False) -> Decided:
        """C's decisions on (sample, channel). Gestures are their numbers."""
        signal.astype("<f4").tofile(self.folder / "signal")
        if emulated:
            run(self.folder, *QEMU, self.firmware())
        else:
            run(self.folder, self.build("replay", HERE / "replay.c", *HOST))
        names = COLUMNS.split()
        rows = np.fromfile(self.folder / "decisions", "<f4").reshape(
            -1, len(names) + signal.shape[1]
        )
        return dict(zip(names, rows.T, strict=False)) | {"fault": rows[:, len(names) :]}

    def sizes(self) -> tuple[int, int]:
        """The bytes of flash, with the maths functions, and of variables of the library's own."""
        roots = (f"-Wl,-u,myoguard_{name}" for name in ("start", "push", "reason_word", "model"))
        alone = "-nostartfiles", "--specs=nano.specs", "-Wl,-e,myoguard_decide", "-Wl,--gc-sections"
        run(self.folder, *CORTEX, *STRICT, *alone, *roots, *self.folder.glob("src/*.c"), "-lm")
        text, data, bss = (
            run(self.folder, "arm-none-eabi-size", "a.out").splitlines()[1].split()[:3]
        )
        return int(text) + int(data), int(data) + int(bss)

    def agreement(self, signal: np.ndarray, decided: Decided) -> dict[str, float]:
        """The shares of decisions, and of triggers, on which C's `decided` agree with Python."""
        python = self.decoder.stream().push(signal)
        same = np.array(self.decoder.gestures)[decided["gesture"].astype(int)] == python["gesture"]
        distrusted = (decided["fault"] > 0.5) == (python["fault"] > 0.5)
        either = python["trigger"] | (decided["trigger"] > 0)
        both = python["trigger"] & (decided["trigger"] > 0) & same
        same &= (decided["accepted"] == python["accepted"]) & distrusted.all(axis=1)
        return {"decisions": same.mean(), "triggers": both[either].mean() if either.any() else 1.0}

    def after_nonsense(self, seconds: int, signal: np.ndarray) -> tuple[object, bool]:
        """The last gesture of a signal that follows random input, and whether it is accepted."""
        sanitizers = (
            "-O2",
            "-fsanitize=address,undefined,float-cast-overflow",
            "-fno-sanitize-recover",
        )
        program = self.build("stress", HERE / "stress.c", HOST[0], *sanitizers)
        signal.astype("<f4").tofile(self.folder / "signal")
        code, accepted = map(int, run(self.folder, program, seconds).split())
        return self.decoder.gestures[code], bool(accepted)
