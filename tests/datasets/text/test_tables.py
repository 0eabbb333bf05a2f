import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myoguard.core.errors import InputError
from myoguard.datasets import limits, spool
from myoguard.datasets.readers import read_file
from myoguard.datasets.text import body

SIGNAL = np.random.default_rng(0).normal(size=(120, 3)).round(4)
TIME = np.arange(len(SIGNAL)) / 1000


def rows(values, separator=",", decimal=".", form="%g"):
    lines = (separator.join((form % x).replace(".", decimal) for x in row) for row in values)
    return "".join(f"{line}\n" for line in lines)


PLAIN = rows(SIGNAL)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "S3.csv"

    def run(content, rate_hz=1000, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, rate_hz=rate_hz, **options)

    return run


@settings(max_examples=120)
@given(
    seed=st.integers(0, 99),
    channels=st.integers(2, 6),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Séance 4\n", "# exported 2024-05-12\n\n", "\n\n"]),
    header=st.sampled_from(["none", "names", "units"]),
    trailing=st.booleans(),
    quoted=st.booleans(),
    ending=st.sampled_from(["", "\n", "\n\n\n"]),
    gap=st.sampled_from([None, "", "NaN", "n/a"]),
)
def test_any_way_of_saving_a_table_gives_its_values(
    read, seed, channels, dialect, encoding, line_end, title, header, trailing, quoted, ending, gap
):
    generator = np.random.default_rng(seed)
    values = generator.normal(size=(30, channels)) * 10.0 ** generator.integers(-12, 6)
    separator, decimal = dialect
    table = [[repr(x).replace(".", decimal) for x in row] for row in values.tolist()]
    if gap is not None:
        row, column = generator.integers(values.shape)
        table[row][column], values[row, column] = gap, np.nan
    names = [f"Muskel ü{number}" for number in range(channels)]
    table = {"none": [], "names": [names], "units": [names, ["µV"] * channels]}[header] + table
    lines = [separator.join(f'"{c}"' if quoted else c for c in row) for row in table]
    text = title + "\n".join(line + separator * trailing for line in lines) + ending
    recording = read(text.replace("\n", line_end).encode(encoding))
    np.testing.assert_array_equal(recording.samples[:], values)
    assert (list(recording.channels) == names) == (header != "none")
    assert recording.unit == ("µV" if header == "units" else "")


@settings(max_examples=100)
@given(st.text('0123456789,;.\t \n"-eNa#%:', max_size=80))
def test_garbage_is_read_or_refused_but_never_crashes(read, text):
    try:
        recording = read(text)
    except InputError as error:
        assert "S3.csv" in str(error)
    else:
        assert recording.samples[:].shape == (recording.samples.shape[0], len(recording.channels))


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n" + rows(np.c_[np.arange(120), SIGNAL]),
        "time,1,2,3\n" + rows(np.c_[TIME, SIGNAL]),
        '"a","b","c"\n' + "".join(f'"{n}",{line}\n' for n, line in enumerate(PLAIN.split(), 1)),
        "Subject,3,left\nAge,41\na,b,c\n" + PLAIN,
        "TS,x,sample\n" + PLAIN,
        "sep=;\n" + rows(SIGNAL, ";"),
        "# a b c\n" + rows(SIGNAL, "   ", form="%.18e"),
        rows(SIGNAL, " ", ","),
        rows(SIGNAL, ",", ",", '"%g"'),
        PLAIN.replace("\n", "\r\r\n"),
        rows(SIGNAL[:9]) + "\n" + rows(SIGNAL[9:]) + ",,\nEnd of file\n",
        "t,a,b,c\n" + rows(np.c_[TIME, SIGNAL][:9]) + ",,,\n" + rows(np.c_[TIME, SIGNAL][9:]),
        "Sample,Biceps,Extensor index,Add Mag,AccX,FORCE (N)\n"
        + rows(np.c_[TIME * 1000, SIGNAL, SIGNAL[:, :2]]),
    ],
    ids=lambda text: repr(text[:16]),
)
def test_titles_spacing_and_other_columns_leave_the_samples_alone(read, text):
    np.testing.assert_array_equal(read(text).samples[:], SIGNAL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "0.1,0.2\n" + PLAIN, "line 121: 2 columns, but the table has 3"),
        (PLAIN + "1,2,3,4\n" + PLAIN, "line 121: 4 columns"),
        ("a,b,c\n" + PLAIN + "a,b,c\n" + PLAIN, "line 122: 'a,b,c' is text among the samples"),
        ("#DIV/0!,0.2,0.3\n" + PLAIN, "line 1, column 1: '#DIV/0!' is not a number"),
        (rows(SIGNAL, ";") * 3 + "0,5;0,5;0,5\n", "line 361, column 1: '0,5' is not a number"),
        (rows(SIGNAL, ",", ",", "%.3f"), "both separators and decimal marks"),
        ("512,3\n498,1\n507,4\n", "one number with a decimal comma or two columns"),
        ("a;b\n" + "1.312;4\n987;5\n" * 9, "decimals or thousands"),
        (rows(SIGNAL.T), "each row seems to be a channel"),
        ("a,b,c\n", "no table of samples"),
        ("1," * limits.MAX_LINE_CHARACTERS, "line 1: longer than the limit"),
        (("1," * limits.MAX_COLUMNS + "1\n") * 2, "but the limit is 4096"),
    ],
    ids=lambda text: repr(text[:16]),
)
def test_what_could_be_misread_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_one_column_with_decimal_commas_is_one_channel(read):
    column = SIGNAL[:, :1]
    np.testing.assert_array_equal(read(rows(column, decimal=",")).samples[:], column)
    assert read("512,3\n498,1\n", decimal=",").samples[:].tolist() == [[512.3], [498.1]]
    assert read("512,3\n498,1\n", decimal=".").samples[:].tolist() == [[512, 3], [498, 1]]


