"""Each spec in `bad/` ends with the messages that running it must give, on lines that start `#>`.

`python tests/language/test_bad_specs.py FILE...` writes those lines; read them before you commit.
"""

import re
import sys
from pathlib import Path

import pytest

import symc

BAD = sorted(Path(__file__).with_name("bad").glob("*.sym"))
EXPECTED = re.compile(r"^#> (.*)\n", re.MULTILINE)


def messages(text):
    """What is shown, without the file's name and the excerpts."""
    with pytest.raises(symc.SpecError) as caught:
        symc.loads(text).compile().solve()
    lines = str(caught.value).split("\n")
    return [line.removeprefix("<string>:").strip() for line in lines if line[4:6] != " |"]


@pytest.mark.parametrize("path", BAD, ids=lambda path: path.stem)
def test_bad_spec(path):
    text = path.read_text(encoding="utf-8")
    assert messages(EXPECTED.sub("", text)) == EXPECTED.findall(text)


@pytest.mark.parametrize(
    ("line", "shown", "marks"),
    [
        ("equation u_x = 1 + nu", "equation u_x = 1 + nu", "                   ^^"),
        ("equation\tu_x =\tnu", "equation u_x = nu", "               ^^"),
        ("let 速度 = 波", "let 速度 = 波", "           ^^"),
        ("equation u_x =", "equation u_x =", "              ^"),
    ],
)
def test_the_excerpt_marks_the_place(line, shown, marks):
    with pytest.raises(symc.SpecError) as caught:
        symc.loads(f"independent x\ndependent u\n{line}\n")
    assert str(caught.value).split("\n")[1:3] == [f"   3 | {shown}", f"     | {marks}"]


def test_a_long_line_is_shown_around_the_mistake():
    with pytest.raises(symc.SpecError) as caught:
        symc.loads(f"independent x; dependent u; equation u_x = {'u + ' * 200}nu + u")
    _, excerpt, marks, _ = str(caught.value).split("\n")
    assert len(excerpt) < 130
    assert excerpt[marks.index("^") :] == "nu + u"


def test_a_flood_of_mistakes_is_cut_short():
    with pytest.raises(symc.SpecError, match="stopped after 20 mistakes") as caught:
        symc.loads("x,u\n" + "0.1,0.2\n" * 1000)
    assert len(caught.value.diagnostics) == 21


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        text = EXPECTED.sub("", path.read_text(encoding="utf-8"))
        path.write_text(text + "".join(f"#> {line}\n" for line in messages(text)), encoding="utf-8")
