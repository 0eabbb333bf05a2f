import pytest

from myoguard.datasets.clocks.start_times import from_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2025/1/2 16:42", "2025-01-02T16:42:00"),
        ("1/23/2025 12:05:00 AM", "2025-01-23T00:05:00"),
        ("23/01/2025 4:05:00 PM", "2025-01-23T16:05:00"),
        ("02.01.2025 09:00:00,5", "2025-01-02T09:00:00.500000"),
        ("01/02/2025 09:00:00", None),
        ("2025-13-40 09:00", None),
        ("1970-01-01 00:03:12", None),
        ("2000-01-01 00:00:00", None),
    ],
)
def test_only_a_real_date_with_one_reading_is_a_start(text, expected):
    found = from_text(text)
    assert (found and found.isoformat()) == expected
