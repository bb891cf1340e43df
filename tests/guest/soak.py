#!/usr/bin/python3
"""Runs the stress program on the checked kernel, on one machine after another, until it has taken
enough page faults. A run's number decides its machine and is its seed."""
import argparse
import concurrent.futures
import itertools
import os
import re
import shlex
import sys
import time

import support

POLICIES = re.findall(r'^\s*\{"([a-z-]+)"',
                      (support.ROOT / "kernel/vm/policy/table.cpp").read_text(), re.MULTILINE)
ALLOCATIONS = ("global", "equal", "proportional", "priority", "working-set", "pff", "global")
SWAP_PAGES = 8192
# Options, and then arguments.
DEVICES = {
    "ram": (["--swap", f"{SWAP_PAGES * 4}K"], []),
    "ata": (["--swap", f"{SWAP_PAGES * 4}K", "--swap-device", "ata"], []),
    "file": (["--swap", "0", "--root-size", "64M"], [f"swap_file={SWAP_PAGES}"]),
}
# Under --icount, 20 us lets the other processes run 20,000 instructions.
LATENCIES = ("20us", "20us", "200us")
DEVICE_ORDER = ("ram", "file", "ram", "ata")
# The cap on frames, if any, and the frames that there then are.
MEMORIES = ((["--mem", "4M", "--frames", "64"], 64), (["--mem", "3M"], 480),
            (["--mem", "4M", "--frames", "160"], 160))


def device_for(number):
    return DEVICE_ORDER[number % len(DEVICE_ORDER)]


def recording_of(number):
    folder = support.BUILD / "soak"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{number}.recording"


def run_stress(number, faults, device=None, switching=None):
    """Returns the result, and the faults taken, or None for a failure."""
    # Each choice repeats with a period that shares no factor with the others', so pairings vary.
    device = device or device_for(number)
    options, arguments = DEVICES[device]
    memory, frames = MEMORIES[number % 11 % len(MEMORIES)]
    switching = number % 13 % 4 == 0 if switching is None else switching
    clock = ["--icount", "--record", recording_of(number)]
    result = support.run(
        "--check", *([] if support.ON_BOCHS else clock), *memory, *options,
        "--disk-latency", LATENCIES[number % 17 % len(LATENCIES)],
        "--policy", POLICIES[number % len(POLICIES)],
        "--allocation", ALLOCATIONS[number % len(ALLOCATIONS)],
        support.program("stress"), "families_keep_their_bytes", f"seed={number}",
        f"faults={faults}", f"pages={4 * frames}", f"switching={int(switching)}", *arguments,
        timeout=120 + faults // 150)
    total = re.search(r"^(\d+) faults", result.text, re.MULTILINE)
    complaint = re.search(r"^  ", result.text, re.MULTILINE) or result.stderr
    return result, int(total[1]) if total and result.status == 0 and not complaint else None


def replay_command(result):
    return ["--replay" if word == "--record" else word for word in result.command]


def soak_once(number, faults):
    """Prints how the run went, and returns its faults, or None."""
    # A fault on the ATA disk takes many times as long as one on a RAM disk.
    result, taken = run_stress(number, -(-faults // 8) if device_for(number) == "ata" else faults)
    if taken is None:
        print(f"run {number} FAILED:\n{result.text}{result.stderr}To replay it:\n"
              f"    {shlex.join(replay_command(result))} </dev/null", flush=True)
    else:
        recording_of(number).unlink(missing_ok=True)
        print(f"run {number} ({POLICIES[number % len(POLICIES)]}, "
              f"{ALLOCATIONS[number % len(ALLOCATIONS)]}, {device_for(number)}): "
              f"{result.text.splitlines()[0]}", flush=True)
    return taken


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=10_000_000, help="in all")
    parser.add_argument("--each", type=int, default=100_000, help="faults in one run")
    parser.add_argument("--first", type=int, default=1, help="the number of the first run")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args()
    each = max(1, min(options.each, options.faults))
    numbers = itertools.count(options.first)
    started, outcomes = time.time(), []

    def work():
        while None not in outcomes and sum(filter(None, outcomes)) < options.faults:
            outcomes.append(soak_once(next(numbers), each))

    support.program("stress")  # once, before the workers could race to compile it
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        for worker in [pool.submit(work) for _ in range(options.jobs)]:
            worker.result()
    print(f"{sum(filter(None, outcomes))} faults in {len(outcomes)} runs and "
          f"{time.time() - started:.0f} s; {outcomes.count(None)} failed")
    return int(None in outcomes)


if __name__ == "__main__":
    sys.exit(main())
