"""LDA, beside MALLET."""

import itertools
import re
from pathlib import Path

import numpy as np

from .measuring import medians, run, tables, tool, two_threads_on_job


def read_bags(path):
    return [np.array([entry.split(":") for entry in line.split()[1:]], int).T for line in Path(path).read_text().splitlines()]


class TopicScorer:
    """The one scorer of topics. Every tenth document is held out; its mix is fitted to four fifths of its distinct words,
    and the rest are scored. Coherence is the mean NPMI of each topic's ten top words, over the training documents."""

    def __init__(self, corpus, folder):
        lines, bags, random = corpus.read_text().splitlines(), read_bags(corpus), np.random.default_rng(1)
        (folder / "train.dat").write_text("".join(f"{line}\n" for number, line in enumerate(lines) if number % 10))
        train = [bag for number, bag in enumerate(bags) if number % 10]
        self.present = np.zeros((1 + max(words.max() for words, _ in bags), len(train)), bool)
        for number, (words, _) in enumerate(train):
            self.present[words, number] = True
        known = self.present.any(1)
        self.held = [bag[:, random.permutation(np.flatnonzero(known[bag[0]]))] for bag in bags[::10]]

    def __call__(self, ids, emission, alpha):
        topics = np.zeros((len(emission), len(self.present)))
        topics[:, np.ravel(ids).astype(int)] = emission
        topics[:, ~self.present.any(1)] = 0
        topics, alpha = topics / topics.sum(1, keepdims=True), np.ravel(alpha).astype(float)
        total = count = 0
        for words, counts in self.held:
            cut = len(words) // 5
            seen, mix = topics[:, words[cut:]], np.full(len(alpha), 1 / len(alpha))
            for _ in range(100):
                mix = alpha + mix * (seen @ (counts[cut:] / (mix @ seen)))
                mix /= mix.sum()
            total, count = total + counts[:cut] @ np.log(mix @ topics[:, words[:cut]]), count + counts[:cut].sum()
        return {"topics": len(topics), "nats": float(total / count), "npmi": float(np.mean([self.npmi(row) for row in topics]))}

    def npmi(self, topic):
        present = self.present[np.argsort(topic)[-10:]].astype(float)
        joint = present @ present.T / present.shape[1] + 1e-12
        scores = np.log(joint / np.outer(joint.diagonal(), joint.diagonal())) / -np.log(joint)
        return scores[np.triu_indices(10, 1)].mean()


def mallet_topics(o, sweeps):
    """Collapsed Gibbs sampling with learnt priors. Importing the corpus is not timed."""
    text, corpus, counts, keys = (o.folder / name for name in ("train.txt", "train.mallet", "counts.txt", "keys.txt"))
    if not corpus.exists():
        bags = read_bags(o.folder / "train.dat")
        text.write_text("".join(f"{n} x {' '.join(map(str, np.repeat(*bag)))}\n" for n, bag in enumerate(bags)))
        run("mallet", "import-file", "--input", text, "--output", corpus, "--keep-sequence", "--token-regex", "[0-9]+")
    settings = f"--num-topics {o.topics} --num-iterations {sweeps} --optimize-interval 10 --optimize-burn-in 20 --random-seed 1"
    outputs = f"--word-topic-counts-file {counts} --output-topic-keys {keys}"
    costs, log = run("sh", "-c", f"mallet train-topics --input {corpus} {settings} {outputs} 2>&1")
    rows = [line.split() for line in counts.read_text().splitlines()]
    emission = np.full((o.topics, len(rows)), float(re.findall(r"beta: ([0-9.]+)", log)[-1]))
    for word, row in enumerate(rows):
        for topic, count in (map(int, entry.split(":")) for entry in row[2:]):
            emission[topic, word] += count
    alpha = [float(line.split("\t")[1]) for line in keys.read_text().splitlines()]
    return costs["job"], ([int(row[1]) for row in rows], emission, alpha)


def topics(o):
    """Time, held-out fit and coherence. Each repeat of ours has another seed."""
    score, model = TopicScorer(o.corpus, o.folder), o.folder / "topics"
    results = {"marginalia": [], "mallet": []}
    for flags in o.runs:
        train = ["train", "lda", o.folder / "train.dat", "--topics", o.topics, *flags.split(), "--out", model]
        seeds = itertools.count(1)

        def ours():
            costs, report = tool(o, *train, "--seed", next(seeds))
            fitted = tables(model)
            scores = score(fitted["word_ids"], fitted["emission"], fitted["alpha"])
            return {"flags": flags, "job": costs["job"], "epochs": report["epochs"]} | scores

        results["marginalia"].append(medians(o.repeats, ours) | {"job_two_threads": two_threads_on_job(o, *train)})
    for sweeps in o.sweeps:
        seconds, fitted = mallet_topics(o, sweeps)
        results["mallet"].append({"sweeps": sweeps, "job": seconds} | score(*fitted))
    return results
