"""`python -m benchmarks [NAME ...]` prints the table; `--write` puts it in docs/performance.md."""

import argparse
import importlib
import math
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.harness import Row
from seir_cli.report.formatting import number
from seir_cli.runtime.parallel import available_cores

_NAMES = ("sweeps", "stiff", "startup", "groups", "reproduction", "fitting", "posterior", "chance")
_PACKAGES = (
    "numpy",
    "scipy",
    "llvmlite",
    "libroadrunner",
    "diffrax",
    "heyoka",
    "epydemix",
    "gillespy2",
    "numpyro",
)
_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
_NOT_MEASURED = "— not measured this time:"
_HEADER = (
    "| Work | Peer | seir | Peer's | Peer ÷ seir | Target | Notes |\n|---|---|--:|--:|--:|---|---|"
)


def _kept_line(row: Row, page: str) -> str:
    old = next((line for line in page.splitlines() if line.startswith(f"| {row.work} |")), None)
    if old is None:
        return f"| {row.work} | | | | | | {_NOT_MEASURED} {row.note} |"
    figures = old.removesuffix("|").partition(_NOT_MEASURED)[0].rstrip()
    return f"{figures} {_NOT_MEASURED} {row.note} |"


def _line(row: Row, page: str) -> str:
    if math.isnan(row.ours):
        return _kept_line(row, page)
    ratio, target = row.theirs / row.ours, ""
    if row.target is not None:
        target = f"{number(row.target, 2)}: {'met' if ratio >= row.target else '**missed**'}"
    figures = [f"{number(value, 3)} {row.unit}" for value in (row.ours, row.theirs)]
    return f"| {' | '.join([row.work, row.peer, *figures, number(ratio, 3), target, row.note])} |"


def _machine() -> str:
    description = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", description)
    vectors = " with AVX-512" if "avx512f" in description else ""
    software = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        try:
            software.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    processor = f"{model[1] if model else platform.machine()}{vectors}"
    return f"Measured on {available_cores()} cores of {processor}; {', '.join(software)}."


def _compile_for_avx2() -> None:
    """In this process alone, and the peers keep all that the processor has."""
    import llvmlite.binding as llvm

    features = llvm.get_host_cpu_features()
    features.update({name: False for name in features if re.match("avx512|avx10|evex", name)})
    llvm.get_host_cpu_features, llvm.get_host_cpu_name = lambda: features, lambda: "haswell"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(_NAMES)}")
    parser.add_argument("--write", action="store_true", help="run them all and update the page")
    parser.add_argument("--avx2", action="store_true", help="compile our code without AVX-512")
    arguments = parser.parse_args()
    if set(arguments.names) - set(_NAMES) or (
        arguments.write and (arguments.names or arguments.avx2)
    ):
        parser.error(f"give --write alone, or names from: {', '.join(_NAMES)}")
    if arguments.avx2:
        _compile_for_avx2()
    page, lines = _PAGE.read_text(encoding="utf-8"), [_machine(), "", _HEADER]
    print(*lines, sep="\n")
    for name in arguments.names or _NAMES:
        for row in importlib.import_module(f"benchmarks.{name}").rows():
            lines.append(_line(row, page))
            print(lines[-1], flush=True)
    if arguments.write:
        before, _, after = re.split(r"<!-- /?table -->", page)
        table = "\n".join(["<!-- table -->", *lines, "<!-- /table -->"])
        _PAGE.write_text(before + table + after, encoding="utf-8")


if __name__ == "__main__":
    main()
