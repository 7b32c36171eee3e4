import pytest

from wdstools import InputError
from wdstools.formats.encoding import decode

TEXTS = {"cp1252": "Dépôt à Saint-Étienne, débit 3 m³/h", "cp1256": "J1 12 ;شبكة مياه المدينة"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", TEXTS.values())
def test_unicode_needs_no_notice(text, encoding):
    assert decode(text.encode(encoding), "f") == (text, [])


@pytest.mark.parametrize(("page", "text"), [*TEXTS.items(), ("cp1252", "Conceição"), ("cp1256", "خزان1")])
def test_code_pages_are_told_apart_with_a_notice(page, text):
    decoded, (notice,) = decode(f"title\n{text}".encode(page), "f")
    assert decoded == f"title\n{text}"
    assert page in notice.message and notice.where == "f:2"


def test_a_named_encoding_wins():
    assert decode("מגדל".encode("cp1255"), "f", "cp1255") == ("מגדל", [])


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        (b"PK\3\4\0\0\0\0\xff\0\0\0x", None, "not a text file"),
        (b"a\n\xff", "utf-8", "f:2"),
        (b"a", "rot", "not a text encoding"),
    ],
)
def test_refusals_name_the_cause(data, encoding, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f", encoding)
