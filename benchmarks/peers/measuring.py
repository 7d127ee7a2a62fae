"""Running and timing the tool and its rivals."""

import json
import os
import resource
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SCRIPT = Path(__file__).parent.parent / "rivals.py"


def clock():
    return resource.getrusage(resource.RUSAGE_SELF).ru_utime


def timed(action):
    began = clock()
    result = action()
    return clock() - began, result


def run(*command, source=None):
    """Runs a process to its end. Returns its costs and its output."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors, open(source or os.devnull) as given:
        began = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdin=given, stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0), errors.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} ended with status {process.returncode}:\n{errors.read()[-2000:]}")
        wall = time.perf_counter() - began
        return {"job": usage.ru_utime, "system": usage.ru_stime, "wall": wall, "peak_mb": usage.ru_maxrss // 1024}, out.read()


def child(function, *arguments, python=sys.executable):
    """Calls a function of these files in a process of its own, so that its imports and memory are charged to it."""
    costs, output = run(python, SCRIPT, "call", function.__module__, function.__name__, json.dumps(arguments, default=str))
    return costs | (json.loads(output.splitlines()[-1]) or {})


def tool(o, *arguments, threads=1):
    costs, output = run(o.tool, *arguments, "--threads", threads, "--json")
    return costs, json.loads(output)


def tables(path):
    """The tables of a safetensors file."""
    data = Path(path).read_bytes()
    (size,) = struct.unpack("<Q", data[:8])
    header, body = json.loads(data[8 : 8 + size]), data[8 + size :]
    header.pop("__metadata__", None)
    types = {"F32": "<f4", "F64": "<f8"}
    return {k: np.frombuffer(body[slice(*v["data_offsets"])], types[v["dtype"]]).reshape(v["shape"]) for k, v in header.items()}


def further_pass(o, train, fewer, more):
    """The short run's costs, and the cost of a pass as the difference between it and a longer run."""
    (first, before), (longer, after) = tool(o, *train, "--epochs", fewer), tool(o, *train, "--epochs", fewer + more)
    if after["steps"] == before["steps"]:
        sys.exit("Training converged within the short run, so a pass cannot be timed. Give fewer passes.")
    return first | {"pass": (longer["job"] - first["job"]) / (after["steps"] - before["steps"])}


def medians(count, measure):
    """The median of each figure over some runs."""
    runs = [measure() for _ in range(count)]
    figures = [key for key, value in runs[0].items() if isinstance(value, float)]
    return runs[0] | {key: statistics.median(each[key] for each in runs) for key in figures}


def two_threads(o, seconds):
    """One thread's wall time over two threads', which are run in turn."""
    return statistics.median(seconds(1) / seconds(2) for _ in range(o.repeats)) if o.two_threads else None


def two_threads_on_job(o, *arguments):
    return two_threads(o, lambda threads: tool(o, *arguments, threads=threads)[0]["wall"])


def two_threads_on_steps(o, *train):
    return two_threads(o, lambda threads: 1 / tool(o, *train, threads=threads)[1]["tokens_per_second"])


def compared(results, *keys):
    ours = results["marginalia"]
    for name, theirs in results.items():
        if name != "marginalia":
            theirs["ratio"] = {key: theirs[key] / ours[key] for key in keys if key in theirs and key in ours}
    return results


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value
