"""New names that clash with none of a spec's."""

import itertools
from collections.abc import Collection, Iterator, Sequence

from ..language.spec import Spec


def declared_names(spec: Spec) -> set[str]:
    declared = {each.name for each in spec.parameters} | {each.name for each in spec.functions}
    return {*spec.variables, *spec.indices, *spec.bodies, *declared}


def free_names(stems: Sequence[str], taken: Collection[str]) -> Iterator[str]:
    """`stems`, then the same with numbers, without those that are `taken`."""
    numbered = (
        f"{stem}{'_' * stem[-1].isdigit()}{number}"
        for number in itertools.count(1)
        for stem in stems
    )
    return (name for name in itertools.chain(stems, numbered) if name not in taken)
