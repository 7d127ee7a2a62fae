"""Times NLTK's Viterbi parser. Usage: nltk_peer.py RULES SENTENCES. Prints one JSON object."""

import json
import math
import sys
import time
from pathlib import Path

import nltk


def main(rules: str, sentences: str) -> None:
    parser = nltk.ViterbiParser(nltk.PCFG.fromstring(Path(rules).read_text(encoding="utf-8")))
    lines = Path(sentences).read_text(encoding="utf-8").splitlines()
    started = time.perf_counter()
    scores = [math.log(next(parser.parse(line.split())).prob()) for line in lines]
    print(json.dumps({"seconds": time.perf_counter() - started, "log_probabilities": scores}))


if __name__ == "__main__":
    main(*sys.argv[1:])
