"""Times passes of scikit-learn's Gaussian mixture or gensim's LDA, and prints the result as JSON.

components_peer.py mixture TRAIN.csv CLUSTERS PASSES HELD.csv
components_peer.py lda TRAIN.dat TOPICS PASSES TABLES.json
"""

import json
import sys
import time
import warnings

import numpy


def mixture(train: str, clusters: int, passes: int, held: str) -> dict[str, float]:
    from sklearn.mixture import GaussianMixture

    rows = numpy.loadtxt(train, delimiter=",")
    # The first fit, which includes k-means, is not timed.
    model = GaussianMixture(clusters, max_iter=1, tol=0, warm_start=True, random_state=1).fit(rows)
    model.max_iter = passes - 1
    started = time.perf_counter()
    model.fit(rows)
    # A fit ends with one more E-step, which is counted as a whole pass.
    seconds = (time.perf_counter() - started) / passes
    return {"seconds": seconds, "nats": model.score(numpy.loadtxt(held, delimiter=","))}


def lda(train: str, topics: int, passes: int, tables: str) -> dict[str, float]:
    from gensim.models import LdaModel

    with open(train, encoding="ascii") as lines:
        bags = [[tuple(map(int, entry.split(":"))) for entry in line.split()[1:]] for line in lines]
    ids = sorted({word for bag in bags for word, _ in bag})
    places = {word: place for place, word in enumerate(ids)}
    bags = [[(places[word], count) for word, count in bag] for bag in bags]
    started = time.perf_counter()
    model = LdaModel(bags, topics, dict(enumerate(map(str, ids))), passes=passes, eval_every=None, random_state=1)
    seconds = (time.perf_counter() - started) / passes
    emission = model.get_topics().astype(float)
    with open(tables, "w", encoding="ascii") as file:
        words = {"vocabulary": list(map(str, ids)), "word_ids": ids}
        emission /= emission.sum(axis=1, keepdims=True)
        json.dump({"kind": "lda", **words, "alpha": model.alpha.tolist(), "emission": emission.tolist()}, file)
    return {"seconds": seconds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kind, data, size, count, other = sys.argv[1:]
    print(json.dumps({"mixture": mixture, "lda": lda}[kind](data, int(size), int(count), other)))
