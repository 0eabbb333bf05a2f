import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from myoguard import Decoder, InputError
from myoguard.decoder import model_file

FIXTURES = Path(__file__).parents[1] / "fixtures" / "model-v1"


@pytest.mark.parametrize("method", ["guard", "htd-lda"])
def test_a_version_1_model_decides_as_it_did_when_it_was_written(method):
    with np.load(FIXTURES / "decisions.npz") as then:
        out = Decoder.load(FIXTURES / f"{method}.model").predict(then["signal"])
        assert out["gesture"].values.tolist() == then[f"{method}.gesture"].tolist()
        assert np.allclose(out["confidence"], then[f"{method}.confidence"], atol=1e-3)
        assert ((out["fault"] > 0.5) == (then[f"{method}.fault"] > 0.5)).all()


def test_a_version_2_model_keeps_its_best_guesses_and_is_saved_as_version_3(tmp_path):
    folder = FIXTURES.with_name("model-v2")
    decoder = Decoder.load(folder / "guard.model")
    decoder.save(tmp_path / "again")
    with np.load(folder / "decisions.npz") as then, np.load(tmp_path / "again") as saved:
        out = decoder.predict(then["signal"])
        clean = (then["end"] <= 500) | (then["end"] > 820)  # a channel is noisy in between
        assert out["end"].values.tolist() == then["end"].tolist()
        assert (out["gesture"] == then["gesture"])[clean].mean() >= 0.98
        assert Decoder.load(tmp_path / "again").predict(then["signal"]).identical(out)
        assert json.loads(saved["header"].tobytes())["format_version"] == 3


def test_a_version_3_model_decides_as_it_did_when_it_was_written():
    folder = FIXTURES.with_name("model-v3")
    decoder = Decoder.load(folder / "guard.model")
    assert (decoder.rest, decoder.unit, decoder.subject) == ("relax", "V", "simulated")
    with np.load(folder / "decisions.npz") as then:
        out = decoder.predict(then["signal"])
        for name in ("end", "gesture", "accepted", "unfamiliar", "reason", "trigger", "awake"):
            assert out[name].values.tolist() == then[name].tolist()
        for name in ("confidence", "fault", "intensity", "speed"):
            assert np.allclose(out[name], then[name], atol=1e-3)


def test_a_version_1_model_is_saved_again_as_it_was_and_gives_an_intensity(tmp_path):
    decoder = Decoder.load(FIXTURES / "guard.model")
    decoder.save(tmp_path / "again")
    with np.load(FIXTURES / "decisions.npz") as then:
        out = decoder.predict(then["signal"])
        assert Decoder.load(tmp_path / "again").predict(then["signal"]).identical(out)
    assert out["intensity"].min() == 0
    assert 0.5 < out["intensity"].max() < 2


def test_a_model_keeps_what_its_parameters_made_of_it(arm, tmp_path):
    trials, signal = [x[-500:] for x in arm.trials], arm.signal
    settings = {"classifier": {"parameters": {"hold_ms": 50}}}
    decoder = Decoder(rate=1000, settings=settings).fit(trials, arm.gestures)
    decoder.save(tmp_path / "model")
    with np.load(tmp_path / "model") as arrays:
        assert not [name for name in arrays if "parameters" in name]
    out = Decoder.load(tmp_path / "model").predict(signal)
    assert out.identical(decoder.predict(signal))
    assert not out.identical(Decoder(rate=1000).fit(trials, arm.gestures).predict(signal))


