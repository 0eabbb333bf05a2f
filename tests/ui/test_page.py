"""The page in headless Chromium, with the simulated arm."""

import io
import re
import zipfile

import numpy as np
import pytest
from matplotlib.image import imsave

from myoguard import Decoder
from myoguard.datasets.sources.base import SampleBlock

# At eight times real time a cue is gone too soon to be polled for, so the page keeps a list.
NOTE_WHAT_IS_SHOWN = """() => {
  window.shown = new Set();
  const places = [".holding .cue-word", ".moving #gesture", "#distrusted.bad", ".cue img[src]"];
  new MutationObserver(() => {
    for (const place of places) {
      const found = document.querySelector(place);
      if (found?.checkVisibility()) shown.add(`${place}: ${found.textContent}`);
    }
  }).observe(document.body, { subtree: true, childList: true, attributes: true });
}"""


@pytest.fixture
def open_tab(chromium):
    """Opens a URL. In the end no tab may have logged anything, or have asked another address."""
    context, trouble = chromium.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(120_000)

    def open_url(url):
        def note_if_outside(request):
            if not re.sub("^ws", "http", request.url).startswith(url.partition("#")[0]):
                trouble.append(request.url)

        page = context.new_page()
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: trouble.append(dialog.message))
        page.on("request", note_if_outside)
        page.on("websocket", note_if_outside)
        page.goto(url)
        return page

    yield open_url
    context.close()
    assert trouble == []


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def see(page, text):
    page.get_by_text(text).locator("visible=true").first.wait_for()


def choose_file(page, button, file):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(file)


def fill(page, form, **values):
    for name, value in values.items():
        page.fill(f"#{form} [name={name}]", str(value))


def picture():
    data = io.BytesIO()
    imsave(data, np.eye(4), format="png")
    return {"name": "hand.png", "mimeType": "image/png", "buffer": data.getvalue()}


def test_all_four_steps_with_a_gesture_named_script(serve, open_tab, until, tmp_path):
    page_state, url = serve("sim:?channels=8&rate=1000&speed=8&seed=1")
    page = open_tab(url)
    scripts = page.locator("script").count()

    def was_shown(text):
        until(lambda: page.evaluate("text => shown.has(text)", text))

    see(page, "Every channel is good")
    assert page.locator("#fit-traces .lane").count() == page.locator("#fit-arm .pad").count() == 8
    inked = "lane => lane.getContext('2d').getImageData(0, 0, 600, 48).data.some(Boolean)"
    assert page.locator("#fit-traces canvas").last.evaluate(inked)
    page.get_by_label("Wearer").fill("<b>Zoë</b>")

    page.get_by_role("link", name="2 Calibrate").click()
    fill(page, "calibrate-form", gestures="<script>, open, pinch", hold_s=1.5, rest_s=1.5)
    fill(page, "calibrate-form", repetitions=2)
    choose_file(page, "<script>", picture())
    press(page, "Start calibration")
    see(page, "to go")
    page.reload()
    page.evaluate(NOTE_WHAT_IS_SHOWN)
    page.locator("#confusion tbody").wait_for()
    assert "<script>" in page.locator("#confusion tbody th").all_inner_texts()
    press(page, "Redo <script>, repetition 2")
    page.locator("#trials [title=Redone]").wait_for()
    page.locator("#confusion tbody").wait_for()
    was_shown(".holding .cue-word: <script>")
    was_shown(".cue img[src]: ")

    page.keyboard.press("3")
    was_shown(".moving #gesture: <script>")
    page.select_option("#rehearse [name=channel]", label="3")
    page.select_option("#rehearse [name=kind]", label="broken lead")
    press(page, "Spoil the channel")
    see(page, "Simulated: broken lead on 3")
    was_shown("#distrusted.bad: ✕ Channel 3 distrusted")
    press(page, "End rehearsal")
    for degrees in (45, 90):
        press(page, "Turn the band by 45°")
        see(page, f"Simulated: band turned {degrees}°")
    page.locator("#unfamiliar").get_by_role("button", name="Adapt").click()
    see(page, "adapted 1 time")
    with page.expect_download() as download:
        page.get_by_role("link", name="Save").click()
    download.value.save_as(tmp_path / "saved.model")
    assert Decoder.load(tmp_path / "saved.model").gestures == ("<script>", "open", "pinch", "rest")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as C").click()
    assert "myoguard/src/myoguard.h" in zipfile.ZipFile(download.value.path()).namelist()
    page.locator("#left-finger[transform]").wait_for(state="attached")
    page.locator("#model .go-back").select_option(index=1)
    until(lambda: not page_state.model.adaptations)
    choose_file(page, "Load", tmp_path / "saved.model")
    see(page, "Loaded from saved.model")

    press(page, "Record this use")
    page.keyboard.press("4")
    press(page, "Stop recording")
    see(page, "with its decisions")
    until(lambda: not page_state.jobs.labels)
    fill(page, "test-form", repetitions=1, rest_s=2)
    page.keyboard.press("Enter")
    see(page, "Completion rate")
    test = page_state.store.decisions("fittings", subject="<b>Zoë</b>")
    assert sorted(test.prompted.values) == ["<script>", "open", "pinch"]
    assert test.completed.any() and test.simulated
    rate, _, completion = page.locator("#figures dd").all_inner_texts()
    assert rate == f"{test.completed.values.mean():.0%}"
    assert float(completion[:-2]) == pytest.approx(np.nanmean(test.completion_s), abs=0.0051)
    assert page.locator("script").count() == scripts and not page.locator("main b").count()
    entries = page_state.store.entries("fittings")
    assert [entry.name.partition("-")[0] for entry in entries] == [
        "capture",
        "redo",
        "live",
        "motion",
    ]
    assert not any(entry.notes["lost_samples"] for entry in entries)
    press(page, "Start test")
    page.locator("#history circle").nth(1).wait_for()


