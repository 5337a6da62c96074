import pytest
from support import problem_of

from robabst_cli.errors import InputError
from robabst_cli.files import signals
from robabst_cli.files.signals import read_signals

PROBLEM = problem_of("""
states: {x: {range: [0, 1], step: 0.5}}
signals: {day: {values: [0, 1]}, level: {values: [1/3, 2.5]}}
dynamics: {x: 0}
period: 1
specification: true
""")
PLAIN = "t,day,level\n0,0,2.5\n6.5,1,2.5\n1200,1,0.3333\n"


def read(tmp_path, data):
    (tmp_path / "s.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return {name: c.tolist() for name, c in read_signals(tmp_path / "s.csv", PROBLEM).items()}


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.replace("level\n", "level\nh,-,m\n# Monday\n"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        b"B\xfcro\n,,\nLevel,note,Time (h),DAY\n2.5,\xe9,0,FALSE\n\n,,6.5,TRUE\n.333,,1.2e3\n",
        'hours, "day", "level"\n0, 0, "2,5"\n"6,5", 1, "2,5"\n1200, 1, "0,333"\n',
    ],
)  # fmt: skip
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == {
        "t": [0, 6.5, 1200],
        "day": [0, 1, 1],
        "level": [2.5, 2.5, 1 / 3],
    }


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("t,day\n0,1\n", "Begin the table with 't,day,level'"),
        ("t,day,level\n", "no row below the header"),
        (PLAIN + "1300,2,2.5\n", r"s.csv:5: day is '2', which is not one of its values \(0, 1\)"),
        (PLAIN + "7,1,2.5\n", "s.csv:5: the time goes back"),
        (PLAIN + "1300,1,2,5\n", "s.csv:5: this row has more cells"),
        (PLAIN + '"1,300",1,2.5\n', "may be 1.3 or 1300"),
        (PLAIN.replace("6.5", "06:30"), "s.csv:3: the time is '06:30'. Give a plain number"),
        ("t,day,level\n0,,2.5\n", "s.csv:2: day is empty"),
        (PLAIN.replace("6.5", "#N/A"), "s.csv:3: the time is '#n/a'"),
        (b"PK\3\4", "workbook"),
        ("t,day,level\n" + "0,0,2.5\n" * 11, "limit of 10 rows"),
    ],
)
def test_a_doubtful_table_is_refused_at_its_place(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(signals, "MAX_ROWS", 10)
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)