def rewritten(path, change):
    with np.load(FIXTURES / "guard.model", allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").tobytes())
    change(header, arrays)
    with path.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(format_version=4), "format 4.*up to 3.*Upgrade"),
        (lambda h, a: h.pop("rate_hz"), "damaged .rate_hz"),
        (lambda h, a: a.pop("fill"), "damaged.*fill"),
        (lambda h, a: a.update(fill=np.array([{}])), "damaged.*allow_pickle"),
        (lambda h, a: h["method"].update(classifier="my_lab.Net"), "import my_lab before"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused_with_the_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        Decoder.load(rewritten(tmp_path / "model", change))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: b"1,2\n3,4\n",
        lambda data: data[: len(data) // 2],
        lambda data: data[:20_000] + bytes([data[20_000] ^ 1]) + data[20_001:],
    ],
)
def test_a_damaged_file_is_an_error_that_names_it(tmp_path, damage):
    (tmp_path / "mine").write_bytes(damage((FIXTURES / "guard.model").read_bytes()))
    with pytest.raises(InputError, match="mine is not a myoguard model"):
        Decoder.load(tmp_path / "mine")


@pytest.mark.parametrize("version", [2, 3])
def test_an_array_that_is_read_and_too_short_is_damage(tmp_path, version):
    with np.load(FIXTURES.with_name(f"model-v{version}") / "guard.model") as archive:
        arrays = dict(archive)
    names = ["classifier.columns.floor", "classifier.scorer.lengths"]
    if version == 2:  # its detector is fitted again
        names += ["detector.channels.may_be_flat"]
    else:
        names += [name for name in arrays if name.startswith("detector.") and arrays[name].ndim]
    for name in names:
        np.savez(tmp_path / "mine.npz", **{**arrays, name: arrays[name][:-1]})
        with pytest.raises(InputError, match="is not a myoguard model, or is damaged"):
            Decoder.load(tmp_path / "mine.npz")


@pytest.mark.parametrize(
    ("version", "name", "value"),
    [
        (1, "classifier.columns.owners", 31),
        (1, "classifier.gaussians.covariance", np.nan),
        (1, "classifier.classes", 9),
        (1, "detector.gaussians.covariance", -5),
        (2, "classifier.memory.codes", 1000),
        (3, "classifier.memory.codes", -5),
    ],
)
def test_an_impossible_value_is_damage_before_any_decision(tmp_path, version, name, value):
    with np.load(FIXTURES.with_name(f"model-v{version}") / "guard.model") as archive:
        arrays = dict(archive)
    arrays[name].flat[0] = value
    np.savez(tmp_path / "mine.npz", **arrays)
    with pytest.raises(InputError, match="is not a myoguard model, or is damaged"):
        Decoder.load(tmp_path / "mine.npz")


@pytest.mark.parametrize(
    ("version", "name", "change"),
    [
        (1, "classifier.classes", lambda array: array.astype(float)),
        (1, "classifier.kernel.weights", lambda array: array[None]),
        (3, "fill", lambda array: array.astype("U3")),
    ],
)
def test_an_array_of_another_type_or_rank_is_damage(tmp_path, version, name, change):
    with np.load(FIXTURES.with_name(f"model-v{version}") / "guard.model") as archive:
        np.savez(tmp_path / "mine.npz", **{**archive, name: change(archive[name])})
    with pytest.raises(InputError, match="is not a myoguard model, or is damaged"):
        Decoder.load(tmp_path / "mine.npz")


def test_a_failed_save_leaves_the_older_model_alone(guard, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError("No space left on device")

    (tmp_path / "model").write_text("older")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        guard.save(tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [("terabytes", ""), ("zeros", "would unpack to"), ("gestures", "that its header lists")],
)
def test_a_file_that_overstates_or_understates_itself_is_refused(arm, tmp_path, change, cause):
    path = tmp_path / "model"
    Decoder("htd-lda", 1000).fit([x[:400] for x in arm.trials], arm.gestures).save(path)
    header, arrays = model_file.read(path)
    model_file.write(path, header.model_copy(update={"gestures": (0, 1)}), arrays)
    if change != "gestures":
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as z, z.open("x.npy", "w") as member:
            size = 10**13 if change == "terabytes" else 10**8
            declared = {"descr": "|u1", "fortran_order": False, "shape": (size,)}
            np.lib.format.write_array_header_1_0(member, declared)
            member.write(bytes(size * (change == "zeros")))
    with pytest.raises(InputError, match=f"is damaged .*{cause}"):
        Decoder.load(path)