def test_a_click_on_start_records_under_the_typed_name_or_not_at_all(serve, open_tab, until):
    page_state, url = serve("sim:?channels=4&rate=500&speed=8")
    page = open_tab(f"{url}#calibrate")
    fill(page, "calibrate-form", gestures="fist", repetitions=1)
    page.get_by_label("Wearer").fill("ann")
    press(page, "Start calibration")
    see(page, "Trained")
    page.get_by_label("Wearer").fill("x" * 41)
    for _ in range(2):
        page.get_by_role("button", name="Start calibration").click(delay=150)
        see(page, "41 characters")
    page.get_by_label("Wearer").fill("bob")
    page.get_by_role("button", name="Start calibration").click(delay=150)
    until(lambda: page_state.model and "bob" in page_state.model.origin)
    assert [entry.subject for entry in page_state.store.entries("fittings")] == ["ann", "bob"]

    page.get_by_role("link", name="3 Use").click()
    until(lambda: not page_state.jobs.labels)
    page.get_by_role("button", name="Adapt", exact=True).last.dblclick(delay=100)
    assert "stopped" not in until(lambda: not page_state.activities and page_state.notice).text
    cut = {**picture(), "buffer": picture()["buffer"][:-30]}
    page.keyboard.press("2")
    choose_file(page, "rest", cut)
    see(page, "or it is damaged")


def test_two_tabs_share_a_calibration_by_keyboard_and_show_a_lost_device(serve, open_tab):
    page_state, url = serve("sim:?channels=64&rate=200")
    first = open_tab(url)
    first.locator("#fit-traces .lane").nth(63).wait_for()
    first.set_viewport_size({"width": 820, "height": 1180})
    first.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    lane = first.locator("#fit-traces .lane").last.bounding_box()
    assert lane["height"] > 20 and lane["x"] + lane["width"] < 820 and lane["y"] < 1180

    first.keyboard.press("2")
    see(first, "New calibration")
    first.keyboard.press("Tab")
    first.keyboard.type("fist, fist\n")
    see(first, "repeated name")
    first.keyboard.type("ed\n")
    second = open_tab(url)
    see(second, "Next: fist")

    source = page_state.connection.feed.source
    working, source.read = source.read, lambda wait_s: SampleBlock(working(wait_s).samples[:0])
    see(second, "No samples are arriving")
    source.read = working
    second.locator("#alarm").wait_for(state="hidden")
    second.keyboard.press("Escape")
    see(first, "New calibration")

    first.set_viewport_size({"width": 820, "height": 400})
    first.evaluate("scrollTo(0, document.body.scrollHeight)")
    page_state.disconnect()
    see(first, "The source has ended")
    assert first.evaluate("scrollY") > 0 and first.locator("#alarm").bounding_box()["y"] >= 0
