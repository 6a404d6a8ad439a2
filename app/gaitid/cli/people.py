"""List who is enrolled, and whether enough of their walking is known."""

from __future__ import annotations

import argparse

from gaitid.cli import common
from gaitid.context import Context
from gaitid.people.enrolment import enrolment_to_dict


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options of its own."""


def run(args: argparse.Namespace, context: Context) -> None:
    with context.open_store() as store:
        people = store.people.all(context.home)
    if args.json:
        for person in people:
            enrolments = [enrolment_to_dict(enrolment) for enrolment in person.enrolments]
            strides = sum(enrolment.strides for enrolment in person.enrolments)
            common.print_json(
                {"name": person.name, "id": person.id, "strides": strides, "enrolments": enrolments}
            )
    elif people:
        rows: list[tuple[object, ...]] = []
        for person in people:
            rows += [
                (person.name, e.kind, e.placement, e.walks, e.strides, "yes" if e.enough else "no")
                for e in person.enrolments
            ] or [(person.name, "-", "-", 0, 0, "no")]
        common.print_table(("name", "kind", "placement", "walks", "strides", "enough"), rows)
    else:
        print("Nobody is enrolled yet; `gaitid enroll NAME FILE...` adds somebody.")
