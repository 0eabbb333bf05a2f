"""The README, the tutorial and the examples do what they say."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="the manual's commands are bash")


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run(folder, language, code):
    program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*program, code],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


def test_the_readmes_demo_is_quiet_and_its_code_and_the_examples_run(folder):
    (_, commands), *others = blocks(ROOT / "README.md")
    assert [line.split("#")[0].strip() for line in commands.splitlines()] == [
        "make ui",
        "make demo",
        "make test",
    ]
    recipe = re.search(r"^demo:.*\n\t@\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.M)[1]
    demo = run(folder, "sh", recipe)
    assert all(
        line.startswith(("Simulating", "Estimate")) or "% done" in line
        for line in demo.stderr.splitlines()
    )
    assert "simulated subjects" in demo.stdout and "\nguard " in demo.stdout
    assert Path(demo.stdout.splitlines()[-1].removeprefix("Report: ")).is_file()
    for block in others:
        run(folder, *block)
    queried = run(folder, "sh", "python examples/query_artifacts.py demo.zarr").stdout
    assert re.search(r"guard distrusts:.*'8': 0\.0.*'9': (0\.9|1\.0)", queried)
    streamed = run(folder, "sh", "python examples/use_decoder.py").stdout
    assert "distrusted channels []" in streamed and "distrusted channels [4]" in streamed


def test_the_tutorial_leads_from_files_to_decisions(folder):
    for block in blocks(ROOT / "docs/tutorial.md"):
        run(folder, *block)
    scores = pd.read_csv(folder / "scores.csv").query("metric == 'accuracy' and case > 0")
    means = scores.groupby("method").value.mean()
    assert means["guard"] > means["htd-lda"]
    assert pd.read_csv(folder / "decisions.csv").gesture.mode()[0] == "fist"


@pytest.mark.parametrize(
    ("page", "printed"),
    [("devices.md", '"gesture": "open"'), ("export.md", "passed: "), ("plugins.md", "stopped")],
)
def test_a_pages_first_commands_run(folder, page, printed):
    if page == "export.md" and not (shutil.which("cc") and shutil.which("make")):
        pytest.skip("no cc and make on PATH")
    assert printed in run(folder, *blocks(ROOT / "docs" / page)[0]).stdout


def test_the_settings_page_is_what_the_schema_says():
    # In a process of its own, as other tests register parts.
    code = (
        "import runpy; print(ascii(list(runpy.run_path('tools/settings_reference.py')['lines']())))"
    )
    lines = ast.literal_eval(run(ROOT, "python", code).stdout)
    assert "\n".join(lines) + "\n" == (ROOT / "docs/settings.md").read_text("utf-8")


def test_the_python_reference_is_what_the_docstrings_say():
    written = runpy.run_path(str(ROOT / "tools/api_reference.py"))["page"]()
    assert (ROOT / "docs/api.md").read_text("utf-8") == written, "Run tools/api_reference.py."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
