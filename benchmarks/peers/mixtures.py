"""Gaussian mixtures with full covariances, beside scikit-learn."""

import math
from pathlib import Path

import numpy as np

from .measuring import child, compared, further_pass, medians, tables, timed, tool, two_threads_on_job, two_threads_on_steps


def write_blobs(folder, rows, columns, clusters, spread):
    random = np.random.default_rng(1)
    centres = spread * random.normal(size=(clusters, columns))
    x = centres[random.integers(clusters, size=rows + 10_000)] + random.normal(size=(rows + 10_000, columns))
    np.savetxt(Path(folder, "blobs.csv"), x[:rows], "%.5f", ",")
    np.save(Path(folder, "held.npy"), x[rows:])


def mixture_nats(folder, weights, means, covariances):
    """The one scorer of mixtures: the mean log density of the held-out rows."""
    x, logs = np.load(Path(folder, "held.npy")), []
    for weight, mean, covariance in zip(np.ravel(weights), means, covariances):
        root = np.linalg.cholesky(np.reshape(covariance, (len(mean), -1)).astype(float))
        logs.append(np.log(weight) - np.log(root.diagonal()).sum() - (((x - mean) @ np.linalg.inv(root).T) ** 2).sum(1) / 2)
    return float(np.logaddexp.reduce(logs).mean() - x.shape[1] * math.log(2 * math.pi) / 2)


def sklearn_mixture(folder, clusters, dtype, passes):
    """With no passes given, its defaults."""
    from sklearn.mixture import GaussianMixture

    x = np.loadtxt(Path(folder, "blobs.csv"), dtype, delimiter=",")
    model = GaussianMixture(clusters, random_state=1, **({"max_iter": 1, "tol": 0, "warm_start": True} if passes else {})).fit(x)
    if not passes:
        np.savez(Path(folder, "sklearn.npz"), model.weights_, model.means_, model.covariances_)
        return {"iterations": model.n_iter_}
    # A fit ends with a further E-step, which is taken off.
    both, labelling = timed(lambda: model.set_params(max_iter=passes).fit(x))[0], timed(lambda: model.predict(x))[0]
    return {"pass": (both - labelling) / passes}


def mixture(o):
    """The whole job with each tool's defaults, and a pass."""
    child(write_blobs, o.folder, o.rows, o.columns, o.clusters, o.spread)
    model = o.folder / "mixture"
    train = ["train", "mixture", o.folder / "blobs.csv", "--components", o.clusters, "--out", model]
    ours = medians(o.repeats, lambda: tool(o, *train)[0])
    fitted = tables(model)
    ours["nats"] = mixture_nats(o.folder, fitted["weights"], fitted["means"], fitted["covariances"])
    ours["job_two_threads"] = two_threads_on_job(o, *train)
    train += ["--restarts", 1, "--tolerance", 0]
    ours["pass"] = medians(o.repeats, lambda: further_pass(o, train, 2, 20))["pass"]
    ours["pass_two_threads"] = two_threads_on_steps(o, *train, "--epochs", 10)
    results = {"marginalia": ours}
    for dtype in ("float64", "float32"):
        theirs = medians(o.rival_repeats, lambda: child(sklearn_mixture, o.folder, o.clusters, dtype, 0))
        theirs["nats"] = mixture_nats(o.folder, *np.load(o.folder / "sklearn.npz").values())
        theirs["pass"] = medians(o.rival_repeats, lambda: child(sklearn_mixture, o.folder, o.clusters, dtype, 2))["pass"]
        results[f"scikit-learn, {dtype}"] = theirs
    return compared(results, "pass", "job")
