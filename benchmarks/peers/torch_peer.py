"""The rank-space HMM and PCFG of Yang, Liu and Tu (2022) in plain PyTorch. It times training and scoring, and prints JSON."""

import argparse
import collections
import json
import math
import random
import time

import torch
from torch import nn


class Residual(nn.Module):
    def __init__(self, dim):
        super().__init__()
        self.first, self.second = nn.Linear(dim, dim), nn.Linear(dim, dim)

    def forward(self, x):
        return x + self.second(self.first(x).relu()).relu()


def tower(dim, outputs):
    return nn.Sequential(nn.Linear(dim, dim), Residual(dim), Residual(dim), nn.Linear(dim, outputs))


def embedding(rows, dim):
    return nn.Parameter(torch.randn(rows, dim))


class RankHmm(nn.Module):
    def __init__(self, words, o):
        super().__init__()
        self.dropout = o.dropout
        self.starting, self.leaving, self.entering = (embedding(o.states, o.dim) for _ in range(3))
        self.words, self.ranks = embedding(words, o.dim), embedding(o.rank, o.dim)
        self.start_net, self.word_net = tower(o.dim, 1), tower(o.dim, o.rank)
        for weight in [self.ranks, *self.start_net.parameters(), *self.word_net.parameters()]:
            if weight.dim() > 1:
                nn.init.xavier_normal_(weight)

    def drop(self, logits):
        if not self.training or self.dropout == 0:
            return logits
        return logits.masked_fill(torch.rand_like(logits) < self.dropout, -math.inf)

    def tables(self):
        start = self.start_net(self.starting).T.softmax(1)
        state_to_rank = self.drop(self.leaving @ self.ranks.T).softmax(1)
        rank_to_state = self.drop(self.ranks @ self.entering.T).softmax(1)
        emission = self.word_net(self.words).softmax(0)
        return start @ state_to_rank, rank_to_state @ state_to_rank, emission

    def log_likelihood(self, tables, batch):
        belief, transition, emission = tables
        ids = nn.utils.rnn.pad_sequence([torch.tensor(s) for s in batch], padding_value=-1)
        total = 0
        for t, seen in enumerate(emission[ids.clamp(min=0)].unbind()):
            joint = (belief @ transition if t else belief) * seen
            mass = joint.sum(1, keepdim=True)
            belief = joint / mass
            total = total + (mass.log().squeeze(1) * (ids[t] >= 0)).sum()
        return total


class RankPcfg(nn.Module):
    def __init__(self, words, o):
        super().__init__()
        self.count = o.nonterminals
        self.root, self.ranks = embedding(1, o.dim), embedding(o.rank, o.dim)
        self.symbols = embedding(o.nonterminals + o.preterminals, o.dim)
        self.root_net, self.word_net = tower(o.dim, o.nonterminals), tower(o.dim, words)
        self.parent, self.left, self.right = (nn.Linear(o.dim, o.dim) for _ in range(3))
        for weight in self.parameters():
            if weight.dim() > 1:
                nn.init.xavier_normal_(weight)

    def tables(self):
        n = self.count
        parent = (self.parent(self.symbols[:n]).relu() @ self.ranks.T).softmax(1)
        sides = [(self.ranks @ side(self.symbols).relu().T).softmax(1) for side in (self.left, self.right)]
        children = torch.cat(sides).T
        emission = self.word_net(self.symbols[n:]).softmax(1)
        return self.root_net(self.root).softmax(1) @ parent, parent.T @ children[:n], children[n:], emission

    def log_likelihood(self, tables, batch):
        """Sentences of one length. Each chart cell is a vector that sums to one, with its log scale."""
        root, lift, leaves, emission = tables
        ids = torch.tensor(batch)
        n = ids.shape[1]
        words = emission[:, ids.flatten()].T.reshape(*ids.shape, -1)
        mass = words.sum(2, keepdim=True)
        cells, scales = {1: ((words / mass) @ leaves).chunk(2, 2)}, {1: mass.log()}
        for width in range(2, n + 1):
            count, splits = n - width + 1, range(1, width)
            logs = torch.stack([scales[k][:, :count] + scales[width - k][:, k:] for k in splits])
            top = logs.detach().amax(0)
            weights = (logs - top).exp().unbind()
            inside = sum(cells[k][0][:, :count] * cells[width - k][1][:, k:] * weights[k - 1] for k in splits)
            mass = inside.sum(2, keepdim=True)
            inside, scales[width] = inside / mass, top + mass.log()
            if width < n:
                cells[width] = (inside @ lift).chunk(2, 2)
        return ((inside[:, 0] @ root.T).log() + scales[n][:, 0]).sum()


