"""Writes the page, and the figures and tables as files of their own."""

import base64
import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from myoguard.core.errors import InputError
from myoguard.report import style
from myoguard.report.chapter import Chapter, chapter
from myoguard.report.display import as_csv, as_text
from myoguard.report.results import Results
from myoguard.report.statistics.subjects import DEFAULT_METRIC
from myoguard.storage.backend.files import slug
from myoguard.storage.store import Store
from myoguard.storage.studies.records import find_studies
from myoguard.version import __version__

_PathLike = str | os.PathLike[str]
_PLAIN_NAME = re.compile(r"[a-z0-9][a-z0-9-]{0,59}")
_EXPORTED_KINDS = ("svg", "pdf")
_Saved = Callable[[Figure, str], bytes]


def write_report(
    store: Store | _PathLike,
    path: _PathLike,
    study: str | None = None,
    dataset: str | None = None,
    *,
    export: _PathLike | None = None,
    metric: str = DEFAULT_METRIC,
) -> Path:
    """Write one HTML file about the latest run of each study, or of the one named.

    The answers, figures and tests go by `metric`. With `export`, that folder also gets each figure
    as SVG and PDF, and each table as CSV.
    """
    if not isinstance(store, Store):
        store = Store(store)
    page = Path(path)
    if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
        raise InputError(f"Cannot write the report to {page}. Name a file that ends in .html.")
    if export is not None and Path(export).is_file():
        raise InputError(f"{export} is a file. Name a folder to export to.")
    studies = (
        Results(store.files, each, metric) for each in find_studies(store.files, study, dataset)
    )
    scored = [each for each in studies if each.methods]
    if not scored:
        what = "no scores" if study is None else f"no scores of the study {study!r}"
        raise InputError(f"{store.url} holds {what} yet. Run a study to its end: `myoguard run`.")
    for results in scored:
        results.require_headline()
    looks = style.looks(name for each in scored for name in each.methods)
    saved = cache(style.render_figure)  # the page and the export share each SVG
    with style.drawing():
        chapters = [chapter(each, looks) for each in scored]
        _write(page, _html(chapters, saved).encode(errors="replace"))
        if export is not None:
            for each in chapters:
                _export(each, Path(export, _folder(each.study), _folder(each.dataset)), saved)
    return page


def _folder(name: str) -> str:
    """A study's or data set's name, made safe as a folder's name where it is not."""
    return name if _PLAIN_NAME.fullmatch(name) else slug(name)


def _write(path: Path, content: bytes) -> None:
    """Write a file so that it appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _csv(table: pd.DataFrame) -> bytes:
    return as_csv(table).encode(errors="replace")


def _data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _html(chapters: Sequence[Chapter], saved: _Saved) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html.jinja").render(
        chapters=chapters,
        version=__version__,
        as_text=as_text,
        svg_url=lambda figure: _data_url(saved(figure, "svg"), "image/svg+xml"),
        csv_url=lambda table: _data_url(_csv(table), "text/csv"),
    )


def _export(chapter: Chapter, folder: Path, saved: _Saved) -> None:
    _write(folder / "scores.csv", _csv(chapter.scores))
    for block in (block for section in chapter.sections for block in section.blocks):
        _write(folder / f"{block.name}.csv", _csv(block.table))
        if block.figure:
            for kind in _EXPORTED_KINDS:
                _write(folder / f"{block.name}.{kind}", saved(block.figure, kind))
