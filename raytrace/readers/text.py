"""Opens users' files, with errors that name the file and the cause."""

import codecs
from pathlib import Path

from raytrace.errors import InputError

_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def check_readable(file: Path) -> None:
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Give the name of a file.")
        with file.open("rb") as stream:
            is_empty = not stream.read(1)
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the name; one in a study is relative to the study.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    if is_empty:
        raise InputError(f"{file} is empty. Save or copy it again.")


def read_text(file: Path) -> str:
    """The text of a UTF-8 file, or of one whose byte-order mark says otherwise, with plain line ends."""
    check_readable(file)
    data = file.read_bytes()
    try:
        text = data.decode(next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{file}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{file} is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
