"""The networks of Yang, Liu and Tu (2022), beside the same in PyTorch; and the tool's start-up."""

import contextlib
import io
import json
import types

from .measuring import child, clock, compared, medians, run, tool, two_threads_on_steps

# The model, its sizes, and the steps that are timed on our side and the peer's.
WORK = {
    "hmm": ("hmm", "--states 4096 --rank 1024 --batch-tokens 256", 4, 2),
    "hmm-batch": ("hmm", "--states 4096 --rank 1024 --batch-tokens 4096", 3, 2),
    "hmm-paper": ("hmm", "--states 16384 --rank 4096 --batch-tokens 256", 2, 1),
    "pcfg": ("pcfg", "--nonterminals 500 --preterminals 1000 --rank 250 --batch-size 16", 12, 8),
    "pcfg-paper": ("pcfg", "--nonterminals 4500 --preterminals 9000 --rank 1000 --batch-size 16", 3, 2),
}


def torch_network(arguments):
    """Runs the peer's own `time`, on the CPU's clock in place of the wall's."""
    import torch

    from . import torch_peer

    torch_peer.time = types.SimpleNamespace(perf_counter=clock)
    torch.manual_seed(1), torch.set_flush_denormal(True), torch.set_num_threads(1)
    with contextlib.redirect_stdout(io.StringIO()) as output:
        torch_peer.Run(torch_peer.options(arguments)).time()
    return json.loads(output.getvalue()) | {"torch": torch.__version__, "mkl": torch.backends.mkl.is_available()}


def torch(o):
    """Steps are compared rather than tokens, as building the tables costs the same whatever a batch's length."""
    results = {}
    for name in o.work:
        kind, sizes, steps, peer_steps = WORK[name]
        shared = [o.ptb / ("train.txt" if kind == "hmm" else "grammar-train.txt"), *sizes.split(), "--dim", "256"]
        train = ["train", f"rank-{kind}", *shared, "--network", "paper", "--checkpoint-seconds", 9999]
        train += ["--out", o.folder / "network"]

        def ours():
            (first, before), (longer, after) = tool(o, *train, "--steps", 1), tool(o, *train, "--steps", 1 + steps)
            seconds = longer["job"] - first["job"]
            rate = (after["tokens"] - before["tokens"]) / seconds
            return longer | {"seconds_per_step": seconds / steps, "train_tokens_per_second": rate}

        own = medians(o.repeats, ours) | {"step_two_threads": two_threads_on_steps(o, *train, "--steps", 1 + steps)}
        theirs = medians(o.rival_repeats, lambda: child(torch_network, [kind, "time", *shared, "--steps", str(peer_steps)]))
        results[name] = compared({"marginalia": own, "pytorch": theirs}, "seconds_per_step")
    return results


def start(o):
    """The wall time of `score` on 100 lines, with a small language model."""
    model, text = o.folder / "small", o.folder / "lines.txt"
    text.write_text("".join((o.ptb / "valid.txt").read_text().splitlines(keepends=True)[:100]))
    sizes = "--method gradient --states 256 --rank 128 --dim 64 --steps 5"
    tool(o, "train", "rank-hmm", o.ptb / "train.txt", *sizes.split(), "--out", model)
    return {"marginalia": medians(max(9, o.repeats), lambda: run(o.tool, "score", model, text)[0])}
