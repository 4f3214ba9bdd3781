"""Build a run's report from its output folder."""

from html import escape

from capoptix_dist.results.record import REPORT, Record
from capoptix_dist.storage import Folder


def write_report(folder: Folder) -> None:
    """Write ``report.html`` from what the folder holds."""
    record = Record.read(folder)
    parts = ["<!doctype html><meta charset=utf-8><title>CapOptix report</title>"]
    parts += ["<p>Premia are under the historical measure.</p>"]
    parts += [f"<p>{escape(note)}</p>" for note in record.manifest.notes]
    parts += [f"<h2>{escape(name)}</h2>{table.head(50).to_html()}" for name, table in record.tables.items()]
    folder.write(REPORT, "\n".join(parts).encode())
