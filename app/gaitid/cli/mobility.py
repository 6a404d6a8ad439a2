"""Count the steps in recordings, which needs no enrolment, or print a person's days of walking."""

from __future__ import annotations

import argparse
import datetime
import time
from collections.abc import Sequence

from gaitid.cli import common
from gaitid.context import Context
from gaitid.mobility.reading import as_csv, days_of
from gaitid.mobility.summing import date_at
from gaitid_models.core.errors import GaitidError
from gaitid_models.mobility.day import MobilityDay
from gaitid_models.mobility.gait import Gait

_COLUMNS = ("STEPS", "WALKING", "STEPS/MIN", "VARIABILITY", "SPEED", "STRIDE")
_RECENT_NOTICE_S = 30 * 86400


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*")
    days = parser.add_argument_group("for a person's days")
    days.add_argument("--person", metavar="NAME")
    days.add_argument("--since", type=_date, metavar="DATE", help="default: their first day")
    days.add_argument("--until", type=_date, metavar="DATE", help="the last day; default: today")
    action = days.add_mutually_exclusive_group()
    action.add_argument("--csv", action="store_true", help="print the days as CSV")
    action.add_argument("--off", action="store_true", help="erase their figures, and keep no more")
    action.add_argument("--on", action="store_true", help="keep their figures again")
    parser.add_argument("--sensor", metavar="ID", help="read the files as this sensor's")
    common.add_read_options(parser)
    parser.set_defaults(placement=None)


def run(args: argparse.Namespace, context: Context) -> int:
    if bool(args.files) == bool(args.person):
        raise GaitidError("Give either recordings or --person NAME.")
    if args.person:
        _person(args, context)
        return 0
    if args.since or args.until or args.csv or args.off or args.on:
        raise GaitidError("--since, --until, --csv, --on and --off need --person NAME.")
    return _files(args, context)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"needs a date like 2025-03-31, not {text!r}") from None


def _files(args: argparse.Namespace, context: Context) -> int:
    from gaitid.mobility.recordings import mobility_of

    rows, failures = [], []
    for file in common.progress(args.files, "Counting"):
        # One bad file does not keep back the answers on the others.
        try:
            for stream in common.streams(args, context, files=[file]):
                found = mobility_of(stream)
                if args.json:
                    common.print_json(found.to_dict())
                rows.append([found.source, *_cells(found)])
                for note in stream.recording.notes:
                    common.say(f"{file}: {note}")
        except GaitidError as error:
            failures.append(error)
    if rows and not args.json:
        common.print_table(("FILE", *_COLUMNS), rows)
    for failure in failures:
        common.say(f"gaitid: {failure}")
    return 1 if failures else 0


def _person(args: argparse.Namespace, context: Context) -> None:
    zone = context.config.zone(context.home)
    with context.open_store() as store:
        person = store.people.get(context.home, args.person)
        if args.on or args.off:
            store.mobility.switch(person.id, args.on)
            done = "kept from now on" if args.on else "erased, and no more are kept"
            if args.json:
                common.print_json({"person": person.name, "enabled": args.on})
            else:
                print(f"{person.name}'s walking figures are {done}.")
            return
        days = days_of(store, context.config, person, args.since, args.until)
        notices = store.mobility.notices.of(person.id)
    if args.csv:
        print(as_csv(days, zone), end="")
    elif args.json:
        for day in days:
            common.print_json({"person": person.name} | day.to_dict())
    else:
        common.print_table(("DATE", *_COLUMNS, "TO NOBODY", "SENSOR DATA"), map(_day_row, days))
        for one in reversed(notices):
            if one.noticed_at > time.time() - _RECENT_NOTICE_S:
                print(f"\n{date_at(one.noticed_at, zone)}: {one.text}")


def _day_row(day: MobilityDay) -> Sequence[object]:
    covered = f"{day.covered_s / 3600:.1f} h" if day.covered_s else "none"
    return [day.date, *_cells(day), _shown(day.unattributed_steps, "{:,}"), covered]


def _cells(figures: object) -> list[str]:
    steps, walking_s, *rest = (getattr(figures, name) for name in Gait._fields)
    walking = None if walking_s is None else datetime.timedelta(seconds=round(walking_s))
    forms = ("{:,}", "{}", "{:.0f}", "{:.1%}", "{:.2f} m/s", "{:.2f} m")
    return [_shown(value, form) for value, form in zip((steps, walking, *rest), forms, strict=True)]


def _shown(value: object, form: str) -> str:
    return "-" if value is None else form.format(value)
