"""Check many generated scenarios: `python -m tests.generated.soak --count 5000`."""

import argparse
import contextlib
import functools
import gc
import os
import sys
import time
import traceback
from collections import Counter

from tests.generated.checks.examine import CHECKS, examine
from tests.generated.checks.trial import Record
from tests.generated.generator.scenario import generate
from tests.generated.workers import Lost, results

_CHECKS = {check.__name__: check for check in CHECKS}


def _arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.generated.soak", description=__doc__)
    parser.add_argument("--count", type=int, default=5000, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--limit", type=float, default=300, help="the seconds after which a seed counts as hung"
    )
    parser.add_argument(
        "--check",
        action="append",
        choices=_CHECKS,
        help="make this check on every seed, in place of those that the seed picks",
    )
    parser.add_argument("--show", type=int, metavar="SEED", help="print a scenario, and stop")
    return parser.parse_args()


def _timed(seed, checks):
    gc.set_threshold(100_000)  # At the default, collecting takes a seventh of the time.
    start = time.process_time()
    try:
        record = examine(seed, checks)
    except Exception:
        record = Record(seed, frozenset(), disagreements=[("the checks", traceback.format_exc())])
    return record, time.process_time() - start


def _records(seeds, checks, workers, limit):
    """Each seed's record and its seconds of CPU. Ctrl-C ends them early."""
    work = functools.partial(_timed, checks=checks)
    with contextlib.suppress(KeyboardInterrupt):
        for seed, result in results(work, seeds, workers, limit):
            if isinstance(result, Lost):
                yield Record(seed, frozenset(), disagreements=[("no answer", result.reason)]), 0.0
            else:
                yield result


def _print_counts(title, counts):
    print(f"\n{title}")
    for name, count in sorted(counts.items()):
        print(f"{count:>8,}  {name}")


def main():
    arguments = _arguments()
    if arguments.show is not None:
        print(generate(arguments.show).yaml, end="")
        return 0
    seeds = range(arguments.first, arguments.first + arguments.count)
    checks = arguments.check and [_CHECKS[name] for name in arguments.check]
    features, made, skipped, found = Counter(), Counter(), Counter(), Counter()
    failed, done, compared, seconds = [], 0, 0, 0.0
    for record, cost in _records(seeds, checks, arguments.workers, arguments.limit):
        features.update(record.features)
        made += record.checks
        skipped += record.skipped
        done, compared, seconds = done + 1, compared + record.compared, seconds + cost
        for check, message in record.disagreements:
            found[check] += 1
            print(f"seed {record.seed}, {check}: {message}", flush=True)
        if record.disagreements:
            failed.append(record.seed)
            print(f"  python -m tests.generated.soak --show {record.seed}", flush=True)
    _print_counts("Scenarios with each feature", features)
    _print_counts("Checks made", made)
    _print_counts("Quantities skipped", skipped)
    _print_counts("Disagreements", found)
    print(f"\n{done:,} scenarios at {seconds / max(done, 1):.2f} s of CPU each.")
    print(f"{compared:,} quantities compared, and {skipped.total():,} skipped.")
    print(f"{len(failed):,} scenarios disagree. {' '.join(map(str, sorted(failed)))}".strip())
    return 1 if failed or done < len(seeds) else 0


if __name__ == "__main__":
    sys.exit(main())
