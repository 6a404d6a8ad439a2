import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.manifest import ManifestRow, read_manifest
from tests.producers.files.made import write

CLEAN = (
    "file,person,role,activity,note\n"
    "a/one.csv,Zoë,enrol,walking,left leg\n"
    "a/two.csv,Zoë,probe,walking,\n"
    "a/three.csv,Bo Ek,other,sitting,\n"
)

SAME = {
    "clean": CLEAN,
    "code page": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ë", "e\u0308"),
    "tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", " ; "),
    "title and gaps": "Recordings; March, 2024\n\n" + CLEAN.replace("\n", "\n,,,,\n") + "3 files\n",
    "capitals": CLEAN.upper().replace("ZOË", "Zoë", 1).replace("BO EK", "Bo Ek"),
    "backslashes": CLEAN.replace("/", "\\"),
    "other words": CLEAN.replace("file,person", "File Name,Subject").replace("enrol", "Enroll"),
    "a row twice": CLEAN + CLEAN.splitlines()[1],
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("one", "two", "three"):
        (tmp_path / "a" / f"{name}.csv").touch()
    return tmp_path


def test_numbers_in_every_note_do_not_make_spaces_the_delimiter(folder):
    rows = "".join(f"a/{name}.csv,A,enrol,laps 1 2 3 4\n" for name in ("one", "two", "three"))
    entries = read_manifest(write(folder, "file,person,role,note\n" + rows))
    assert [entry.note for entry in entries] == ["laps 1 2 3 4"] * 3


@pytest.mark.parametrize("name", SAME)
def test_reads_the_same_entries(folder, name):
    note = "LEFT LEG" if name == "capitals" else "left leg"
    assert read_manifest(write(folder, SAME[name])) == [
        ManifestRow(folder / "a/one.csv", "Zoë", "enrol", "walking", note),
        ManifestRow(folder / "a/two.csv", "Zoë", "probe", "walking"),
        ManifestRow(folder / "a/three.csv", "Bo Ek", "other", "sitting"),
    ]


def test_keeps_further_columns_and_may_do_without_roles(folder):
    path = write(folder, 'Age Group,person,file\n"old, very",A,a/one.csv\n')
    (entry,) = read_manifest(path, need_roles=False)
    assert (entry.role, entry.extra) == ("enrol", {"age group": "old, very"})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("person", "persn", "rename 'persn' to 'person'"),
        ("note", "Role", "two columns called 'role'"),
        ("probe", "prob", "Line 3 .* did you mean 'probe'"),
        ("Bo Ek", "", "Line 4 .* has no person"),
        ("two", "four", "Line 3 .* 'a/four.csv'"),
        ("two", "one", "another person or role than line 2"),
        ("left leg", "left, leg", "more cells than the header"),
        (CLEAN[31:], "", "lists no recordings"),
    ],
)
def test_says_what_is_wrong(folder, old, new, words):
    with pytest.raises(GaitidError, match=words):
        read_manifest(write(folder, CLEAN.replace(old, new)))


def test_refuses_a_huge_manifest(folder):
    comment = "# " + "x" * 100_000 + "\n"
    with pytest.raises(GaitidError, match="limit of 16 MiB"):
        read_manifest(write(folder, CLEAN + comment * (limits.MAX_MANIFEST_BYTES // 99_000)))
