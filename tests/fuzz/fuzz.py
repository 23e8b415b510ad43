"""Coverage-guided fuzzing of a reader: `python tests/fuzz/fuzz.py spec|csv SECONDS`.

Any exception but symc's own is a finding, as is a message that a terminal would obey, or a case
that takes many seconds. The first finding ends the run, and is saved under build/fuzz.
"""

import re
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["symc"], enable_loader_override=False):
    from symc.errors import SymcError, printable
    from symc.language import builtins, tokens
    from symc.language.printer import format_spec
    from symc.language.reader import read_spec
    from symc.source import Source, decode

ROOT = Path(__file__).parents[2]
SPEC_WORDS = [
    *tokens.KEYWORDS,
    *builtins.ARITY,
    *"∂²⁻ₓ√π∞∈½µ𝑢−·×≤",
    *("∂u/∂x", "d^2u/dx^2", "∂/∂x", "d/dx", "np.", "..", "**", "1e-3", "9^9", "0,5"),
    *("u[n,i]", "u_xx", ")_x", " and ", " in ", "\u2028", "\u200b", "\u0301", "\x1b", "\\\n"),
]


def spec_seeds():
    for path in [*ROOT.glob("specs/*.sym"), *ROOT.glob("tests/language/bad/*.sym")]:
        yield re.sub(rb"#.*\n", b"\n", path.read_bytes())


def read_a_spec(data):
    """What is read prints as a spec that reads back with the same equations."""
    spec = read_spec(Source.from_text(decode(data, "fuzz")))
    try:
        assert read_spec(Source.from_text(format_spec(spec))).equations == spec.equations
    except SymcError as error:
        raise AssertionError(f"the printed spec is refused: {error}") from None


TARGETS = {"spec": (read_a_spec, spec_seeds, SPEC_WORDS)}


def main(name, seconds):
    read, seeds, words = TARGETS[name]

    def attempt(data):
        try:
            read(data)
        except SymcError as error:
            assert all(printable(line) == line for line in str(error).split("\n"))

    folder = ROOT / "build" / "fuzz" / name
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / "corpus" / f"seed{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in words)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in escaped))
    options = [f"-max_total_time={seconds}", "-max_len=300", "-timeout=20", "-print_final_stats=1"]
    options += ["-verbosity=0", f"-dict={folder / 'words'}", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], *options, str(folder / "corpus")], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
