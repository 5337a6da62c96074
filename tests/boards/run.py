"""Runs C headers on an emulated Cortex-M4F and ATmega against `robabst control`: `make boards`.

Arguments are controller files. Without any, it builds some from the bundled problems.
"""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from support import PROBLEMS, robabst
from walking import walk

from robabst_cli import export, load_controller
from robabst_cli.files.exports.answers import answers_of
from robabst_cli.files.exports.packing import smallest_trees

HERE = Path(__file__).resolve().parent
BUILT = {
    "dcdc": [],
    "upright": ["--cover", "0.67"],
    "dock": ["--budget", "600"],
}
NEEDS = {
    "arm-none-eabi-gcc": "gcc-arm-none-eabi libnewlib-arm-none-eabi",
    "qemu-system-arm": "qemu-system-arm",
    "avr-gcc": "gcc-avr avr-libc",
    "simavr": "simavr libsimavr-dev",
    "cc": "gcc",
}
END, RESET, STEP, PLACE = (bytes([number]) for number in range(4))
STRICT = ["-std=c99", "-Os", "-Wall", "-Wextra", "-Werror", "-I."]
CORTEX = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
ATMEGAS = {"atmega328p": 29_000, "atmega2560": 250_000}  # bytes of tables that fit
STEPS = 1000
COSTLIEST = 100  # of the Cortex's steps, which the slower simulator repeats


def shell(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def require_tools():
    missing = [packages for tool, packages in NEEDS.items() if not shutil.which(tool)]
    if missing or not Path("/usr/include/simavr").exists():
        sys.exit(f"On Debian, first run: sudo apt-get install {' '.join(NEEDS.values())}")


def build(tools, flags, linking):
    """Links `firmware`. Returns the controller's flash, helper routines included, and its RAM."""
    compiler = [f"{tools}-gcc", *flags, *STRICT]
    shell(*compiler, "-Wdouble-promotion", "-pedantic", "-c", HERE / "controller.c")
    shell(*compiler, "controller.o", "-nostartfiles", "-Wl,-e,step", "-o", "alone")
    shell(*compiler, HERE / "main.c", "controller.o", *linking, "-o", "firmware")
    flash, data, zeros = map(int, shell(f"{tools}-size", "alone").splitlines()[1].split()[:3])
    if data:
        sys.exit(f"{data} bytes of constants were put in RAM.")
    return flash, zeros


def cortex():
    linking = ["-nostartfiles", "-Wl,-e,boot,--section-start=.vectors=0,-Tdata=0x20000000"]
    emulator = ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-nic", "none"]
    emulator += ["-semihosting", "-icount", "shift=7", "-kernel", "firmware"]
    return *build("arm-none-eabi", CORTEX, linking), emulator


def atmega(chip):
    sizes = build("avr", [f"-mmcu={chip}"], [])
    shell("avr-objcopy", "-O", "binary", "firmware", "image")
    shell("cc", "-O2", HERE / "simulator.c", "-lsimavr", "-o", "simulator")
    return *sizes, ["./simulator", chip, "image"]


def ask(controller, emulator, requests):
    """The answer to each step, and the most stack that any took."""
    real = real_of(controller)
    fields = [("values", real, len(controller.problem.inputs) + 1)]
    fields += [(name, "<u4") for name in ("status", "instructions", "cycles")]
    Path("requests").write_bytes(b"".join(requests) + END)
    shell(*emulator)
    data = Path("answers").read_bytes()
    return np.frombuffer(data[:-4], np.dtype(fields, align=True)), int.from_bytes(
        data[-4:], "little"
    )


def real_of(controller):
    return "<f4" if controller.problem.precision == "single" else "<f8"


def runs(controller, path):
    """Requests that follow runs, and what `control` answers to each measurement."""
    points = list(walk(controller, STEPS))
    lines = [" ".join(map(repr, point)) if point else "reset" for point in points]
    answers = robabst("control", path, stdin="\n".join(lines)).stdout.splitlines()
    real = real_of(controller)
    requests = [STEP + np.array(each, real).tobytes() if each else RESET for each in points]
    return [RESET, *requests], [line for line in answers if line != "ok"]


def every_leaf(controller):
    """A request for each leaf of the header's trees: clamped, and a turn away if periodic."""
    answers, axes, requests = answers_of(controller), controller.grid.axes, []
    turns = np.array([axis.periodic * axis.length for axis in axes])
    measured = [axis.start is None for axis in axes]
    for row, levels in enumerate(smallest_trees(controller, answers)[1]):
        for level in levels:
            for index in level.boxes[~level.split].sum(axis=2) // 2:
                place = np.array([row, *index], "<i4").tobytes()
                point = (controller.grid.centre(index) + turns).astype(real_of(controller))
                requests.append(PLACE + place + STEP + point[measured].tobytes())
    return requests


def compare(answers, lines, board):
    for number, (answer, line) in enumerate(zip(answers, lines, strict=True)):
        status, values = ("apply", "done", "outside")[answer["status"]], answer["values"]
        words = line.split()
        right = status == line if line.isalpha() else status == "apply"
        if not right or (status == "apply" and (np.array(words, values.dtype) != values).any()):
            sys.exit(f"{board}, measurement {number}: {status} {values}, but control says {line}")


def measure(path):
    controller = load_controller(path)
    tables = export(controller, "controller.h")
    requests, lines = runs(controller, path)
    leaves, boards = every_leaf(controller), {"Cortex-M4F": cortex}
    chips = [chip for chip, room in ATMEGAS.items() if tables < room]
    if chips and controller.problem.precision == "single":
        boards[chips[0].replace("at", "AT").replace("p", "P")] = lambda: atmega(chips[0])
    for board, built in boards.items():
        flash, memory, emulator = built()
        answers, stack = ask(controller, emulator, requests + leaves)
        compare(answers[: len(lines)], lines, board)
        costs = answers["instructions"][len(lines) :]
        leaves = [leaves[k] for k in np.argsort(costs)[-COSTLIEST:]]
        cycles = f"{answers['cycles'].max():,}" * bool(answers["cycles"].any())
        numbers = (f"{each:,}" for each in (flash, memory + stack, answers["instructions"].max()))
        print("|", " | ".join([controller.problem.name, board, *numbers, cycles]), "|", flush=True)


def main(paths):
    require_tools()
    paths = [Path(each).resolve() for each in paths]
    print("| controller | board | flash | RAM | instructions | cycles |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, options in {} if paths else BUILT.items():
            settings = ["--set", "precision=single", "--compact", "--runs", 0]
            robabst("run", PROBLEMS / f"{name}.yaml", *options, *settings)
            measure(f"{name}.controller.h5")
        for path in paths:
            measure(path)
    print(f"\nEach board gave the answers of `robabst control` to {STEPS:,} measurements.")


if __name__ == "__main__":
    main(sys.argv[1:])
