"""Times one Baum-Welch iteration of pomegranate 0.14 on random data.

Usage: pomegranate_peer.py categorical|gaussian STATES SEQUENCES LENGTH THREADS
"""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy
import pomegranate

SYMBOLS = 50


def main() -> None:
    family = sys.argv[1]
    states, count, length, threads = map(int, sys.argv[2:])
    random = numpy.random.default_rng(1)
    if family == "categorical":
        rows = random.dirichlet(numpy.ones(SYMBOLS), states)
        emissions = [pomegranate.DiscreteDistribution(dict(enumerate(row))) for row in rows]
        data = random.integers(SYMBOLS, size=(count, length))
    else:
        emissions = [pomegranate.NormalDistribution(mean, 1) for mean in random.normal(size=states)]
        data = random.normal(size=(count, length))
    transition = random.dirichlet(numpy.ones(states), states)
    model = pomegranate.HiddenMarkovModel.from_matrix(transition, emissions, numpy.full(states, 1 / states))

    # Its fit() repeats the E-step to report the gain, so one E-step and one M-step are called directly.
    began = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda share: model.summarize(list(share)), numpy.array_split(data, threads)))
    model.from_summaries()
    print(json.dumps({"tokens_per_second": data.size / (time.perf_counter() - began)}))


if __name__ == "__main__":
    main()
