from dataclasses import replace

from myoguard.storage.studies.caveats import caveats
from myoguard.storage.studies.records import find_studies

PLAIN = ("methods=htd-lda", "contamination.contaminants=[]")


def told(store):
    (record,) = find_studies(store.files)
    return [text.partition(". Such")[0] for text in caveats(store.files, record)]


def test_subjects_that_are_scored_on_other_gestures_are_named(
    tmp_path, store_of, small_subject, compute
):
    def without(name, repetitions):
        whole = small_subject(name)
        kept = (t for t in whole.trials if t.gesture != 3 or t.repetition not in repetitions)
        return replace(whole, trials=tuple(kept))

    lacking = {"whole": (), "none": (1, 2, 3, 4), "early": (3, 4), "late": (1, 2)}
    store = store_of(tmp_path, [without(*each) for each in lacking.items()])
    for name in lacking:  # the runs add up
        compute(store, *PLAIN, subjects=[name])
    assert told(store) == [
        "Not tested on gesture 3: subject early",
        "Tested, but not trained on gesture 3: subject late",
        "No trial of gesture 3, which others have: subject none",
    ]
    for folds in (2, 1):
        compute(store, *PLAIN, subjects=["early"], folds=folds)
        assert told(store)[0] == "Not tested on gesture 3 in 1 of 2 folds: subject early"


def test_a_failed_subject_is_named_wherever_scores_are_shown_until_it_is_mended_or_removed(
    small_store, store_of, small_subject, compute, cli, tmp_path
):
    where = ("--store", small_store.url)
    store_of(small_store.url, [small_subject(name, repetitions=1) for name in ("few", "gone")])
    compute(small_store, *PLAIN)
    compute(small_store, *PLAIN, subjects=["1"])
    said = "It failed for subjects few, gone: too few repetitions"
    assert said in cli("scores", *where).err and said in cli("stats", *where).err
    assert "incomplete  failed: few, gone" in cli("store", "ls", *where).out
    cli("report", *where, "-o", tmp_path / "page.html")
    assert said in (tmp_path / "page.html").read_text("utf-8")

    cli("store", "rm", *where, "--dataset", "small", "--subject", "gone", "--yes")
    store_of(small_store.url, [replace(small_subject("few"), session="2")])
    compute(small_store, *PLAIN)
    assert told(small_store) == [] and " complete" in cli("store", "ls", *where).out
