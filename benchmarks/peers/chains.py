"""Gaussian HMMs, beside hmmlearn and the textbook's loops compiled by numba."""

import json
import math
import shutil
from pathlib import Path

import numpy as np

from .measuring import child, clock, compared, further_pass, medians, run, tables, timed, tool
from .measuring import two_threads, two_threads_on_job, two_threads_on_steps

VITERBI_PROBE = """
using Marginalia;
var model = Model.Load<ChainModel>(args[0]);
var data = model.ReadData(args[1], new ReadOptions { SequenceColumn = "run" });
var options = new QueryOptions { Threads = int.Parse(args[2]) };
var wall = System.Diagnostics.Stopwatch.StartNew();
double Now() => args[3] == "wall" ? wall.Elapsed.TotalSeconds : Environment.CpuUsage.UserTime.TotalSeconds;
model.Decode(data, options);
(double began, int calls) = (Now(), 0);
for (; Now() - began < 1; calls++) model.Decode(data, options);
Console.WriteLine((Now() - began) / calls);
"""


def write_chain(folder, states, sequences, length):
    """A sticky chain with one Gaussian column, and rough tables for every tool to start from."""
    random, steps = np.random.default_rng(1), sequences * length
    moves = (random.random(steps) < 0.1) | (np.arange(steps) % length == 0)
    path = random.integers(states, size=steps)[np.maximum.accumulate(np.arange(steps) * moves)]
    means = np.linspace(-1, 1, states) * math.sqrt(states)
    rows = zip((np.arange(steps) // length).tolist(), (means[path] + random.normal(size=steps)).tolist())
    Path(folder, "chain.csv").write_text("run,x\n" + "".join(f"{sequence},{x:.5f}\n" for sequence, x in rows))
    start = {
        "kind": "hmm",
        "start": [1 / states] * states,
        "transition": (np.eye(states) / 2 + 0.5 / states).tolist(),
        "means": (means + 0.2 * random.normal(size=states))[:, None].tolist(),
        "covariances": [[2.0]] * states,
    }
    Path(folder, "start.json").write_text(json.dumps(start))


def read_chain(folder):
    rows = np.loadtxt(Path(folder, "chain.csv"), delimiter=",", skiprows=1)
    start = json.loads(Path(folder, "start.json").read_text())
    names = ("start", "transition", "means", "covariances")
    return rows[:, 1].copy(), np.bincount(rows[:, 0].astype(int)), [np.array(start[name]).squeeze() for name in names]


def finish_decoding(folder, seconds, path):
    Path(folder, "path.txt").write_text("\n".join(map(str, path.tolist())))
    return {"viterbi": seconds}


def hmmlearn_chain(folder, passes):
    """Trains for some passes, or with none decodes."""
    from hmmlearn.hmm import GaussianHMM

    x, lengths, (start, transition, means, variances) = read_chain(folder)
    model = GaussianHMM(len(start), n_iter=passes, tol=-math.inf, init_params="", implementation="scaling")
    model.startprob_, model.transmat_, model.means_, model.covars_ = start, transition, means[:, None], variances[:, None]
    if not passes:
        return finish_decoding(folder, *timed(lambda: model.predict(x[:, None], lengths)))
    seconds, _ = timed(lambda: model.fit(x[:, None], lengths))
    return {"pass": seconds / passes, "means": model.means_[:, 0].tolist()}


def plain_baum_welch(x, lengths, start, transition, means, variances):
    """The textbook's scaled pass, as anyone might write it for numba. It has no guard against underflow."""
    n, top = len(start), lengths.max()
    firsts, pairs, moments = np.zeros(n), np.zeros((n, n)), np.zeros((3, n))
    forward, emitted = np.empty((top, n)), np.empty((top, n))
    heights, rates, arriving, back, message = variances**-0.5, -0.5 / variances, transition.T.copy(), np.empty(n), np.empty(n)
    offset = 0
    for length in lengths:
        for t in range(length):
            mass = 0.0
            for j in range(n):
                prior = 0.0 if t else start[j]
                for i in range(n if t else 0):
                    prior += forward[t - 1, i] * arriving[j, i]
                emitted[t, j] = heights[j] * math.exp(rates[j] * (x[offset + t] - means[j]) ** 2)
                forward[t, j] = prior * emitted[t, j]
                mass += forward[t, j]
            for j in range(n):
                forward[t, j] /= mass
                emitted[t, j] /= mass
        back[:] = 1.0
        for t in range(length - 1, -1, -1):
            value = x[offset + t]
            for j in range(n):
                share = forward[t, j] * back[j]
                moments[0, j] += share
                moments[1, j] += share * value
                moments[2, j] += share * value * value
                firsts[j] += 0.0 if t else share
                message[j] = emitted[t, j] * back[j]
            for i in range(n if t else 0):
                total, before = 0.0, forward[t - 1, i]
                for j in range(n):
                    total += transition[i, j] * message[j]
                    pairs[i, j] += before * message[j]
                back[i] = total
        offset += length
    return firsts, pairs, moments


def plain_viterbi(x, lengths, start, transition, means, variances):
    n = len(start)
    path, origins = np.empty(len(x), np.int32), np.empty((lengths.max(), n), np.int32)
    arriving, heights, rates = np.log(transition.T.copy()), -0.5 * np.log(variances), -0.5 / variances
    scores, following = np.empty(n), np.empty(n)
    offset = 0
    for length in lengths:
        for t in range(length):
            for j in range(n):
                best, origin = (-1e300 if t else math.log(start[j])), 0
                for i in range(n if t else 0):
                    if scores[i] + arriving[j, i] > best:
                        best, origin = scores[i] + arriving[j, i], i
                following[j], origins[t, j] = best + heights[j] + rates[j] * (x[offset + t] - means[j]) ** 2, origin
            for j in range(n):
                scores[j] = following[j]
        state = scores.argmax()
        for t in range(length - 1, -1, -1):
            path[offset + t], state = state, origins[t, state]
        offset += length
    return path


def numba_chain(folder, passes):
    import numba

    x, lengths, model = read_chain(folder)
    sweep = numba.njit(fastmath=True, error_model="numpy")(plain_baum_welch if passes else plain_viterbi)
    sweep(x[:2], np.array([2]), *model)
    if not passes:
        return finish_decoding(folder, *timed(lambda: sweep(x, lengths, *model)))
    began = clock()
    for _ in range(passes):
        firsts, pairs, (counts, sums, squares) = sweep(x, lengths, *model)
        pairs *= model[1]
        model = firsts / firsts.sum(), pairs / pairs.sum(1, keepdims=True), sums / counts, squares / counts - (sums / counts) ** 2
    return {"pass": (clock() - began) / passes, "means": model[2].tolist()}


def viterbi_probe(o, threads=1, timer="cpu"):
    """The tool does not time decoding apart from reading and printing, so a few lines of C# do."""
    folder = o.folder / "probe"
    if not (folder / "out" / "probe.dll").exists():
        folder.mkdir(exist_ok=True)
        (folder / "Program.cs").write_text(VITERBI_PROBE)
        (folder / "probe.csproj").write_text(
            '<Project Sdk="Microsoft.NET.Sdk"><PropertyGroup><OutputType>Exe</OutputType>'
            '<TargetFramework>net10.0</TargetFramework>'
            "<ImplicitUsings>enable</ImplicitUsings><TieredPGO>false</TieredPGO></PropertyGroup><ItemGroup>"
            f'<Reference Include="{o.library.resolve()}" /></ItemGroup></Project>'
        )
        run("dotnet", "build", folder, "-c", "Release", "-o", folder / "out", "--disable-build-servers")
        for needed in ("MathNet.Numerics.dll", "System.Numerics.Tensors.dll"):
            shutil.copy(o.library.with_name(needed), folder / "out")
    files = o.folder / "start.json", o.folder / "chain.csv"
    return float(run("dotnet", folder / "out" / "probe.dll", *files, threads, timer)[1])


def hmm(o):
    """A pass of Baum-Welch, and Viterbi, from the same tables."""
    child(write_chain, o.folder, o.states, *((1, o.steps) if o.shape == "long" else (o.steps // 25, 25)))
    data, start, model = [o.folder / "chain.csv", "--sequence-column", "run"], o.folder / "start.json", o.folder / "hmm"
    train = ["train", "hmm", *data, "--init", start, "--tolerance", 0, "--out", model]
    tool(o, *train, "--epochs", o.passes)
    means = tables(model)["means"][:, 0]
    decoding, output = run(o.tool, "decode", start, *data, "--threads", 1)
    path = np.array(output.split(), int)

    # The further passes must take long enough to stand out from the noise of reading the file.
    more = max(5, 400 // o.states)
    ours = medians(o.repeats, lambda: further_pass(o, train, o.passes, more)) | {"viterbi_job": decoding["job"]}
    ours["pass_two_threads"] = two_threads_on_steps(o, *train, "--epochs", more)
    if o.library:
        ours |= medians(o.repeats, lambda: {"viterbi": viterbi_probe(o)})
        ours["viterbi_two_threads"] = two_threads(o, lambda threads: viterbi_probe(o, threads, "wall"))
    results = {"marginalia": ours}
    for name in o.rivals:
        rival = globals()[f"{name}_chain"]
        theirs = medians(o.rival_repeats, lambda: child(rival, o.folder, o.passes))
        decoding = medians(o.rival_repeats, lambda: child(rival, o.folder, 0))
        theirs["means_differ_by"] = float(abs(means - theirs.pop("means")).max())
        theirs["paths_agree"] = float((np.array((o.folder / "path.txt").read_text().split(), int) == path).mean())
        results[name] = theirs | {"viterbi": decoding["viterbi"], "viterbi_job": decoding["job"]}
    return compared(results, "pass", "job", "viterbi", "viterbi_job")


def hmmlearn_defaults(folder, states, seed):
    """Its default of ten iterations rarely converges, so it may take up to 1,000, as ours may, at our tolerance."""
    from hmmlearn.hmm import GaussianHMM

    x, lengths, _ = read_chain(folder)
    model = GaussianHMM(states, n_iter=1000, tol=1e-6 * len(x), implementation="scaling", random_state=seed)
    model.fit(x[:, None], lengths)
    return {"iterations": model.monitor_.iter, "nats": model.monitor_.history[-1] / len(x)}


def hmm_defaults(o):
    """The whole job, with each tool's default recipe."""
    child(write_chain, o.folder, o.states, 1, o.steps)
    train = ["train", "hmm", o.folder / "chain.csv", "--columns", "x", "--states", o.states, "--out", o.folder / "hmm"]

    def ours():
        costs, report = tool(o, *train)
        return costs | {"iterations": report["steps"], "nats": report["objective"]}

    results = {"marginalia": medians(o.repeats, ours) | {"job_two_threads": two_threads_on_job(o, *train)}}
    for seed in (1, 2, 3):
        results[f"hmmlearn, seed {seed}"] = medians(o.rival_repeats, lambda: child(hmmlearn_defaults, o.folder, o.states, seed))
    return compared(results, "job")
