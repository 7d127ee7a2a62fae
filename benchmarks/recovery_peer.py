"""Runs hmmlearn and scikit-learn on the cases that `recovery --export FOLDER` wrote, and judges them by the same rules.

    micromamba create -y -p rivals -c conda-forge python=3.12 hmmlearn scikit-learn
    python recovery_peer.py FOLDER

Each rival has its defaults, but for the covariances, which are full wherever the truth's are. hmmlearn stops after ten
iterations by default, so it is also run with up to 1,000. Neither chooses a size for a chain.
"""

import json
import logging
import math
import os
import sys
import time
import warnings
from collections import defaultdict
from pathlib import Path

for variable in ("OMP", "MKL", "OPENBLAS"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402  The thread counts must be set first.
from hmmlearn import hmm  # noqa: E402
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture  # noqa: E402

MOST_FULL_COLUMNS = 30
MOST_CLUSTERS = 16


def chain(case, x, **limits):
    """The log-likelihood that hmmlearn reaches at the true size."""
    shared = {"n_components": case["Size"], "random_state": 1, **limits}
    if case["Family"] == "Gaussian":
        model = hmm.GaussianHMM(covariance_type="full" if x.shape[1] <= MOST_FULL_COLUMNS else "diag", **shared)
    else:
        model = (hmm.PoissonHMM if case["Family"] == "Poisson" else hmm.CategoricalHMM)(**shared)
        x = x.astype(int)
    return model.fit(x).score(x)


def mixture(size, x):
    return GaussianMixture(size, random_state=1).fit(x)


def by_bic(x):
    """The usual loop over sizes, which ends after three that are worse."""
    fits = []
    for size in range(1, MOST_CLUSTERS + 1):
        fits.append(mixture(size, x).bic(x))
        if size - 1 - np.argmin(fits) == 3:
            break
    return 1 + int(np.argmin(fits)), min(fits)


def by_process(x):
    """The clusters that a Dirichlet process uses, and the BIC that EM reaches from them."""
    labels = BayesianGaussianMixture(n_components=MOST_CLUSTERS, random_state=1).fit_predict(x)
    means = np.array([x[labels == label].mean(0) for label in np.unique(labels)])
    return len(means), GaussianMixture(len(means), means_init=means, random_state=1).fit(x).bic(x)


def reaches(verdict, log_likelihood):
    return log_likelihood >= verdict["Truth"]["LogLikelihood"] - verdict["Slack"]


def chooses_well(verdict, size, bic):
    case, truth = verdict["Case"], verdict["Truth"]
    is_bayesian = case["Kind"] == "dp-mixture"
    is_as_good = bic <= truth["Parameters"] * math.log(case["Rows"]) - 2 * truth["LogLikelihood"] + 2 * verdict["Slack"]
    if size < truth["Size"]:
        return is_as_good and not (is_bayesian and case["Separation"] >= 8)
    return (size == truth["Size"] or case["HasOutliers"]) and (is_as_good or is_bayesian)


def rivals(verdict, x):
    """Each rival's name, and a function that says whether it recovers this case."""
    case = verdict["Case"]
    if case["Kind"] == "dp-mixture":
        return {"BayesianGaussianMixture": lambda: chooses_well(verdict, *by_process(x))}
    if case["Kind"] == "mixture" and verdict["IsSizeGiven"]:
        return {"GaussianMixture": lambda: reaches(verdict, mixture(case["Size"], x).score(x) * len(x))}
    if case["Kind"] == "mixture":
        return {"GaussianMixture, by BIC": lambda: chooses_well(verdict, *by_bic(x))}
    if not verdict["IsSizeGiven"]:
        return {}
    patient = {"n_iter": 1000, "tol": max(0.01, 1e-6 * len(x)), "implementation": "scaling"}
    return {
        "hmmlearn": lambda: reaches(verdict, chain(case, x)),
        "hmmlearn, to convergence": lambda: reaches(verdict, chain(case, x, **patient)),
    }


def main(folder):
    rows = defaultdict(list)
    for path in sorted(Path(folder).glob("*.json")):
        x = np.loadtxt(path.with_suffix(".csv"), delimiter=",", ndmin=2)
        for verdict in json.loads(path.read_text()):
            for name, recovers in rivals(verdict, x).items():
                began = time.process_time()
                try:
                    success = recovers()
                except (ValueError, np.linalg.LinAlgError):
                    success = False
                key = verdict["Case"]["Kind"], "Given" if verdict["IsSizeGiven"] else "Chosen", name
                rows[key].append((1, verdict["IsRecovered"], success, verdict["Seconds"], time.process_time() - began))

    print("| Kind | Size | Rival | Cases | We recover | It recovers | Our seconds | Its seconds |\n|" + "---|" * 8)
    for (kind, size, name), results in rows.items():
        print(f"| `{kind}` | {size} | {name} | " + " | ".join(f"{total:.0f}" for total in np.sum(results, 0)) + " |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    main(sys.argv[1])
