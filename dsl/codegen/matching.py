"""Pairs equations with the unknowns that they determine."""

from collections.abc import Mapping, Sequence

# Partial pairings kept after each equation; up to 14 unknowns, that is all of them.
MAX_KEPT = 4096


def best_matching(scores: Sequence[Mapping[int, float]]) -> list[int] | None:
    """A different unknown for each equation, with the highest total score; None if there is none.

    `scores` has, for each equation, the unknowns that it may take.
    """
    best: dict[frozenset[int], tuple[float, list[int]]] = {frozenset(): (0.0, [])}
    for options in scores:
        extended: dict[frozenset[int], tuple[float, list[int]]] = {}
        for taken, (total, chosen) in best.items():
            for unknown, score in options.items():
                key = taken | {unknown}
                if unknown not in taken and (
                    key not in extended or total + score > extended[key][0]
                ):
                    extended[key] = (total + score, [*chosen, unknown])
        best = dict(sorted(extended.items(), key=lambda item: -item[1][0])[:MAX_KEPT])
    return next((chosen for _, chosen in best.values()), None)
