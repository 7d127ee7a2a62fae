"""Measures `rank-hmm` on all cores, adds the figures to a JSON file, and draws them. It needs numpy and matplotlib.

    python language_models.py budgets DATA news --minutes 2 10 60   perplexity against time, with no other flag
    python language_models.py states DATA                           speed, memory and file size against the states
    python language_models.py stream DATA                           memory against the length of the corpus
    python language_models.py plot FOLDER                           both pictures, from the figures so far

DATA holds ptb/train.txt, ptb/valid.txt, news/train.txt.gz and news/valid.txt.
"""

import argparse
import collections
import gzip
import json
import tempfile
from pathlib import Path

from peers.measuring import run

# KenLM's Kneser-Ney 5-gram on the same files: CPU seconds and validation perplexity.
FIVE_GRAM = {"news": (37, 153.6), "ptb": (4, 148.0)}


def tool(o, *arguments):
    costs, output = run(o.tool, *arguments, "--json")
    return costs, json.loads(output)


def training_file(o, corpus):
    return next((o.data / corpus).glob("train.txt*"))


def keep(o, table, key, row):
    """Each row is written at once, so that long runs can be made one at a time."""
    figures = json.loads(o.figures.read_text()) if o.figures.exists() else {}
    figures.setdefault(table, {})[str(key)] = {name: float(f"{value:.5g}") for name, value in row.items()}
    o.figures.write_text(json.dumps(figures, indent=1) + "\n")
    print(table, key, figures[table][str(key)], flush=True)


def budgets(o, folder):
    valid = o.data / o.corpus / "valid.txt"
    for minutes in o.minutes:
        train = ["train", "rank-hmm", training_file(o, o.corpus), "--valid", valid, "--minutes", minutes]
        costs, report = tool(o, *train, "--out", folder / f"{o.corpus}-{minutes:g}.safetensors")
        row = {name: report[name] for name in ("valid_perplexity", "states", "epochs", "tokens_per_second")}
        keep(o, o.corpus, f"{minutes:g}", row | {"cpu": costs["job"] + costs["system"], "wall": costs["wall"], "peak_mb": costs["peak_mb"]})


def widened(o, folder, copies, words):
    """The news, repeated. Its rarest words are spelled anew in each copy, until there are so many."""
    lines = gzip.decompress(training_file(o, "news").read_bytes()).decode().splitlines()
    counts = collections.Counter(word for line in lines for word in line.split())
    rare = {word for word, _ in counts.most_common()[len(counts) - (words - len(counts)) // (copies - 1) :]}
    marked = "".join(" ".join(f"{word}\0" if word in rare else word for word in line.split()) + "\n" for line in lines)
    path = folder / f"news-{copies}.txt"
    with path.open("w") as file:
        for copy in range(copies):
            file.write(marked.replace("\0", f"~{copy}" if copy else ""))
    return path


def states(o, folder):
    """A run is resumed to time its steps at the full size, since the report leaves out those before."""
    text, valid, model = widened(o, folder, 2, 50_000), o.data / "news/valid.txt", folder / "states.safetensors"
    (folder / "line.txt").write_text("the company said\n")
    for size in o.states:
        minutes = o.minutes * (size / 4096) ** 0.5
        train = ["train", "rank-hmm", text, "--method", "pruned", "--states", size, "--out", model]
        costs, _ = tool(o, *train, "--minutes", minutes)
        exact, pruned = (tool(o, "score", model, valid, *flags)[1] for flags in ([], ["--beam", 32]))
        row = {"states": tool(o, "info", model)[1]["states"], "peak_mb": costs["peak_mb"], "file_mb": model.stat().st_size / 1e6}
        row |= {"load": tool(o, "score", model, folder / "line.txt")[0]["wall"]}
        row |= {"exact": exact["tokens"] / exact["seconds"], "beam": pruned["tokens"] / pruned["seconds"]}
        row |= {"exact_perplexity": exact["perplexity"], "beam_perplexity": pruned["perplexity"]}
        keep(o, "states", size, row | {"train": tool(o, *train, "--minutes", 1.3 * minutes, "--resume")[1]["tokens_per_second"]})


def stream(o, folder):
    for copies in o.copies:
        text = widened(o, folder, copies, 100_000)
        costs, report = tool(o, "train", "rank-hmm", text, "--states", o.states, "--epochs", 1, "--out", folder / "stream.safetensors")
        text.unlink()
        keep(o, "stream", copies, {"tokens": report["tokens"], "wall": costs["wall"], "peak_mb": costs["peak_mb"]})


def plot(o, _):
    from matplotlib import pyplot, ticker

    def plain(axis, ticks):
        axis.set_ticks(ticks, [f"{tick:,}" for tick in ticks])
        axis.set_minor_locator(ticker.NullLocator())

    figures = json.loads(o.figures.read_text())
    picture, panels = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for panel, (corpus, title) in zip(panels, (("news", "News"), ("ptb", "Penn Treebank"))):
        points = sorted((row["cpu"], row["valid_perplexity"]) for row in figures[corpus].values())
        panel.semilogx(*zip(*points), "o-", label="rank-hmm")
        panel.semilogx(*FIVE_GRAM[corpus], "s", label="Kneser-Ney 5-gram")
        panel.set(title=title, xlabel="CPU seconds", ylabel="Validation perplexity")
        plain(panel.xaxis, [10, 100, 1000])
        panel.legend()
    picture.savefig(o.images / "perplexity-by-time.png", dpi=100)

    picture, panel = pyplot.subplots(figsize=(6, 3.6), layout="constrained")
    rows = sorted((int(size), row) for size, row in figures["states"].items())
    for key, label in (("train", "Training"), ("beam", "score --beam 32"), ("exact", "Exact score")):
        panel.loglog([size for size, _ in rows], [row[key] for _, row in rows], "o-", label=label)
    panel.set(xlabel="States", ylabel="Tokens a second")
    plain(panel.xaxis, [size for size, _ in rows])
    plain(panel.yaxis, [10_000, 100_000, 1_000_000])
    panel.legend()
    picture.savefig(o.images / "speed-by-states.png", dpi=100)


def options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    jobs = parser.add_subparsers(required=True)

    def job(function, path, **defaults):
        command = jobs.add_parser(function.__name__)
        command.set_defaults(job=function)
        command.add_argument(path, type=Path)
        command.add_argument("--tool", default="marginalia", help="the Marginalia command")
        command.add_argument("--figures", type=Path, default=Path(__file__).with_suffix(".json"))
        command.add_argument("--folder", type=Path, help="keeps the models here")
        for name, value in defaults.items():
            many = isinstance(value, list)
            command.add_argument(f"--{name}", default=value, type=type(value[0] if many else value), nargs="*" if many else None)
        return command

    job(budgets, "data", minutes=[2.0, 10.0, 60.0]).add_argument("corpus", choices=FIVE_GRAM)
    job(states, "data", states=[512, 4096, 32_768], minutes=0.6)
    job(stream, "data", copies=[4, 13], states=256)
    job(plot, "images")
    return parser.parse_args()


if __name__ == "__main__":
    chosen = options()
    with tempfile.TemporaryDirectory() as scratch:
        chosen.job(chosen, chosen.folder or Path(scratch))
