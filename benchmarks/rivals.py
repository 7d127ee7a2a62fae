"""Runs Marginalia and its strongest rivals on the same work, in turn and on one thread.

    micromamba create -y -p rivals -c conda-forge python=3.12 hmmlearn numba scikit-learn mallet pytorch-cpu

    python rivals.py table AP.dat PTB                every comparison, as a Markdown table
    python rivals.py hmm --states 4 --shape long     Baum-Welch and Viterbi, beside hmmlearn and plain numba loops
    python rivals.py hmm-defaults --states 4         the same data, with each tool's default recipe
    python rivals.py mixture                         full-covariance EM, beside scikit-learn
    python rivals.py topics AP.dat --topics 100      LDA beside MALLET
    python rivals.py torch PTB                       the paper's networks beside this environment's PyTorch
    python rivals.py start PTB                       `score` on 100 lines

All but the first print JSON. Times are seconds of user CPU. A `job` is a whole process, from the file to the result, so it
includes start-up and compiling. A `pass` is one further iteration.
A ratio is the rival's time over ours: below 1, Marginalia loses.
"""

import argparse
import importlib
import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

for variable in ("OMP", "MKL", "OPENBLAS", "NUMBA"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"
for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(variable, None)
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
sys.dont_write_bytecode = True

# The thread counts must be set before numpy is loaded.
from peers import chains, mixtures, networks, table, topics  # noqa: E402
from peers.measuring import rounded  # noqa: E402


def options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    jobs, all_defaults = parser.add_subparsers(required=True), {}

    def job(function, *paths, **defaults):
        all_defaults[function] = defaults
        command = jobs.add_parser(function.__name__.replace("_", "-"), description=function.__doc__)
        command.set_defaults(job=function, defaults=all_defaults)
        command.add_argument("--tool", default="marginalia", help="the Marginalia command")
        command.add_argument("--library", type=Path, help="the tool's Marginalia.dll, to time Viterbi in memory too")
        command.add_argument("--folder", type=Path, help="keeps the scratch files here")
        command.add_argument("--repeats", type=int, default=1, help="our figures are medians of so many runs")
        command.add_argument("--rival-repeats", type=int, default=1, help="and the rivals', except MALLET's")
        command.add_argument("--two-threads", action="store_true", help="also gives our wall time on one thread over two")
        for path in paths:
            command.add_argument(path, type=Path)
        for name, value in defaults.items():
            many = isinstance(value, list)
            command.add_argument(f"--{name}", default=value, type=type(value[0] if many else value), nargs="*" if many else None)

    job(chains.hmm, states=4, shape="long", steps=1_000_000, passes=10, rivals=["hmmlearn", "numba"])
    job(chains.hmm_defaults, states=4, steps=100_000)
    job(mixtures.mixture, rows=100_000, columns=25, clusters=50, spread=1.0)
    job(topics.topics, "corpus", topics=100, runs=[""], sweeps=[50, 200, 1000])
    job(networks.torch, "ptb", work=["hmm", "pcfg"])
    job(networks.start, "ptb")
    job(table.table, "corpus", "ptb", only=list(table.ROWS))
    return parser.parse_args()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["call"]:
        module, function, arguments = sys.argv[2:]
        print(json.dumps(getattr(importlib.import_module(module), function)(*json.loads(arguments))))
    else:
        chosen = options()
        with tempfile.TemporaryDirectory() as scratch:
            chosen.folder = chosen.folder or Path(scratch)
            chosen.folder.mkdir(parents=True, exist_ok=True)
            if results := chosen.job(chosen):
                print(json.dumps(rounded(results)))
