import json
import random
from pathlib import Path

import pytest
from support import PROBLEMS, bundled, robabst, robabst_json

from robabst_cli.distribution import resumable
from robabst_cli.distribution.merging import merge
from robabst_cli.distribution.resumable import build
from robabst_cli.errors import InputError
from robabst_cli.files.newest import newest
from robabst_cli.files.parts import Job
from robabst_cli.files.store import read_header
from robabst_cli.workflows.storing import abstract_to_store

CRUISE = PROBLEMS / "cruise.yaml"


def shards(problem, count, stem="p"):
    paths = [Path(f"{stem}{i}.part") for i in range(count)]
    for i, path in enumerate(paths):
        build(problem, path, print, shard=(i, count))
    return paths


def refusal(paths):
    before = set(Path().iterdir())
    with pytest.raises(InputError) as error:
        merge(paths, "merged.h5", print)
    assert set(Path().iterdir()) == before
    return str(error.value)


@pytest.mark.parametrize("margins", ["local", "uniform"])
@pytest.mark.parametrize("count", [1, 3, 11])
def test_parts_in_any_order_merge_into_the_bytes_of_one_process(count, margins):
    problem = bundled("cruise", f"margins={margins}")
    assert 3 < abstract_to_store(problem, "one.h5").layout.chunks < 11
    paths = shards(problem, count)
    random.Random(count).shuffle(paths)
    merge(paths, "merged.h5", print)
    assert Path("merged.h5").read_bytes() == Path("one.h5").read_bytes()


@pytest.mark.parametrize("count", [2, 3, 4, 8, 16])
def test_shards_share_every_column_of_chunks(count):
    for shard in range(count):
        numbers = Job("", "", {}, 16 * 256, shard, count).numbers
        assert abs(len(numbers) - 16 * 256 / count) < 1
        in_first_column = sum(number % 16 == 0 for number in numbers)
        assert in_first_column == pytest.approx(256 / count, rel=0.25)


def test_the_commands_print_paths_and_the_same_facts_as_one_process():
    whole = robabst_json("abstract", CRUISE, "-o", "one.h5")
    first = robabst_json("abstract", CRUISE, "--shard", "0/2")
    second = robabst("abstract", CRUISE, "--shard", "1/2", "-o", "b").stdout.strip()
    merged = robabst_json("merge", second, first["part"])
    assert merged == {key: whole[key] for key in merged} | {"store": "cruise.h5"}
    assert 0 < first["transitions"] < merged["transitions"]
    assert sorted(map(str, Path().iterdir())) == ["b", "cruise.0-of-2.part", "cruise.h5", "one.h5"]


def test_every_fault_is_named_at_once():
    paths = shards(bundled("cruise"), 4)
    Path("copy.part").write_bytes(paths[0].read_bytes())
    paths[1].write_bytes(paths[1].read_bytes()[:-5])
    message = refusal([paths[0], "copy.part", paths[1], paths[2], CRUISE, "gone.part"])
    assert "copy.part: shard 0/4 is repeated: p0.part" in message
    assert "p1.part: this part, shard 1/4, is unfinished" in message
    assert "cruise.yaml: this is not a part" in message
    assert "gone.part: this part is missing" in message
    assert "Shard 3/4 is missing" in message


def test_any_changed_or_added_byte_is_noticed():
    paths = shards(bundled("cruise"), 2)
    data = paths[1].read_bytes()
    for at in [*range(32), *random.Random(0).sample(range(len(data)), 60), len(data) - 1]:
        paths[1].write_bytes(data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1 :])
        assert "damaged" in refusal(paths).partition("p1.part:")[2]
    paths[1].write_bytes(data + b"\0")
    assert "damaged" in refusal(paths)


@pytest.mark.parametrize(
    ("name", "overrides", "count", "cause"),
    [
        ("cruise", ["states.v.noise=0.05"], 3, "'states.v.noise' differs"),
        ("vehicle", [], 3, "another problem"),
        ("cruise", [], 4, "4 shards, not 3"),
    ],
)
def test_the_odd_part_out_is_named_as_foreign(name, overrides, count, cause):
    paths = shards(bundled("cruise"), 3)
    build(bundled(name, *overrides), "odd.part", print, shard=(0, count))
    message = refusal(["odd.part", *paths[1:]])
    assert message.startswith("odd.part: this part is foreign")
    assert cause in message


def test_a_part_from_another_version_is_foreign(monkeypatch):
    paths = shards(bundled("cruise"), 2)
    monkeypatch.setattr(resumable, "release", lambda: "0.0.1")
    build(bundled("cruise"), paths[1], print, shard=(1, 2))
    assert "p1.part: this part is foreign: it comes from another version" in refusal(paths)


def test_a_merge_does_not_replace_one_of_its_parts():
    paths = shards(bundled("cruise"), 2)
    with pytest.raises(InputError, match="its own input"):
        merge(paths, paths[0], print)


def test_a_part_is_never_taken_for_a_store():
    abstract_to_store(bundled("cruise"), "whole.h5")
    build(bundled("cruise"), "part.h5", print, shard=(0, 1))
    assert newest("store") == "whole.h5"
    with pytest.raises(InputError, match="robabst merge"):
        read_header("part.h5")


@pytest.mark.parametrize("shard", ["2/2", "-1/2", "1", "0/0", "0/9999999999", "a/b"])
def test_a_shard_that_does_not_exist_is_refused(shard):
    assert "--shard" in robabst("abstract", CRUISE, f"--shard={shard}", status=2).stderr


def test_a_shard_may_be_too_large_for_this_machine_but_not_for_any():
    def attempt(step, status, *options):
        steps = [f"--set=states.{name}.step={step}" for name in ("x", "y")]
        return robabst("abstract", PROBLEMS / "vehicle.yaml", *steps, *options, status=status)

    assert "--force" in attempt("0.0004", 2).stderr
    assert json.loads(attempt("0.0004", 0, "--shard=99/100", "--json").stdout)["shard"] == 99
    assert "one machine" in attempt("1e-7", 2, "--shard=0/100").stderr
