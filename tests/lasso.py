"""LTL on ultimately periodic words, straight from the definitions: an oracle for tests."""

import random
from collections.abc import Collection, Sequence

from robabst_cli.language.formula import Formula

Word = Sequence[Collection[str]]  # at each position, the names that hold


def holds(formula: Formula, stem: Word, loop: Word) -> bool:
    """Whether the formula holds on `stem`, followed by `loop` repeated for ever."""
    word = [*stem, *loop]
    # From each position: every position that is still to come, in the order of first visits.
    futures = [[*range(now, len(word)), *range(len(stem), now)] for now in range(len(word))]

    def until(hold: list[bool], goal: list[bool], future: list[int]) -> bool:
        return any(goal[at] and all(hold[i] for i in future[:n]) for n, at in enumerate(future))

    def release(trigger: list[bool], hold: list[bool], future: list[int]) -> bool:
        return all(hold[at] or any(trigger[i] for i in future[:n]) for n, at in enumerate(future))

    def truth(part: Formula) -> list[bool]:
        args = [truth(arg) for arg in part.args]
        rule = {
            "true": lambda now: True,
            "false": lambda now: False,
            "atom": lambda now: part.name in word[now],
            "!": lambda now: not args[0][now],
            "&": lambda now: all(arg[now] for arg in args),
            "|": lambda now: any(arg[now] for arg in args),
            "->": lambda now: not args[0][now] or args[1][now],
            "<->": lambda now: args[0][now] == args[1][now],
            "G": lambda now: all(args[0][at] for at in futures[now]),
            "F": lambda now: any(args[0][at] for at in futures[now]),
            "U": lambda now: until(*args, futures[now]),
            "R": lambda now: release(*args, futures[now]),
            "W": lambda now: until(*args, futures[now]) or all(args[0][at] for at in futures[now]),
        }[part.op]
        return [rule(now) for now in range(len(word))]

    return truth(formula)[0]


def random_lasso(rng: random.Random, names: Sequence[str]) -> tuple[Word, Word]:
    """A stem and a loop. Each name has its own bias, so that `G a` holds now and then."""
    bias = {name: rng.choice((0.1, 0.5, 0.9)) for name in names}

    def word(length: int) -> Word:
        return [{name for name in names if rng.random() < bias[name]} for _ in range(length)]

    return word(rng.randint(0, 4)), word(rng.randint(1, 4))


def random_formula(rng: random.Random, names: Sequence[str], depth: int) -> Formula:
    """A formula with any of the operators, nested at most `depth` deep."""
    if depth == 0 or rng.random() < 0.1:
        if rng.random() < 0.06:
            return Formula(rng.choice(("true", "false")))
        return Formula("atom", name=rng.choice(names))
    op = rng.choice(("!", "G", "G", "G", "F", "F", "F", "&", "&", "|", "|", *"URW", "->", "<->"))
    count = 1 if op in "!GF" else rng.choice((2, 2, 3)) if op in "&|" else 2
    return Formula(op, tuple(random_formula(rng, names, depth - 1) for _ in range(count)))
