"""A spec means the same however it was saved, and wherever it was pasted from."""

import codecs
import unicodedata

import pytest

import symc
from symc.language.reader import read_expr

CONTEXT = symc.loads("""
    independent t, x; dependent u, h, ϕ; parameter a, μ, é, ϖ, c₀; function A(t, x)
    stencil [n..n+1, i-1..i+1]; let flux = u^2/2
""").spec
SPELLINGS = {
    "a - x*t*u^2": ["a − x × t · u²", "a – x ∗ t ⋅ u**2", "ａ－ｘ＊ｔ＊ｕ＾２", "a - x.*t.*u.^2"],
    "a*u*u_x": ["𝑎\u2062𝑢\u2062𝑢_𝑥", "a\u200b*u*u\u00ad_x\u200e", "a\u202f*\u2009u*uₓ"],
    "a/x": ["a ÷ x", "a∕x", "a./x"],
    "x^-1": ["x⁻¹", "x**−1"],
    "2*10^-3": ["2×10⁻³", "2·10^−3"],
    "0.001 + 0.5 + 2 + 1000 + 0.25": ["1E-3 + .5 + 2. + 1_000 + ¼", "1e−3 + ½ + 2.0 + 1e+3 + .25"],
    "log(x) + atan(x)": ["ln(x) + arctan(x)", "np.log(x) + np.arctan(x)"],
    "sin(pi*x)": ["sin(π·x)", "math.sin(math.pi*x)", "sin（𝜋*x）", "Math.sin(Math.PI*x)"],
    "if(x < 1, max(u, 0), abs(u))": ["np.where(x < 1, np.maximum(u, 0), sympy.Abs(u))"],
    "erf(x)": ["scipy.special.erf(x)"],
    "floor(flux)": ["ﬂoor(ﬂux)"],
    "sqrt(1 + u^2)": ["√(1 + u²)"],
    "x/sqrt(2)": ["x/√2"],
    "3*sech(x/2)^2*a": ["3·sech²(x/2)·a", "3*sech^2(x/2)*a"],
    "0 <= x and x != 1": ["0 ≤ x ≠ 1", "0 ⩽ x and x ≠ 1"],
    "μ*é*ϕ_x": ["\u00b5*e\u0301*φ_x", "𝜇*é*𝜙ₓ"],
    "u_t": ["∂u/∂t", "du/dt", "∂u / ∂t", "∂t u", "∂_t u", "∂ₜu", "uₜ", "𝜕𝑢/𝜕𝑡", "∂/∂t u"],
    "a*u_xx": ["a*∂²u/∂x²", "a*d^2u/dx^2", "a*∂2u/∂x2", "a*∂ₓ²u", "a*∂_x^2 u", "a*∂u_x/∂x"],
    "u_txx": ["∂³u/∂x²∂t", "d^3u/dtdx^2", "∂_txx u", "u_xtx"],
    "(h*u)_x + a": ["∂(h·u)/∂x + a", "∂/∂x(h*u) + a", "∂x(h*u) + a", "(h*u)ₓ + a"],
    "((h*u_x)_x)_t": ["∂(∂(h*∂u/∂x)/∂x)/∂t"],
    "A_x*c₀*ϖ": ["∂A/∂x*c₀*ϖ"],
    "u + a": ["u \\\n + a"],
}
PLAIN = """\
# Schrödinger – a ‘wave’
independent t, x
dependent u
equation u_t + u*u_x = 0   # é
generators { boost = t*d/dx + d/du; space = d/dx }
scheme finite_volume
domain t in [0, 1], x in [-1, 1]
"""
WINDOWS = PLAIN.replace("\n", "\r\n")
FILES = {
    **{name: WINDOWS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: PLAIN.encode(name) for name in ("utf-16-le", "utf-16-be", "mac-roman")},
    "big-endian mark": codecs.BOM_UTF16_BE + WINDOWS.encode("utf-16-be"),
    "two marks": codecs.BOM_UTF8 + WINDOWS.encode("utf-8-sig"),
    "two encodings": PLAIN.replace("*", "·").encode() + "# é".encode("cp1252"),
    "shift-jis comment": "# 波動、方程式\n".encode("shift-jis") + PLAIN.encode(),
    "any script": (PLAIN + "# 波 волна \u202eموج\u202c तरंग 🌊\u2028 wave").encode(),
    "old Mac lines": PLAIN.replace("\n", "\r").encode(),
    "soft line breaks": PLAIN.replace("x\nd", "x\u2028d").replace("u\ne", "u\ve").encode(),
    "no final newline": PLAIN.strip().encode(),
    "DOS end": WINDOWS.encode() + b"\x1a",
    "tabs": PLAIN.replace(" ", "\t").encode(),
    "non-breaking spaces": PLAIN.replace(" ", "\xa0").encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", PLAIN).encode(),
    "partials": PLAIN.replace("t*d/dx + d/du", "t·∂x + ∂/∂u").replace("d/dx", "∂ₓ").encode(),
    "typeset": PLAIN.replace(" in ", " ∈ ").replace("fi", "ﬁ").replace("-", "−").encode(),
}


@pytest.mark.parametrize(
    ("plain", "pasted"), [(plain, each) for plain, forms in SPELLINGS.items() for each in forms]
)
def test_pasted_mathematics(plain, pasted):
    assert read_expr(pasted, CONTEXT) == read_expr(plain, CONTEXT)


def test_a_declared_name_wins_over_a_pasted_form():
    head = "independent t, x; dependent u; parameter du, dt, ε, ϵ, uₓ, pi; equation u_t = "
    pasted = symc.loads(head + "du/dt + ε/ϵ + uₓ + np.pi").spec.equations[0].right
    assert pasted == symc.loads(head + "(du)/(dt) + ε/ϵ + uₓ + π").spec.equations[0].right
    assert pasted.operands[1].operands[0] != pasted.operands[1].operands[1].operand
    assert pasted.operands[2].name == "uₓ"


@pytest.mark.parametrize("kind", FILES)
def test_files_as_people_save_them(tmp_path, kind):
    path = tmp_path / "é a.sym"
    path.write_bytes(FILES[kind])
    assert symc.load(path).spec == symc.loads(PLAIN).spec


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"{\\rtf1\\ansi independent t}", "rich text"),
        (b"PK\x03\x04\x14\0", "office document"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (PLAIN.encode("utf-16")[:-1], "not a text file"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, data, cause):
    (tmp_path / "a.sym").write_bytes(data)
    with pytest.raises(symc.SymcError, match=f"{cause}.*UTF-8"):
        symc.load(tmp_path / "a.sym")


def test_a_statement_that_some_editors_hide_in_a_comment_is_refused():
    with pytest.raises(symc.SpecError, match=r"`solve` is inside a comment, after U\+2028"):
        symc.loads(PLAIN + "# finer\u2028solve { points = 999 }")
