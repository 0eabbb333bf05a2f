"""`myoguard train`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from myoguard.cli.options import DatasetOption, StoreOption
from myoguard.cli.plugin_option import PluginOption, load_plugins
from myoguard.cli.reading import print_warnings, printable
from myoguard.core.errors import InputError, unknown


def train(
    store: StoreOption,
    dataset: DatasetOption,
    subject: Annotated[str, typer.Option("--subject", metavar="ID", help="Whose trials to use.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")
    ],
    method: Annotated[
        str, typer.Option("--method", metavar="NAME", help="One that decides window by window.")
    ] = "guard",
    sessions: Annotated[
        str | None,
        typer.Option("--sessions", metavar="LIST", help="Only these, separated by commas."),
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(metavar="PRESET|FILE.toml", help="Take the method as this study defines it."),
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            "--layout", metavar="LAYOUT", help="ring (the default), rings:2x8, grid:4x16 or none."
        ),
    ] = None,
    rest: Annotated[
        str | None,
        typer.Option("--rest", metavar="NAME", help="The gesture that does not move the hand."),
    ] = None,
    brief: Annotated[
        bool, typer.Option("--brief", help="Each trial holds one short gesture, with rest around.")
    ] = False,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A label of activity to ignore. May be repeated."),
    ] = None,
    wake: Annotated[
        str | None, typer.Option(metavar="NAME", help="The label of the wake gesture.")
    ] = None,
    sleep: Annotated[
        float | None, typer.Option(metavar="S", help="Sleep after this long without a command.")
    ] = None,
    add_to: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Teach this model the new gestures and the activity."),
    ] = None,
    plugin: PluginOption = None,
) -> None:
    """Calibrate a decoder on a subject's labelled trials."""
    from myoguard.decoder import Decoder, files, model_file
    from myoguard.decoder.roles import Roles
    from myoguard.storage.store import open_store

    model_file.refuse_other_file(output)
    if add_to and (method, study, layout, rest, sleep) != ("guard", None, None, None, None):
        raise InputError(
            "--add-to keeps the model's own settings. Drop --method, --study, --layout, --rest "
            "and --sleep."
        )
    load_plugins(plugin)
    defined, roles = None, Roles(brief, ignore or (), wake, sleep)
    if study is not None:
        from myoguard.flows.study_files import load_study

        checked = load_study(study)
        if method not in checked.methods:
            raise unknown(f"method of {study}:", method, checked.methods)
        defined = checked.methods[method]
        if checked.plugins:
            print_warnings(["A model does not hold plugins: give `live` and `predict` --plugin."])
        if checked.settings.sessions and sessions is None:
            print_warnings(["Training on every session, not the study's: --sessions chooses some."])
    chosen = None if sessions is None else [name.strip() for name in sessions.split(",")]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        person = files.trials_in(open_store(store), dataset, subject, chosen)
        if add_to:
            decoder = files.teach_on(person, Decoder.load(add_to), roles)
        else:
            decoder = files.train_on(person, method, defined, layout, rest, roles)
    print_warnings(dict.fromkeys(str(each.message) for each in caught))
    decoder.save(output)
    summary = (
        f"Wrote {output}: {decoder.method_name}, {len(decoder.gestures)} "
        f"{'short ' if decoder.brief else ''}gestures, "
        f"{len(decoder.channels)} channels at {decoder.rate:g} Hz."
    )
    if ignored := roles.with_cued(person).ignore:
        summary += f" It ignores {', '.join(ignored)}."
    if decoder.wakes:
        summary += " It is asleep until the wake gesture."
    print(printable(summary), file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(train)
