"""From bytes to text: encodings, and the cleaning of a cell."""

import codecs
import re
import unicodedata
from functools import lru_cache

from chanceopt.errors import InputError
from chanceopt.files.notices import notify, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The bytes of everyday text in each code page: whole Cyrillic words in a natural case, Hangul,
# and the first level of each set of Han characters, with the kana. A tie goes to the earlier one.
_EVERYDAY = {
    "cp1251": rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xdf]+|(?:[\xc0-\xdf]?[\xb8\xe0-\xff])+)"
    rb"(?![A-Za-z\x80-\xff])",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
_ASCII = bytes(range(128))
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


def to_utf8(data: bytes, source: str, encoding: str | None) -> bytes:
    """Return a text file's content as UTF-8 without a byte-order mark."""
    if encoding is None and data.isascii() and b"\0" not in data[:4]:
        return data
    encoding = encoding or _detect_encoding(data, source)
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise InputError(
            f"There is no encoding called {encoding!r}. Give --encoding a name such as utf-8, "
            "cp1252 or gbk."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: the text is not valid {encoding}. Retype that line, or name "
            "the file's encoding with --encoding."
        ) from None


def _detect_encoding(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for start, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[start::2].count(0) > len(head) / 4 > 4 * head[1 - start :: 2].count(0):
            return encoding
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd") - data.count("\ufffd".encode())
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    # Two-byte code pages form valid UTF-8 by chance, but not most of the time.
    if valid >= 3 * invalid:
        return "utf-8"
    if b"\0" in head:
        raise InputError(f"{source} is not text, a workbook or a Parquet file. Save it as CSV.")
    return _guess_code_page(data, source)


def _guess_code_page(data: bytes, source: str) -> str:
    """Guess, and show the guess: code pages agree on digits, so only names can come out wrong."""
    from chanceopt.files.tables.headings import DATE_HEADINGS  # which imports this module

    lines = [line[:2000] for line in data.splitlines() if not line.isascii()][:1000]
    fields = [field for field in re.split(rb"[\t,;]", b",".join(lines)) if not field.isascii()]
    sample = b" ".join(dict.fromkeys(fields))

    def merit(page: str) -> tuple[bool, float]:
        # Matching the other characters too keeps the pairs of bytes in step.
        other = rb"[\x80-\xff]" if page == "cp1251" else rb"[\x80-\xff].?"
        everyday = b"".join(re.findall(b"(%b)|%b" % (_EVERYDAY[page], other), sample))
        has_date = any(fold(each.decode(page, "replace")) in DATE_HEADINGS for each in fields[:99])
        return has_date, len(everyday.translate(None, _ASCII)) / len(sample.translate(None, _ASCII))

    pages = ["cp1252", "cp1250"]
    # Western text has its accents one or two at a time.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x83\x8d\x8f\x90\x9d]", sample):
        likely = [page for page in _EVERYDAY if merit(page) > (False, 0.5)]
        pages = sorted(likely, key=merit, reverse=True) + pages
    encoding = next((page for page in pages if "\ufffd" not in data.decode(page, "replace")), None)
    if encoding is None:
        raise InputError(f"{source} is not in UTF-8. Name its encoding with --encoding.")
    notify(
        f"not in UTF-8, so read as {encoding}. If "
        f"{quoted(fields[0].decode(encoding, 'replace'))} is misspelt, give --encoding.",
        source=source,
    )
    return encoding


def clean(cell: str) -> str:
    """Give a cell one spelling: plain digits and spaces, and no invisible characters."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    words = unicodedata.normalize("NFKC", _COLOUR_CODE.sub("", cell)).split()
    return "".join(filter(str.isprintable, " ".join(words))).strip()


@lru_cache(maxsize=2**14)
def fold(name: str) -> str:
    """Reduce a heading to its letters and digits, without case or accents."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(filter(str.isalnum, letters)))
