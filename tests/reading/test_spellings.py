"""Files as people save and type them give the same problem as a clean one."""

import pytest

from robabst_cli.errors import InputError


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_encoding_and_line_end(load, cart_text, meaning, encoding, mark, ending):
    content = (mark + "# 小车 θ\n" + cart_text).replace("\n", ending).encode(encoding)
    problem = load(content=content)
    assert meaning(problem) == meaning(load())
    assert problem.places["period"] == "cart.yaml:15"


@pytest.mark.parametrize(
    ("comment", "encoding"), [("m/s² … größer", "cp1252"), ("Ѓ скорость", "cp1251"), ("表", "sjis")]
)
def test_a_code_page_in_comments(load, cart_text, meaning, comment, encoding):
    content = f"# {comment}\n{cart_text.replace('speed', comment)}".encode(encoding)
    assert meaning(load(content=content)) == meaning(load())


def test_a_code_page_is_not_guessed_outside_comments(load, cart_text):
    with pytest.raises(InputError, match=r"cart.yaml:1: .* Save the file as UTF-8"):
        load(content=cart_text.replace("k", "µ").encode("cp1252"))


@pytest.mark.parametrize(
    "edit",
    [
        ("parameters", "---\nparameters"),
        ("F goal\n", "F goal\n---\n"),
        ("F goal\n", "F goal\n\t\n\t# end\n\x1a"),
        ("speed", "speed\u2028delay: 0.1\x9d"),
        ("period: 0.1", "period: 1e-1"),
        ("period: 0.1", "period: '0.1'"),
        ("period: 0.1", "period: [0.1]"),
        ("period: 0.1", "period:\u00a0.1\u200b"),
        ("period: 0.1", "period: 0.1\nmargins: Local\nlabels: ｔｕｂｅ"),
        ("[-1, 1]", "[−1,1]"),
        ("[0, 2]", "[0,2]"),
        ("{range: [-1, 1], step: 0.5}", "{values: [-1,-0.5,0,0.5,1]}"),
        ("k", "κ"),
        ("  x: v", "  x': v"),
        ("  x: v", "  x′: v"),
        ("  x: v", "  dx/dt: v"),
        ("u - drag + w", ">\n    u - drag\n    + w"),
        ("G slow & F goal", "“[] slow && <> goal”"),
        ("states:\n  x: {", "x-base: &base {step: 7, noise: 0}\nstates:\n  x: {<<: *base, "),
    ],
)
def test_another_spelling(load, meaning, edit):
    assert meaning(load(edit=edit)) == meaning(load())
