"""Lists of IDs as people keep and type them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmaccess as rm
from rmaccess import _id_files
from rmaccess._id_files import parse_known_ids

TABLE = "name,id,floor\nkitchen,5,1\nhall é,0x1F,2\nshed,700,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "ids.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return rm.read_ids(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "5\n31\n700",
        "700\r\n0x1f\r\n\r\n005\r\n700\r\n",
        "5\r31\r700\r",
        "# ours, since 2024\n5 # kitchen, 1\n  31\t// hall\n#9\n700\n",
        "serial\n5\n31\n700\n",
        "Device ID\n5.0\n31.0\n700.00\n",
        "ID (hex)\n5\n1f\n2BC\n",
        "0x5\n1f\n2bc\n",
        "5,kitchen\n31,hall\n700\n",
        "5 kitchen\n31 hall\n700 the shed\n",
        "id floor\n5 1\n31 2\n700 3\n",
        "name,serial\nkitchen,5\nSensor #2,31\nshed,700\n",
        "id\n5\nid\n31\n700\n",
        "#,deviceId\n1,5\n2,31\n3,700\n",
        ",id\n0,5\n1,31\n2,700\n",
        "id;gain\n5;1,5\n31;2,5\n700;0,1\n",
        '"name","id"\n"a, b","5"\n"two\nlines, 9", "31"\n"c","700"\n',
        TABLE,
        "Devices, 2024\nExported on,21.12.2024\n,,\n" + TABLE + ",,\n",
        "sep=;\n" + TABLE.replace(",", ";"),
        TABLE.replace(",", "\t"),
        *(TABLE.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        "5\n31\n700\n".encode("utf-8-sig"),
    ],
)
def test_one_list_in_many_forms(read, content):
    assert list(read(content)) == [5, 31, 700]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("5,1\n31,2\n", "line 1: the IDs could be in column 1 or 2"),
        ("id,gateway id\n5,1\n", "line 1: the IDs could be in column 'id' or 'gateway id'"),
        ("serial,floor\n5,1\n", "line 1: .* 'serial' or 'floor'"),
        ("10\n\n1f\n", "line 3: '1f' can only be hex, but '10' in line 1"),
        ("beef\n10\n", "line 1: 'beef' may be hex or a word"),
        ('5\n"1\n2"\n', "line 2: .* is not an ID"),
        ("5\n1e5\n", "line 2: '1e5' may be hex or a power of ten"),
        ("5\n1,234\n", "line 2: both '1' and '234'"),
        pytest.param(f"5\n1,{5000 * '9'}", "line 2: both '1' and '9{40}' could", id="long cell"),
        ("id\n1,234\n", "line [12]: .*column"),
        ("5\n1 234\n7\n", "line 2: '1 234' is not an ID"),
        ("5\n1.000\n", "line 2: '1.000' is not an ID"),
        ("5\n1.2E+07\n", "line 2: .* is not an ID"),
        ("-5\n7\n", "line 1: '-5' is not an ID"),
        ("12x4\n7\n", "line 1: '12x4' is not an ID"),
        ("5\n7\nid\n9\n", "line 3: 'id' is not an ID"),
        ("5\n\x1b[2J\n", r"line 2: '\\x1b\[2J'"),
        ("name,id\nkitchen,\nhall,7\n", "line 2: there is no ID in column 2"),
        ("name,id\nkitchen,n/a\nhall,7\n", "line 2: 'n/a' is not an ID"),
        ('5,"kitchen\n7,hall\n', "line 1: its quotes"),
        ("5\n" + 30 * "9", "line 2: 9+ is too large"),
        (b"PK\x03\x04\x14\x00\x00", "line 1: this is not a text"),
        ("id\n# nobody yet\n", "holds no IDs"),
        ("id\nid\n", "holds no IDs"),
        (",\n\n,", "holds no IDs"),
        ("", "holds no IDs"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(read, content, cause):
    with pytest.raises(ValueError, match=f"ids.csv,? {cause}"):
        read(content)


PIECES = [*'\n\r\t\0 ,;|"#-5²\ufeff', "//", "id", "hex", "0x", "1f", "1e5", ".0", 19 * "9", TABLE]


@settings(max_examples=300)
@given(
    text=st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-16-be"]),
    options=st.sampled_from([{}, {"column": 2}, {"column": "id"}, {"base": 16}]),
)
def test_any_text_gives_ids_or_is_refused_in_one_line(tmp_path_factory, text, encoding, options):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(text.encode(encoding))
    try:
        ids = rm.read_ids(path, **options)
    except ValueError as error:
        message = str(error)
    else:
        assert min(ids) >= 0
        return
    assert message.startswith(str(path))
    assert "\n" not in message


def test_an_id_out_of_range_is_refused_with_its_line(read):
    ids = read("id\n5\n\n268435456\n7\n")
    with pytest.raises(ValueError, match=r"m = 8, not 268435456 \(.*ids.csv, line 4\)"):
        rm.Detector(8, known_ids=ids)
    assert 268435456 in rm.Detector(9, known_ids=ids).known_ids


def test_the_column_and_the_base_can_be_given(read, tmp_path):
    content = "Serial,floor\n10,1\n1f,2\n"
    assert list(read(content, column="serial", base=16)) == [16, 31]
    assert list(read(content, column=2)) == [1, 2]
    assert list(parse_known_ids(f"{tmp_path}/ids.csv:column=1:base=16")) == [16, 31]
    with pytest.raises(ValueError, match="line 1: no column is headed 'id'; there are 'Serial'"):
        read(content, column="id")


def test_reading_stops_at_the_limit(read, monkeypatch):
    monkeypatch.setattr(_id_files, "MAX_KNOWN_IDS", 3)
    with pytest.raises(ValueError, match="line 4: a list holds at most"):
        read("1\n2\n3\n4\n5\n")


def test_typed_ranges_include_both_ends():
    assert parse_known_ids("0:999999") == range(10**6)
    assert list(parse_known_ids("0x1f, 5 10:14:2,5")) == [5, 10, 12, 14, 31]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9:5", "holds no IDs"),
        ("0:5:0", "holds no IDs"),
        ("1,0:99999999", "at most 10000000"),
        ("0:" + 30 * "9", "too large"),
        ("-5", "is no file, no range"),
        ("", "is no file, no range"),
        ("missing.csv:column=2", "'missing.csv' is no file"),
    ],
)
def test_other_text_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_known_ids(text)
