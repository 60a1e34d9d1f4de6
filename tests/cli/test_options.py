import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmaccess.cli.options.values import parse_frequency, parse_ids, refuse_overwrite


@pytest.mark.parametrize("text", ["5,31,10", " 5, 0x1f ,010 ", "5 0X1F 0xa,"])
def test_ids_in_decimal_or_hex_with_spaces(text):
    assert parse_ids(text, 8) == [5, 31, 10]


@pytest.mark.parametrize("text", ["", " , ", "-1", "1.0", "1e3", "1f", "0x", "²", "9" * 5000, "64"])
def test_bad_ids(text):
    with pytest.raises(ValueError, match="ID"):
        parse_ids(text, 4)


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("915e6", 915e6),
        ("915M", 915e6),
        (" 915 MHz", 915e6),
        ("2.4G", 2.4e9),
        ("1.001M", 1_001_000),
        ("-250k", -250e3),
        ("8MS/s", 8e6),
        (".5", 0.5),
        (1e6, 1e6),
    ],
)
def test_frequencies(text, hertz):
    assert parse_frequency(text) == hertz


@pytest.mark.parametrize("text", ["", "M", "915m", "nan", "inf", "1e999", "9,15M", "915MM", "0x10"])
def test_bad_frequencies(text):
    with pytest.raises(ValueError, match="915M"):
        parse_frequency(text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_reads_back(value):
    assert parse_frequency(repr(value)) == value


def test_only_force_overwrites(tmp_path):
    old, new, link = tmp_path / "old", tmp_path / "new", tmp_path / "link"
    old.touch()
    link.symlink_to(new)
    refuse_overwrite(new, force=False)
    refuse_overwrite(old, force=True)
    for taken in (old, link):
        with pytest.raises(FileExistsError, match="--force"):
            refuse_overwrite(new, taken, force=False)
    with pytest.raises(IsADirectoryError):
        refuse_overwrite(tmp_path, force=True)
