"""Which kernel modules there are, and which source files shape the code of each."""

import functools
import hashlib
import os
import re
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_COMPILER = ("arrays", "compiler", "host", "jit", "packed", "signatures")
# Every run reads these imports, and parsing the files would take a tenth of a short one.
_IMPORT = re.compile(rb"from robabst_cli\.([\w.]+) import (\([^)]*\)|.*)")
_HOLDS_KERNELS = b"robabst_cli.native.jit"


def kernel_modules() -> list[str]:
    """The modules that hold entries: each layer has at most one, called `kernels`."""
    return sorted(f"{path.parent.name}.kernels" for path in PACKAGE.glob("*/kernels.py"))


def fingerprint(module: str, host: str) -> str:
    digest = hashlib.sha256(host.encode())
    for _, text in sorted(sources(module).items()):
        digest.update(text)
    return digest.hexdigest()[:24]


def sources(module: str) -> dict[str, bytes]:
    """The compiler, every file that a file with kernels imports, and so on within layers that have
    kernels. Numba freezes the constants that a kernel reads, so their files count too."""
    found = {f"native.{name}": _text(f"native.{name}") for name in _COMPILER}
    compiled_layers = {"reach", *(name.partition(".")[0] for name in kernel_modules())}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = text = _text(name)
            for imported in _imports(text):
                layer = imported.partition(".")[0]
                if layer != "native" and (layer in compiled_layers or _HOLDS_KERNELS in text):
                    waiting.append(imported)
    return found


def _path(module: str) -> str:
    return f"{PACKAGE}/{module.replace('.', '/')}.py"


def _text(module: str) -> bytes:
    with open(_path(module), "rb") as file:
        return file.read()


@functools.cache
def _imports(text: bytes) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(text):
        if os.path.isfile(_path(origin.decode())):
            found.append(origin.decode())
        else:
            members = (f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode()))
            found += [member for member in members if os.path.isfile(_path(member))]
    return found
