import numpy as np
import pytest
import xarray as xr

from myoguard import InputError
from myoguard.storage.artifacts.schema import SCHEMA, SUMMARY_KINDS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def store(tmp_path_factory, store_of, small_subject, compute):
    store = store_of(tmp_path_factory.mktemp("store"), [small_subject("1"), small_subject("2")])
    compute(store, "methods=clean,tvk,tvarma", "contamination.contaminants=mains,motion", folds=2)
    return store


def test_every_artifact_opens_with_plain_xarray_and_says_where_it_came_from(store):
    table = store.artifacts().query("subject == '1'")
    assert set(table.stage) == set(SCHEMA) - {"recording", "live", *SUMMARY_KINDS}
    known = {*table.key, *(entry.key for entry in store.entries())}
    for row in table.itertuples():
        opened = xr.open_zarr(row.path).load()
        for name, variable in opened.variables.items():
            assert variable.dims == SCHEMA[row.stage][name].dims
        assert opened.settings and opened.myoguard_version and set(opened.inputs) <= known


@pytest.mark.parametrize(("stage", "name"), [("features", "features"), ("preprocess", "emg")])
def test_a_case_is_its_channels_contaminated_and_the_others_clean(store, stage, name):
    def get(**labels):
        return store.artifact(stage, dataset="small", subject="2", **labels)[name]

    case = get(contaminant="mains", case=5)
    assert case.contaminated.values.tolist() == [True, True, False, False]
    np.testing.assert_array_equal(case.isel(channel=0), get(contaminant="mains").isel(channel=0))
    np.testing.assert_array_equal(case.isel(channel=2), get().isel(channel=2))
    assert (case.isel(channel=0) != get().isel(channel=0)).any()


def test_a_contaminated_case_keeps_the_other_channels_as_recorded(store):
    case = store.artifact("contaminate", subject="1", contaminant="mains", case=2).emg.values
    recorded = store.recordings("small", subject="1").emg.values.T
    assert (case == recorded).all(axis=1).tolist() == [True, False, True, True]


def test_decisions_found_by_label_give_the_stored_score(store):
    labels = {"subject": "2", "method": "tvk", "contaminant": "motion", "case": 3, "fold": 1}
    decided = store.artifact("classify", **labels).load()
    right = (decided.decision == decided.gesture)[decided.trial >= 0]
    scores = store.scores().set_index([*labels, "metric"]).value
    assert scores[*labels.values(), "accuracy"] == pytest.approx(float(right.mean()))
    assert store.artifact("score", **labels).confusion.sum() == len(right)


@pytest.mark.parametrize(
    ("stage", "labels", "message"),
    [
        ("features", {}, "Add subject=, one of: 1, 2"),
        ("reconstruct", {"subject": "1"}, "Add method=, one of: tvk, tvarma"),
        ("featurs", {"subject": "1"}, "Did you mean 'features'"),
        ("features", {"subject": "1", "contaminant": "mains", "case": 99}, "Unknown case 99"),
        ("detect", {"subject": "1", "fold": 7}, "Unknown fold 7"),
    ],
)
def test_an_unclear_query_says_what_to_add(store, stage, labels, message):
    with pytest.raises(InputError, match=message):
        store.artifact(stage, **labels)


def test_timings_cover_each_method_and_grow_with_its_stages(store):
    timings = store.timings().set_index(["subject", "fold", "method"])
    assert len(timings) == 2 * 2 * 3 and (timings.decision_ms > 0).all()
    assert timings.fit_s["1", 0, "tvk"] > timings.fit_s["1", 0, "clean"]