def batches(sentences, o, rng):
    """HMM: neighbours in length up to a token budget. PCFG: a fixed number of one length."""
    order = sorted(sentences, key=lambda s: (len(s), rng.random()))
    groups = [[]]
    for sentence in order:
        last = groups[-1]
        if o.model == "hmm":
            full = (len(last) + 1) * len(sentence) > o.batch_tokens
        else:
            full = len(last) == o.batch_size or (last and len(last[0]) != len(sentence))
        if last and full:
            groups.append([])
        groups[-1].append(sentence)
    rng.shuffle(groups)
    return groups


def tokens(batch):
    return sum(map(len, batch))


class Run:
    def __init__(self, o):
        self.o, self.rng = o, random.Random(o.seed)
        counts = collections.Counter(w for line in open(o.train) for w in line.split())
        self.ids = {w: i for i, w in enumerate(dict.fromkeys(["<unk>", "<eos>", *counts]))}
        self.sentences = self.read(o.train)
        self.model = (RankHmm if o.model == "hmm" else RankPcfg)(len(self.ids), o)
        betas = (0.9 if o.model == "hmm" else 0.75, 0.999)
        self.optimizer = torch.optim.Adam(self.model.parameters(), o.learning_rate, betas)

    def encode(self, words):
        return [self.ids.get(w, 0) for w in words]

    def read(self, path):
        rows = [self.encode(line.split()) for line in open(path)]
        if self.o.model == "hmm":
            return [row + [1] for row in rows]
        return [row for row in rows if 2 <= len(row) <= self.o.max_length]

    def step(self, batch):
        self.model.train()
        self.optimizer.zero_grad(set_to_none=True)
        size = tokens(batch) if self.o.model == "hmm" else len(batch)
        (-self.model.log_likelihood(self.model.tables(), batch) / size).backward()
        nn.utils.clip_grad_norm_(self.model.parameters(), 5 if self.o.model == "hmm" else 3)
        self.optimizer.step()

    @torch.no_grad()
    def frozen_tables(self):
        return self.model.eval().tables()

    @torch.no_grad()
    def perplexity(self, tables, groups):
        total = sum(self.model.log_likelihood(tables, batch).item() for batch in groups)
        return math.exp(-total / sum(map(tokens, groups)))

    def time(self):
        groups = batches(self.sentences, self.o, self.rng)[: self.o.steps + 1]
        self.step(groups.pop())
        size, began = sum(map(tokens, groups)), time.perf_counter()
        for batch in groups:
            self.step(batch)
        training = time.perf_counter() - began
        tables, began = self.frozen_tables(), time.perf_counter()
        self.perplexity(tables, groups)
        scoring = time.perf_counter() - began
        print(json.dumps({"train_tokens_per_second": size / training, "score_tokens_per_second": size / scoring,
                          "seconds_per_step": training / len(groups)}))


def options(argv=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", choices=["hmm", "pcfg"])
    parser.add_argument("action", choices=["time"])
    parser.add_argument("train")
    defaults = dict(states=4096, nonterminals=500, preterminals=1000, rank=1024, dim=256, dropout=0.1,
                    batch_tokens=256, batch_size=16, max_length=40, learning_rate=0.001, steps=10,
                    seed=1, threads=2)
    for name, value in defaults.items():
        parser.add_argument("--" + name.replace("_", "-"), type=type(value), default=value)
    return parser.parse_args(argv)


if __name__ == "__main__":
    chosen = options()
    torch.manual_seed(chosen.seed)
    torch.set_flush_denormal(True)
    torch.set_num_threads(chosen.threads)
    getattr(Run(chosen), chosen.action)()
