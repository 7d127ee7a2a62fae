"""Every comparison in one run, as the table of docs/results/performance.md."""

import json
import statistics
import types

from . import chains, mixtures, networks, topics
from .measuring import rounded


def row(work, rival, ours, theirs, two_threads, note=""):
    gain = f"{two_threads:.2f}" if two_threads else ""
    print(f"| {work} | {rival} | {ours:.3g} | {theirs:.3g} | {theirs / ours:.2f} | {gain} | {note} |", flush=True)


def chain_rows(measure):
    for states, shape, passes in ((4, "long", 10), (4, "short", 10), (16, "long", 4), (64, "long", 2)):
        results = measure(chains.hmm, states=states, shape=shape, passes=passes)
        ours = results.pop("marginalia")
        data = f"{states} states, {'a million steps' if shape == 'long' else 'sequences of 25'}"
        for name, theirs in results.items():
            note = f"Means differ by {theirs['means_differ_by']:.0e}"
            row(f"Baum-Welch pass, {data}", name, ours["pass"], theirs["pass"], ours["pass_two_threads"], note)
        name, theirs = min(results.items(), key=lambda rival: rival[1]["viterbi"])
        if "viterbi" in ours:
            note = f"{theirs['paths_agree']:.2%} of the path agrees"
            row(f"Viterbi, {data}", name, ours["viterbi"], theirs["viterbi"], ours["viterbi_two_threads"], note)


def default_rows(measure):
    ours, *starts = measure(chains.hmm_defaults).values()
    note = f"{ours['nats']:.4f} nats, against at best {max(start['nats'] for start in starts):.4f}"
    theirs = statistics.median(start["job"] for start in starts)
    row("`train hmm --states 4`, the whole job", "One start of hmmlearn", ours["job"], theirs, ours["job_two_threads"], note)


def mixture_rows(measure):
    ours, double, single = measure(mixtures.mixture).values()
    note = f"{ours['nats']:.3f} held-out nats, against {double['nats']:.3f}"
    work = "`train mixture --components 50`, the whole job"
    row(work, "scikit-learn", ours["job"], double["job"], ours["job_two_threads"], note)
    row("A pass of that mixture", "scikit-learn in float32", ours["pass"], single["pass"], ours["pass_two_threads"])


def topic_rows(measure):
    (ours,), (theirs,) = measure(topics.topics, sweeps=[1000]).values()
    note = f"{ours['nats']:.3f} nats and NPMI {ours['npmi']:.3f}, against {theirs['nats']:.3f} and {theirs['npmi']:.3f}"
    row("`train lda --topics 100`, the whole job", "MALLET", ours["job"], theirs["job"], ours["job_two_threads"], note)


def network_rows(measure):
    for name, results in measure(networks.torch, work=["hmm", "hmm-batch", "pcfg"]).items():
        ours, theirs = results.values()
        seconds = ours["seconds_per_step"], theirs["seconds_per_step"]
        rival = "PyTorch with MKL" if theirs["mkl"] else "PyTorch"
        row(f"A step of the network `{name}`", rival, *seconds, ours["step_two_threads"])


def start_rows(measure):
    print(f"| `score` on 100 lines, wall time | | {measure(networks.start)['marginalia']['wall']:.3f} | | | | |", flush=True)


ROWS = {
    "chains": chain_rows,
    "hmm-defaults": default_rows,
    "mixture": mixture_rows,
    "topics": topic_rows,
    "networks": network_rows,
    "start": start_rows,
}


def table(o):
    """Prints the rows as they are measured, and keeps every figure in the folder's results.jsonl."""

    def measure(job, **settings):
        results = job(types.SimpleNamespace(**o.defaults[job] | vars(o) | settings))
        with open(o.folder / "results.jsonl", "a") as kept:
            print(json.dumps({"job": job.__name__} | settings | rounded(results)), file=kept)
        return results

    print("| Work | Rival | Our seconds | Theirs | Ratio | Two threads | Result |\n|---|---|---|---|---|---|---|")
    for name in o.only:
        ROWS[name](measure)
