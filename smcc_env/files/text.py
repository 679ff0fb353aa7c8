"""Read a file's bytes within the size limit, and work out which text they hold."""

import codecs
import os
import re
from pathlib import Path

from smcc_env.errors import InputError

MAX_MEGABYTES = 50
MAX_BYTES = MAX_MEGABYTES * 2**20

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
    "\ufeff".encode("gb18030"): "gb18030",
}
_SAMPLE = 10_000
_SIGNS = "\xa0–—‘’‚“”„«»…•·°±²³µ×½§©®™€£ºª´"
_WESTERN = re.compile(f"[{_SIGNS}À-ÖØ-öø-ÿŒœŠšŽžŸ]{{1,3}}")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")


def read_bytes(path: FilePath) -> bytes:
    """Return the content of a file that is neither empty nor above the limit."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_MEGABYTES} MB")
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    return data


def decode(data: bytes, path: FilePath, encoding: str | None = None) -> str:
    """Decode as the bytes themselves declare, or else as `encoding`, or else as UTF-8."""
    codec = _declared(data) or encoding or "utf-8"
    try:
        return data.decode(codec).lstrip("\ufeff")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {codec!r}; try utf-8, gb18030 or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}: line {line}: not valid {codec} text; save the file as UTF-8") from None


def readings(data: bytes, path: FilePath, encoding: str | None = None) -> list[str]:
    """Return each text that the bytes may well mean: one, unless the code page is in doubt.

    Statistical detectors guess, and on the few non-ASCII bytes of a plan they often guess wrong.
    """
    if encoding or data.isascii() or _declared(data):
        return [decode(data, path, encoding)]
    unicode = _attempt(data, "utf-8")
    chinese = _attempt(data, "gb18030")
    western = _attempt(data, "cp1252")
    likely = [chinese] if _looks_chinese(chinese) else []
    if unicode:
        # A few GBK characters are valid UTF-8 too: 炉 reads as a macron.
        stray = all(map(_is_stray, _foreign(unicode)))
        return [unicode, *likely] if stray else [unicode]
    if western and all(_is_western(run) for run in _NOT_ASCII.finditer(western)):
        likely.append(western)
    if likely and not (chinese in likely and _may_be_another_script(data, chinese)):
        return likely
    return [text for text in (chinese, western, data.decode("ascii", "replace")) if text]


def other_readings(data: bytes) -> list[str]:
    """Return the texts that bytes which are not Unicode would be in other code pages, likely or not."""
    if _declared(data) or _attempt(data, "utf-8"):
        return []
    codes = ("gb18030", "cp1252", "cp932", "cp949", "cp950", "cp1251")
    return [text for codec in codes if (text := _attempt(data, codec))]


def _declared(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    even = data[:_SAMPLE:2].count(0)
    odd = data[1:_SAMPLE:2].count(0)
    if abs(even - odd) > len(data[:_SAMPLE]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _attempt(data: bytes, codec: str) -> str:
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return ""


def _foreign(text: str) -> str:
    return "".join(_NOT_ASCII.findall(text))[:_SAMPLE]


def _is_stray(character: str) -> bool:
    """Whether a character takes two bytes in UTF-8, and is neither a letter nor a usual sign."""
    return character < "\u0800" and not character.isalpha() and character not in _SIGNS


def _looks_chinese(text: str) -> bool:
    """Whether most characters are in the basic set, GB 2312, and none stands inside a Latin word."""
    foreign = _foreign(text)
    basic = len(foreign.encode("gb2312", "ignore")) / 2
    return basic > 0.7 * len(foreign) and not re.search("[A-Za-z][\u4e00-\u9fff][a-z]", text)


def _may_be_another_script(data: bytes, chinese: str) -> bool:
    """Whether text that passes for Chinese has many rare characters, as Cyrillic does, or reads as Korean."""
    leads = _foreign(chinese).encode("gb2312", "ignore")[::2]
    korean = _attempt(data, "euc-kr")
    reads_as_korean = re.search("[가-힣]{2} [가-힣]{2}", korean) and re.fullmatch(
        "[가-힣]+", _foreign(korean)
    )
    rare = [lead for lead in leads if lead > 0xD7]  # GB 2312 lists its rarer characters last.
    return len(rare) > len(leads) / 4 or bool(reads_as_korean)


def _is_western(run: re.Match[str]) -> bool:
    """Whether a run of non-ASCII characters is a lone letter or sign, or a short part of a Latin word."""
    characters = run[0].strip("\xa0")
    in_word = re.search("[A-Za-z]", run.string[max(run.start() - 1, 0) : run.end() + 1])
    return not characters or bool(_WESTERN.fullmatch(characters) and (len(characters) == 1 or in_word))
