"""Enrol a person from recordings, or without files from what a sensor is sending now.

Enrolling the same name again adds to what is known. The service need not be running.
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import signal
import time

from gaitid.cli import common
from gaitid.context import Context
from gaitid.people.enrolment import EnrolResult, enrol_recordings
from gaitid.reports.wording import stride_word
from gaitid.store.people import clean_name
from gaitid_models.core.errors import GaitidError

SILENT_SENSOR_S = 30.0


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("files", metavar="FILE", nargs="*", help="recordings of that person alone")
    parser.add_argument(
        "--guest", action="store_true", default=None, help="name them, but keep no presence"
    )
    common.add_stream_options(parser, methods=False)
    live = parser.add_argument_group("from a live --sensor")
    live.add_argument("--strides", type=common.positive, metavar="N", help="default: enough")
    live.add_argument(
        "--timeout", type=common.positive, default=300.0, metavar="S", help="default: 300"
    )


def run(args: argparse.Namespace, context: Context) -> None:
    name = clean_name(args.name)
    if args.files:
        streams = common.streams(args, context, "Enrolling")
        result = enrol_recordings(context, name, streams, args.guest)
    elif args.sensor:
        result, context = _enrol_live(name, args, context)
    else:
        raise GaitidError("There is nothing to enrol from; give recordings, or --sensor ID.")
    common.wait_for_workers(context, result.gallery_version)
    for note in result.notes:
        common.say(note)
    if args.json:
        common.print_json(result.to_dict())
    else:
        for added in result.added:
            print(added.sentence(result.name))
    for warning in result.warnings:
        common.say(f"Warning: {warning}")
    if result.warnings and result.ids:
        ids = " ".join(map(str, result.ids))
        common.say(f"`gaitid people remove {ids}` undoes this; see also `gaitid people move`.")


def _enrol_live(
    name: str, args: argparse.Namespace, context: Context
) -> tuple[EnrolResult, Context]:
    from gaitid.people.live_enrolment import LiveEnrolment

    live = LiveEnrolment(context, args.sensor, args.strides and int(args.strides), args.placement)

    async def guide() -> None:
        collecting = asyncio.create_task(live.collect())
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, collecting.cancel)
        began, shown = time.monotonic(), None
        while not (await asyncio.wait([collecting], timeout=0.2))[0]:
            if live.listening and shown is None:
                common.say(f"Listening to {live.sensor}. Walk as usual, {name}; Ctrl-C ends early.")
                shown = 0
            if live.kind and live.strides != shown:
                shown = live.strides
                common.say(f"{shown} of {live.wanted} {stride_word(live.kind)}s")
            patience_s = args.timeout if live.kind else min(args.timeout, SILENT_SENSOR_S)
            if time.monotonic() - began > patience_s:
                collecting.cancel()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                collecting.result()
        except GaitidError as error:
            if not live.strides:
                raise
            common.say(f"{error} The strides so far are enrolled.")

    asyncio.run(guide())
    return live.save(name, args.guest), live.context