@pytest.mark.parametrize("text", ["emg\n0.5\n\n0.7\n0.1\n", "a,b\n0.5,1\n,\n0.7,2\n0.1,0\n"])
def test_an_empty_row_that_may_be_a_sample_is_a_reported_gap(read, text):
    recording = read(text)
    np.testing.assert_array_equal(recording.samples[:][:, 0], [0.5, np.nan, 0.7, 0.1])
    assert "line 3 is an empty row" in recording.notes["warnings"][0]


def test_a_file_read_in_pieces_and_spooled_to_disk_keeps_values_and_line_numbers(read, monkeypatch):
    monkeypatch.setattr(body, "_PIECE_CHARACTERS", 200)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 500)
    values = np.vstack([(SIGNAL * 100).round(), SIGNAL])
    samples = read(rows(values)).samples
    np.testing.assert_array_equal(samples[:], values)
    np.testing.assert_array_equal(samples[101:177], values[101:177])
    with pytest.raises(InputError, match="line 241, column 2"):
        read(rows(values) + "1,x,3\n")


def test_another_code_page_is_named_and_can_be_chosen(read):
    content = ("mięsień,b,c\n" + PLAIN).encode("cp1250")
    assert "--encoding" in read(content).notes["warnings"][0]
    assert read(content, encoding="cp1250").channels[0] == "mięsień"


def test_decimal_commas_are_found_behind_a_long_flat_start(read):
    column = np.r_[np.full(600, 131.5127), SIGNAL[:, 0]][:, None]
    recording = read(rows(column, decimal=",", form="%.7g"))
    np.testing.assert_array_equal(recording.samples[:], column)
    assert "--decimal" in recording.notes["guesses"][0]
    with pytest.raises(InputError, match="--decimal"):
        read("131,5127\n" * 600)


@pytest.mark.parametrize("title", ["a (M V)", "a [ mV ]", "a_m_v"])
def test_millivolts_are_millivolts_however_spaced(read, title):
    assert read(f"{title}\n" + rows(SIGNAL[:, :1])).unit == "mV"


@pytest.mark.parametrize("header", ["a,b,c,comment\n", "a,b,c\n"])
def test_a_comment_at_the_end_of_some_rows_is_no_column_of_samples(read, header):
    text = header + rows(SIGNAL[:50]) + rows(SIGNAL[50:]).replace("\n", ",# squeeze\n", 1)
    np.testing.assert_array_equal(read(text).samples[:], SIGNAL)


def test_only_a_short_last_line_is_called_cut_short(read):
    assert "cut short" in read(PLAIN + "1,2").notes["warnings"][0]
    with pytest.raises(InputError, match="Complete or delete the line"):
        read(PLAIN + "1,2\n" + PLAIN)


@pytest.mark.parametrize("piece_characters", [200, 10**6])
def test_odd_lines_become_counted_gaps_that_start_no_repetition(
    read, monkeypatch, piece_characters
):
    monkeypatch.setattr(body, "_PIECE_CHARACTERS", piece_characters)
    lines = rows(np.c_[SIGNAL, np.repeat([1, 2], 60)]).splitlines()
    lines[10], lines[20], lines[70] = "0.5,1", "Reset!", "0.1,\x00?,0.3,2"
    lines[90:92] = [lines[90] + lines[91]]
    recording = read("\n".join([*lines, "End"]), bad_lines_as_gaps=True)
    expected = SIGNAL.copy()
    expected[[10, 20, 70, 90, 91]] = np.nan
    np.testing.assert_array_equal(recording.samples[:], expected)
    assert recording.trials == ((0, 60, 1, 1), (60, 120, 2, 1))
    assert any("4 line(s) that cannot be read became 5" in w for w in recording.notes["warnings"])


def test_a_file_of_many_odd_lines_is_refused_all_the_same(read):
    with pytest.raises(InputError, match="too many for stray ones"):
        read(PLAIN * 3 + "1,2\n" * 200, bad_lines_as_gaps=True)


def test_rows_of_several_samples_are_unpacked_with_their_label(read):
    recording = read(rows(np.c_[SIGNAL.reshape(30, 12), np.full(30, 2)]), samples_per_row=4)
    np.testing.assert_array_equal(recording.samples[:], SIGNAL)
    assert recording.trials == ((0, 120, 2, 1),)


@pytest.mark.parametrize("form", ["({:.2f})", "{:.2f}-", "{:.2f} mV"])
def test_a_channel_of_formatted_numbers_is_refused_and_not_left_out(read, form):
    text = "a,b\n" + "".join(f"{a},{form.format(abs(b))}\n" for a, b, _ in SIGNAL)
    with pytest.raises(InputError, match="line 2, column b"):
        read(text)


def test_a_time_column_of_words_gives_no_rate(read_content):
    text = "Time [s],emg\n" + "".join(f"{n / 500} s,{x}\n" for n, x in enumerate(SIGNAL[:, 0]))
    with pytest.raises(InputError, match="--rate"):
        read_content(text)
