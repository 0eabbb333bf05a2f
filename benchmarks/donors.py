"""Whether other people's trials help a calibration of one repetition, on 3DC and on CIIL."""

import tempfile
from pathlib import Path

import pandas as pd
from guard_recordings import require_data
from measure import DATA, myoguard
from presets import means
from result_files import save

from myoguard import open_store

RECORDINGS = {"3DC": DATA / "3dc", "CIIL": DATA / "everyday" / "ciil.zip"}
SUBJECTS = {"3DC": "7,8,9,10,11,12", "CIIL": "1,3,5,7,9"}
SPLITS = {"Donors alone": (0, 10), "One repetition": (1, 0), "Both": (1, 10)}
"""`split.own` and `split.donors`. Each donor gives one repetition."""


def accuracy(store: Path, name: str, own: int, donors: int) -> pd.Series:
    study = store.with_name("donors.toml")
    sessions = 'sessions = ["before"]' if name == "CIIL" else ""
    study.write_text(
        f'methods = ["guard", "htd-lda"]\ncontamination.contaminants = []\n{sessions}\n'
        f'split = {{ name = "subjects", own = {own}, donors = {donors}, donated = 1 }}\n'
    )
    where = "--store", store, "--dataset", name, "--subjects", SUBJECTS[name]
    myoguard("run", study, *where, "--keep", "scores", "--no-report", "--workers", 1)
    return means(open_store(store).scores("donors", name), "balanced_accuracy")


def main() -> None:
    require_data()
    tables = {}
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store")
        for name, recordings in RECORDINGS.items():
            myoguard("ingest", recordings, "--store", store, "--dataset", name)
            columns = {title: accuracy(store, name, *split) for title, split in SPLITS.items()}
            tables[name] = pd.DataFrame(columns).rename(lambda each, name=name: f"{each}, {name}")
    save("donors", {"accuracy": pd.concat(tables.values())})


if __name__ == "__main__":
    main()
