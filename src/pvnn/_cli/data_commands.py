"""The commands that bring data in: inspect, read, download."""

import datetime
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pvnn._cli.arguments import (
    DATASET,
    Commands,
    command,
    file_options,
    names,
    refuse_overwriting,
    site,
)
from pvnn._core import console

_OWN_OPTIONS = {"nasa-power": {"temporal"}, "open-meteo": {"lead", "model", "tilt", "azimuth"}}
_TERMS = (
    "From Open-Meteo, --start and --end fetch past runs to fit on; without them it fetches the "
    "current run. Its free service is for non-commercial use, and its data are CC BY 4.0."
)


def declare(commands: Commands) -> None:
    sub = command(commands, inspect, "say what files hold, and print a dataset file to start from")
    file_options(sub)

    sub = command(commands, read, "write the canonical table, before quality filtering")
    sub.add_argument("dataset", nargs="+", metavar="DATASET", help=DATASET)
    sub.add_argument("--out", type=Path, required=True, metavar="TABLE", help=".csv or .parquet")
    sub.add_argument(
        "--watched", type=Path, metavar="DIR", help="note each table below it that no source reads"
    )
    sub.add_argument(
        "--digest", type=Path, metavar="FILE", help="write a digest of the files that were read"
    )
    devices = sub.add_mutually_exclusive_group()
    devices.add_argument("--by-device", action="store_true", help="keep a `device` column")
    devices.add_argument("--device", metavar="NAME", help="one device in place of the whole plant")

    text = "fetch NASA POWER's weather or Open-Meteo's forecasts for a place"
    sub = command(commands, download, text, _TERMS)
    sub.add_argument("--source", default="nasa-power", choices=list(_OWN_OPTIONS))
    sub.add_argument("--site", type=site, required=True, metavar="LAT,LON")
    for end in ("--start", "--end"):
        sub.add_argument(end, type=datetime.date.fromisoformat, metavar="YYYY-MM-DD")
    sub.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="added to, if it exists"
    )
    sub.add_argument("--parameters", type=names, metavar="A,B", help="the service's own names")
    sub.add_argument("--url", help="another server with the service's interface")
    rates = ["hourly", "daily", "monthly", "climatology"]
    sub.add_argument("--temporal", choices=rates, help="NASA POWER's rate; hourly by default")
    sub.add_argument("--lead", help="Open-Meteo: how old each run must be; 24h by default")
    sub.add_argument("--model", help="Open-Meteo: the weather model, such as ecmwf_ifs025")
    sub.add_argument(
        "--tilt", type=float, help="Open-Meteo: the array's, for its plane's irradiance"
    )
    sub.add_argument("--azimuth", type=float, help="Open-Meteo: the array's; 180 faces south")


def inspect(options: Namespace) -> None:
    from pvnn._core.table import Site
    from pvnn._readers import inspect_files

    place = Site(*options.site) if options.site else None
    print(
        inspect_files(
            options.files, timezone=options.timezone, site=place, label=options.label
        ).rstrip()
    )


def read(options: Namespace) -> None:
    from pvnn._core.resources import dataset_path
    from pvnn._core.table import save_table
    from pvnn._readers import table_of, unread_files, unread_notes

    with console.working("reading"):
        table = table_of(options.dataset, by_device=options.by_device, device=options.device)
        if options.watched:
            unread = unread_files(dataset_path(options.dataset[0]), options.watched)
            table = replace(table, notes=(*unread_notes(unread), *table.notes))
        refuse_overwriting(options)
        save_table(table, options.out)
        if options.digest:
            _write_digest(options.dataset, options.digest)
    console.say_notes(table.notes)
    console.say(f"{options.out}: {len(table.frame):,} rows of {', '.join(table.variables)}")


def _write_digest(dataset: list[str], path: Path) -> None:
    """A weather forecast's newest run may change the files, and yet not the table."""
    from pvnn._core.files import digest_of, file_digest, write_json
    from pvnn._core.resources import dataset_path
    from pvnn._readers.dataset.assembly import data_files, dataset_files
    from pvnn._readers.finding import is_dataset_file

    paths = [dataset_path(name) for name in dataset]
    files = dataset_files(paths[0]) if is_dataset_file(paths[0]) else data_files(paths)
    write_json(path, digest_of([file_digest(file) for file in files]))


def download(options: Namespace) -> None:
    from pvnn._core.errors import PvnnError
    from pvnn._readers import download_open_meteo, download_power

    flags = ("temporal", "lead", "model", "tilt", "azimuth", "parameters", "url")
    chosen = {name: value for name in flags if (value := getattr(options, name)) or value == 0}
    for source, own in _OWN_OPTIONS.items():
        if source != options.source and (wrong := own & set(chosen)):
            raise PvnnError(f"--{min(wrong)} needs --source {source}")
    if options.source == "nasa-power" and not (options.start and options.end):
        raise PvnnError("NASA POWER needs a period; give --start and --end")
    fetch = download_power if options.source == "nasa-power" else download_open_meteo
    latitude, longitude = options.site[:2]
    period = (options.start, options.end)
    files = fetch(latitude, longitude, *period, options.out, progress=console.say, **chosen)
    console.say(f"{options.out}: wrote {', '.join(file.name for file in files)}")
