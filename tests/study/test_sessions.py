from dataclasses import replace

import pytest

from myoguard import InputError
from myoguard.flows.planning import plan_run
from myoguard.storage.recordings.sessions import recorded_time, session_order

PLAIN = ("methods=htd-lda", "contamination.contaminants=[]")


@pytest.fixture
def with_sessions(tmp_path, store_of, small_subject):
    """A store with a recording for each named session, begun at the given time if there is one."""

    def make(**started):
        recordings = [
            replace(
                small_subject("1", seed=seed, repetitions=2),
                session=name,
                notes={"started": time} if time else {},
            )
            for seed, (name, time) in enumerate(started.items())
        ]
        return store_of(tmp_path / "store", recordings)

    return make


def sides(store, *overrides):
    """The sessions that train and that test in the first fold, and what the user is told."""
    run = plan_run("virtual-sensor", store.url, "small", overrides=[*PLAIN, *overrides])
    (plan,) = run.steps
    subject = plan.subject
    names = [
        {subject.sessions[code] for code in subject.session[side]} for side in plan.folds[0][:2]
    ]
    return *names, " ".join(run.remarks)


@pytest.mark.parametrize("split", ["sessions", "chronological"])
@pytest.mark.parametrize(("first", "second"), [("pre", "post"), ("train", "test")])
def test_the_earlier_session_trains_and_the_run_says_so(with_sessions, split, first, second):
    train, test, said = sides(with_sessions(**{second: None, first: None}), f"split={split}")
    assert (train, test) == ({first}, {second})
    assert f"training on {first} and testing on {second}" in said


def test_recorded_times_win_over_names(with_sessions):
    store = with_sessions(day1="2026-03-02T09:00:00+01:00", day2="2026-03-01T17:00:00")
    train, _, said = sides(store, "split=sessions")
    assert train == {"day2"} and "run day2, day1, against their names" in said
    assert store.recordings("small").session.values[0] == "day2"


@pytest.mark.parametrize(
    "needs_order",
    [
        ["split=sessions"],
        ["split=chronological"],
        ["score.epochs=session"],
        ["contamination.contaminants=fatigue", "contamination.span=subject"],
    ],
)
def test_names_without_an_order_are_asked_about_where_it_matters(with_sessions, needs_order):
    store = with_sessions(lab=None, home=None)
    with pytest.raises(InputError, match=r"names \(home, lab\).*`sessions`"):
        sides(store, *needs_order)
    assert sides(store, *needs_order, "sessions=lab,home")
    assert sides(store, "split=kfold")


def test_a_split_names_its_sessions(with_sessions, compute):
    store = with_sessions(lab=None, home=None, car=None)
    named = 'split={name="sessions", train=["lab"], test=["home"]}'
    assert sides(store, named)[:2] == ({"lab"}, {"home"})
    assert sides(store, "split=sessions", "split.train=lab")[:2] == ({"lab"}, {"home", "car"})
    assert sides(store, "split=sessions", "split.test=lab")[:2] == ({"home", "car"}, {"lab"})
    compute(store, *PLAIN, named, "score.epochs=session")
    assert store.artifact("score").session.values.tolist() == ["home"]
    with pytest.raises(InputError, match="Did you mean 'home'"):
        sides(store, "split=sessions", "split.train=hom")
    with pytest.raises(InputError, match="'lab' would both train and test"):
        sides(store, named, "split.test=lab,car")


@pytest.mark.parametrize(
    "names",
    [
        "2 10",
        "day2 Day10",
        "d1p3 d8p1",
        "2023-12-30 2024-01-02",
        "20231230 20240102",
        "01-02-2024 05-02-2024",
        "pre post1 post2",
        "before after",
    ],
)
def test_these_names_give_their_order(names):
    order = session_order({name: [] for name in reversed(names.split())})
    assert order == (names.split(), "their names")


@pytest.mark.parametrize(
    "names",
    [
        *("a b", "30-01-2024 02-02-2024", "300124 020224", "1 01", "pre1 post1 pre2", "pre day2"),
        *("0.5h 0.25h", "1-Jan-2024 15-Jan-2023", "1pm 12pm"),
    ],
)
def test_these_names_give_none(names):
    assert session_order({name: [] for name in names.split()}).source is None


def test_a_note_that_is_no_time_is_not_taken_for_one():
    assert recorded_time({"started": "after lunch"}) is None


def test_within_a_session_words_order_the_recordings_and_the_run_says_so(
    tmp_path, store_of, small_subject
):
    recordings = [
        replace(small_subject("1", seed=seed, repetitions=2), name=name)
        for seed, name in enumerate(["post.csv", "pre.csv"])
    ]
    store = store_of(tmp_path, recordings)
    assert [entry.name for entry in store.entries()] == ["pre.csv", "post.csv"]
    assert "pre.csv and post.csv hold the same" in sides(store, "split=chronological")[2]
