import shutil

import pytest

from smcc_env.errors import InputError
from smcc_env.files import find_instances, load_instance
from support import ROOT, SHARED, needs_shared

DATA = ROOT / "tests/data/v1"
TINY = DATA / "tiny_pt.csv"


def casting_plan(instance):
    first = instance.casts[0].start
    return [
        (c.id, c.caster, c.start - first, [charge.casting for charge in c.charges]) for c in instance.casts
    ]


def test_ids_times_and_skipped_stages_are_kept():
    instance = load_instance(TINY)
    assert instance.name == "tiny"
    assert list(instance.plant.devices) == ["EAF", "RF", "CC"]
    assert {charge.id: (charge.route, charge.processing) for charge in instance.casts[1].charges} == {
        "ch1": (("EAF", "RF"), ({"EAF-1": 50, "EAF-2": 52}, {"RF-1": 30})),
        "ch2": (("EAF",), ({"EAF-2": 47},)),
    }


def test_each_cast_goes_to_the_caster_that_is_free_first():
    instance = load_instance(TINY)
    assert casting_plan(instance) == [
        ("ca2", "CC-1", 0, [36]),
        ("ca1", "CC-2", 0, [41, 39]),
        ("ca3", "CC-1", 66, [42]),
    ]
    assert instance.casts[0].start == (52 + 30 + 47 + 49 + 33 + 51) + 6 * 5


def test_transport_and_setup():
    instance = load_instance(TINY, transport=0, setup=12.5)
    assert instance.plant.transport.between("EAF-1", "CC-1") == 0
    assert casting_plan(instance)[2] == ("ca3", "CC-1", 48.5, [42])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"setup": -1}, "--setup must be from 0"),
        ({"transport": float("nan")}, "--transport must be from 0"),
        ({"plant": "paper"}, "has its own plant"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(TINY, **options)


@pytest.mark.parametrize(
    ("ending", "old", "new", "cause"),
    [
        (
            "pt.csv",
            "ch2,EAF-2",
            "ch2,EAF2",
            "row 7, column mc_id: unknown machine 'EAF2'; did you mean 'EAF-2'",
        ),
        ("pt.csv", "ch2,EAF-2", "ch9,EAF-2", "charge ch9 is in no cast"),
        ("pt.csv", "ch1,EAF-2", "ch1,EAF-1", "already has another time on EAF-1"),
        ("pt.csv", "EAF-2,47", "EAF-2,-47", "row 7, column pt: -47 is negative"),
        ("pt.csv", "ch2,EAF-2,47\n", "", "charge ch2: has no time on any machine before casting"),
        ("pt.csv", "ch4,CC-1,42\nch4,CC-2,43", "", "cast ca3: no caster has a time"),
        ("cast.json", ', "ca3"]', "]", "ca3: must be in cast_seq once"),
        ("cast.json", '["ch4"]', '["ch3"]', "ch3 is listed 2 times"),
        ("cast.json", '["ch4"]', "4", "ca3: must be a list"),
        ("mc_env.json", "stage_seq", "stages", "stage_seq: is missing"),
    ],
)
def test_problems_name_their_file(tmp_path, ending, old, new, cause):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    path = tmp_path / f"tiny_{ending}"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"tiny_{ending}: .*{cause}"):
        load_instance(tmp_path / TINY.name)


def test_companions(tmp_path):
    with pytest.raises(InputError, match=r"give tiny_pt\.csv"):
        load_instance(DATA / "tiny_cast.json")
    with pytest.raises(InputError, match=r"tiny_mc_env\.json: no such file"):
        load_instance(shutil.copy(TINY, tmp_path))


@needs_shared
def test_the_public_instances():
    instances = [load_instance(path) for path in find_instances([SHARED / "hong2021"])]
    assert len(instances) == 18
    assert (instances[0].name, len(instances[0].casts), len(instances[0].charges)) == ("pr00", 5, 30)
