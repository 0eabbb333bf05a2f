import numpy as np
import pandas as pd
import pytest

from myoguard.core.errors import InputError


@pytest.fixture
def read(read_content):
    def run(columns, **options):
        return read_content(pd.DataFrame(columns).to_csv(index=False), rate_hz=1000, **options)

    return run


@pytest.mark.parametrize("title", ["age", "weight", "year", "fs", "arm"])
def test_a_fact_that_stands_in_every_row_is_no_channel(made, read, title):
    assert read({"ch1": made.emg[:, 0], "ch2": made.emg[:, 1], title: 24}).channels == (
        "ch1",
        "ch2",
    )


@pytest.mark.parametrize("titles", [("Biceps", "Deltoid", "Triceps"), ("Arm 1", "Arm 2", "Leg 1")])
def test_a_dead_electrode_with_a_muscles_name_stays_a_channel(made, read, titles):
    assert read(dict(zip(titles, [*made.emg.T, 0], strict=True))).channels == titles


def test_the_medial_head_of_a_muscle_is_no_unit(made, read):
    titles = ("Gastrocnemius (MG)", "Vastus (M)")
    assert read(dict(zip(titles, made.emg.T, strict=True))).channels == titles


def test_an_envelope_beside_its_raw_signal_is_warned_of_and_not_checked(made, read):
    columns = {"EMG_raw": made.emg[:, 0], "EMG_envelope": abs(made.emg[:, 0])}
    assert "EMG_envelope" in read(columns).notes["warnings"][0]
    assert read(columns, without_doubtful=True).channels == ("EMG_raw",)
    del columns["EMG_raw"]
    assert read(columns, without_doubtful=True).channels == ("EMG_envelope",)


@pytest.mark.parametrize(("title", "values"), [("channel", [1, 2]), ("Muscle", ["FCR", "ECR"])])
def test_rows_that_take_turns_among_the_channels_are_refused(made, read, title, values):
    with pytest.raises(InputError, match=f"take turns among the 2 values of {title}"):
        read({title: np.tile(values, 240), "value": made.emg.ravel()})


def test_a_signal_called_sensor_is_not_taken_for_a_channels_name(made, read):
    assert read({"sensor": made.counts[:, 0] // 20}).channels == ("sensor",)


def test_an_odd_line_does_not_turn_missing_labels_into_a_gesture(made, read_content):
    text = "emg,label\n" + "".join(
        f"{x},{['None', 'fist'][n // 120]}\n" for n, x in enumerate(made.emg[:, 0])
    )
    for each in (text, text + "# the end\n"):
        assert read_content(each, rate_hz=1000).trials == ((120, 240, "fist", 1),)
