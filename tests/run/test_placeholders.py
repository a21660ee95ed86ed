import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulating import task

from fslhd_gpu._run.command import CommandSimulator
from fslhd_gpu._run.inputs.placeholders import Fillable
from fslhd_gpu._run.inputs.templates import Template
from fslhd_gpu._run.inputs.words import split
from fslhd_gpu._support.errors import InputError

RUN = task(
    7,
    width=0.1,
    n=4,
    whole=3.0,
    seed=2**62 + 1,
    metal="cast iron",
    blank="",
    **{"load (kN)": 2.5, "wall thickness": 1.5, "n-1": 9, "a:b": 6},
)
LETTERS = "a1 }:`$%\\'\r\né"
NUMBERS = st.floats(-1e100, 1e100)


def filled(text, run=RUN):
    fillable = Fillable(text, "deck", Path("home"))
    fillable.check([run])
    return fillable.filled(run)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{width}} {{ n }} {{whole}} {{run}} {{here}}", "0.1 4 3 7 home"),
        ("{{3 * width}}", "0.30000000000000004"),
        ("{{n / 2}} {{-n^2}} {{max(n, 5) + sqrt(n)}} {{1e3 * n}}", "2 -16 7 4000"),
        ("{{1e20 * n}}", "4e+20"),
        ("{{seed + 1}}", "4611686018427387906"),
        ("{{load (kN)}} {{load}} {{2 * load}} {{2 * `load (kN)`}}", "2.5 2.5 5 5"),
        ("{{wall thickness:.2f}} {{`wall thickness` * 2}}", "1.50 3"),
        ("{{n-1}} {{n - 1}} {{a:b}} {{a:b:02d}}", "9 3 6 06"),
        ("{{load:10.3e}}|{{whole:3d}}|{{width:6}}", " 2.500e+00|  3|   0.1"),
        ("{{metal:>10}}|{{`metal`}}", " cast iron|cast iron"),
        (
            '{"a":{"b":{{n}}}} {{{n}}} {{1,2},{3,4}} {{"{{"}}n}}',
            '{"a":{"b":4}} {4} {{1,2},{3,4}} {{n}}',
        ),
    ],
)
def test_fills(text, expected):
    assert filled(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{widht}}", "{{widht}} in deck names 'widht', which is no column: is it 'width'?"),
        ("{{2 * Load}}", "is it 'load (kN)'?"),
        ("{{wall thicknes}}", "is it 'wall thickness'?"),
        ("{{2 * metal}}", "the text 'cast iron'"),
        ("{{metal:.3s}}", "format for numbers"),
        ("{{blank}}", "'blank', which is blank"),
        ("{{log(-n)}}", "for run 7, {{log(-n)}} in deck has no finite value"),
        ("{{9^9^9^9}}", "no finite value"),
        ("{{n:%5d}}", "has the format '%5d'"),
        ("{{n +}}", "{{n +}} in deck cannot be read"),
        ("{{n) < (n}}", "close each bracket"),
        ("{{n) * (n}}", "close each bracket"),
        ("{{n < 2}}", "{{n < 2}} in deck has something else where a number belongs"),
        ("{{n % 2}}", "cannot be read from '%' on: write products"),
        ("{{exec(n)}}", "calls exec"),
        ("{{n.__class__}}", "no column"),
        ("{{}}", "is empty"),
        ("w={{width} ", "must end with two braces"),
    ],
)
def test_refuses(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        filled(text)


def test_a_name_that_two_headings_share_is_refused():
    with pytest.raises(InputError, match="could mean"):
        filled("{{t}}", task(**{"t (s)": 1, "t (mm)": 2}))


@given(NUMBERS, NUMBERS, st.text(LETTERS + "{", min_size=1), st.text(LETTERS))
def test_any_values_come_back_exactly_amid_any_text(a, b, label, plain):
    run = task(a=a, b=b, label=label + "{{a}}")
    assert float(filled("{{a}}", run)) == a
    assert float(filled("{{a - 2 * (b + 1) / 3}}", run)) == pytest.approx(
        a - 2 * (b + 1) / 3, rel=1e-15, abs=1
    )
    assert filled(plain + "{{label}}" + plain, run) == plain + label + "{{a}}" + plain


def test_formats_that_lose_digits_draw_one_warning():
    simulator = CommandSimulator("solver {{x:.2f}} {{x:d}} {{x:.17g}}")
    with pytest.warns(UserWarning, match=r"writes 0\.126 as 0\.13") as caught:
        simulator.check([task(x=0.5), task(x=0.126), task(x=0.127)], is_local=False)
    assert len(caught) == 1
    assert ".17g" not in str(caught[0].message)


def test_a_value_too_wide_for_its_columns_draws_a_warning():
    with pytest.warns(UserWarning, match="wider than its format"):
        filled("{{load:4.3f}}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_template_keeps_its_encoding_and_line_ends(tmp_path, encoding):
    (tmp_path / "in").write_bytes("* 20 °C\r\nµ={{µ}}\n{{metal}}\r".encode(encoding))
    Template(tmp_path / "in", tmp_path).write(task(metal="é", **{"µ": 2}), tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == "* 20 °C\r\nµ=2\né\r".encode(encoding)


def test_a_template_keeps_bytes_that_are_no_text(tmp_path):
    (tmp_path / "in").write_bytes(bytes(range(1, 256)) + b"{{n}}")
    Template(tmp_path / "in", tmp_path).write(RUN, tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == bytes(range(1, 256)) + b"4"


@pytest.mark.parametrize(
    ("command", "windows", "words"),
    [
        ("a {{2 * b}}  -x={{`c d`:5}} ''", False, ["a", "{{2 * b}}", "-x={{`c d`:5}}", ""]),
        (r"""a\ b "c \"d\" \e" '>' """, False, ["a b", r'c "d" \e', ">"]),
        (
            r'"C:\My Files\a.exe" \\pc\O' "'B D:\\",
            True,
            [r"C:\My Files\a.exe", r"\\pc\O'B", "D:\\"],
        ),
    ],
)
def test_splits_a_command(command, windows, words):
    assert split(command, windows=windows) == words


@pytest.mark.parametrize("command", ["a > b", "a <b", "a && b", "a | b", "a 2>&1", 'a "b'])
def test_a_command_that_needs_a_shell_or_a_quote_is_refused(command):
    with pytest.raises(InputError, match=r"no shell|never closes"):
        split(command)
