"""The report that a run leaves in its store."""

import tempfile
from pathlib import Path

from myoguard.flows.planning import Run
from myoguard.storage.artifacts.keys import digest
from myoguard.storage.studies.caveats import caveats
from myoguard.storage.studies.records import find_studies, report_paths
from myoguard.version import __version__


def leave_report(run: Run) -> str:
    """Write the study's report, unless the one there shows the same results; say where it is."""
    files, study = run.store.files, run.study.settings.name
    record = find_studies(files, study, run.dataset)[0]
    keys = [step["key"] for _, step in record.steps("score")]
    shown = digest([__version__, record.head, keys, caveats(files, record)])
    page, stamp = report_paths(study, run.dataset)
    if not (files.exists(page) and files.read_note(stamp) == shown):
        from myoguard.report.writing import write_report

        with tempfile.TemporaryDirectory() as folder:
            written = write_report(run.store, Path(folder, "report.html"), study, run.dataset)
            files.remove(stamp)
            files.write(page, written.read_bytes())
        files.sync([page])  # or a power cut could leave the stamp beside an empty page
        files.publish(stamp, shown, replace=True)
    return files.locate(page)
