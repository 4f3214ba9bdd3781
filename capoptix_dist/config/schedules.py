"""Strike schedules and forward curves, from the config or from a file."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import yaml

from capoptix_dist.errors import InputError
from capoptix_dist.pricing.contract import check_number
from capoptix_dist.pricing.schedule import Schedule
from capoptix_dist.storage import on_local_disk, redact

_MOST_BYTES = 20_000_000
_LAYOUT = "Write two columns: years from now or a date (2030-01-01), then the price per MWh."


def named_schedules(section: str, config: Mapping[str, Any]) -> dict[str, Schedule]:
    """An entry is a file, a level, a list of yearly prices from now, or a mapping of start to price."""
    if not isinstance(config[section], dict):
        raise InputError(f"{section} maps names to files or lists, as in {section}.high=curve.csv.")
    schedules = {}
    for name, value in config[section].items():
        try:
            schedules[str(name)] = _schedule(value)
        except InputError as error:
            raise InputError(f"{section}.{name}: {error}") from None
    return schedules


def _schedule(value: object) -> Schedule:
    if isinstance(value, str) and re.fullmatch(r"\[.*\]|\{.*\}|-?[\d.]+", value):
        try:
            value = yaml.safe_load(re.sub(r":\s*", ": ", value))
        except (yaml.YAMLError, ValueError):
            raise InputError(
                f"Cannot read {value!r}. Write a list such as [90,85,80], or name a file."
            ) from None
    if isinstance(value, str):
        return _from_file(value)
    if not isinstance(value, dict):
        value = dict(enumerate(value if isinstance(value, list) else [value]))
    return Schedule({_start(str(key)): check_number("A price", price) for key, price in value.items()})


def _start(text: str) -> Any:
    try:
        return date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else float(text)
    except ValueError:
        raise InputError(f"Cannot read {text!r} as a start. {_LAYOUT}") from None


def _text(location: str) -> str:
    try:
        with on_local_disk(location) as path, path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {redact(location)}: {error.strerror}. Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{redact(location)} is above {_MOST_BYTES // 10**6} MB. {_LAYOUT}")
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _number(text: str, delimiter: str) -> str:
    """A decimal comma is safe to read only where it cannot be a thousands mark."""
    return (
        text.replace(",", ".") if delimiter != "," and re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", text) else text
    )


def _from_file(location: str) -> Schedule:
    text = _text(location)
    delimiter = next((mark for mark in ";\t" if mark in text), ",")
    points: dict[Any, float] = {}
    for line, cells in enumerate(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter), start=1):
        cells = [_number(cell.strip(), delimiter) for cell in cells if cell.strip()]
        is_heading = not points and not any(re.fullmatch(r"[-+\d.,/ ]+", cell) for cell in cells)
        if not cells or is_heading:
            continue
        try:
            start_text, price_text = cells
            start, price = _start(start_text), float(price_text)
        except ValueError:
            raise InputError(f"Cannot read line {line} of {redact(location)}, {cells}. {_LAYOUT}") from None
        if points.setdefault(start, price) != price:
            raise InputError(
                f"Line {line} of {redact(location)} gives {start_text} a second price. Keep one."
            )
    return Schedule(points)
