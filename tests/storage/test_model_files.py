"""The models that the page keeps, under `store verify` and `store rm`."""

from pathlib import Path

from myoguard.storage.model_files import find_models, keep_model


def keep(store, subject, session):
    return keep_model(store.files, b"weights", ("small", subject, session), "a test", {})


def test_verify_names_a_damaged_model(small_store, cli):
    model = keep(small_store, "1", "1")
    assert cli("store", "verify", "--store", small_store.url).status == 0
    Path(small_store.url, model.path).write_bytes(b"weight5")
    status, out, _ = cli("store", "verify", "--store", small_store.url)
    assert status == 1 and model.path in out


def test_rm_takes_a_session_or_a_subject_with_just_its_models(
    small_store, store_of, small_subject, cli
):
    store = store_of(small_store.url, [small_subject("1", session="2")])
    for labels in ("11", "12", "21"):
        keep(store, *labels)

    def left_after(*options):
        outcome = cli("store", "rm", "--store", store.url, "--dataset", "small", "--yes", *options)
        listings = store.entries(), find_models(store.files)
        recordings, models = ([each.subject + each.session for each in own] for own in listings)
        assert recordings == models and len(store.files.below("models")) == 2 * len(models)
        assert len(store.files.names("artifacts/recording")) == len(recordings)
        return outcome.err, recordings

    assert "goes with --subject" in left_after("--session", "1")[0]
    refusal, left = left_after("--subject", "1", "--session", "3")
    assert "Unknown session" in refusal and left == ["11", "12", "21"]
    assert left_after("--subject", "1", "--session", "1") == ("", ["12", "21"])
    assert left_after("--subject", "2") == ("", ["12"])
