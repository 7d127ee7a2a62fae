"""Times a row of weights by the contraction that Ctrl-G publishes, in PyTorch: ctrlg_peer.py STATES TOKENS AUTOMATON THREADS.

Every state of the automaton is contracted with every token, and each token then picks the state that it leads to. The
emissions' exponentials are taken beforehand, which favours this side. The time does not depend on the numbers, so they are random.
"""

import json
import sys
import time

import torch

states, tokens, automaton, threads = map(int, sys.argv[1:])
torch.set_num_threads(threads)
emission = torch.rand(states, tokens)
log_belief = torch.rand(states).log()
log_success = torch.rand(automaton, states).log()
leads_to = torch.nn.functional.one_hot(torch.randint(automaton, (tokens,)), automaton).T.float().log()


def log_product(logs):
    peak = logs.amax(dim=-1, keepdim=True)
    return ((logs - peak).exp() @ emission).log() + peak


def row():
    joint = torch.logsumexp(log_product(log_belief + log_success) + leads_to, dim=0)
    return joint - log_product(log_belief[None])[0]


clock = time.process_time if threads == 1 else time.perf_counter


def seconds():
    start = clock()
    row()
    return clock() - start


with torch.no_grad():
    print(json.dumps({"seconds": min(seconds() for _ in range(5))}))
