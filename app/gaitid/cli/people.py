"""List who is enrolled and whether enough of their walking is known, or mend that."""

from __future__ import annotations

import argparse
import dataclasses
import time
from collections.abc import Callable, Iterator
from typing import Any

from gaitid.cli import common
from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.people import naming
from gaitid.people.advice import advice_for, in_words
from gaitid.people.enrolment import enrolment_to_dict
from gaitid.reports.wording import count, stride_word
from gaitid.server.presence.rules import reconsider
from gaitid.store import Store
from gaitid.store.learned import LearnedAmount
from gaitid.store.mending import SingleEnrolment
from gaitid.store.people import Person
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind

Action = Callable[[argparse.Namespace, Context, Store], str | None]
"""Does its work. If that is a change, it returns a sentence on it."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(action=_list)
    actions = parser.add_subparsers(metavar="[ACTION]", title="actions")

    def add(name: str, action: Action, *positionals: str) -> argparse.ArgumentParser:
        one = actions.add_parser(name, help=action.__doc__, description=action.__doc__)
        one.set_defaults(action=action)
        for positional in positionals:
            one.add_argument(
                positional, metavar=positional.upper(), **_POSITIONAL.get(positional, {})
            )
        # The options of every command may also follow the action.
        for option in ("--data-dir", "--config", "--home"):
            one.add_argument(option, default=argparse.SUPPRESS, help=argparse.SUPPRESS)
        one.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print JSON"
        )
        return one

    add("show", _show, "name")
    add("rename", _rename, "name", "new_name")
    add("guest", _guest, "name")
    add("resident", _resident, "name")
    add("remove", _remove, "id")
    move = add("move", _move, "id")
    move.add_argument("--to", metavar="NAME", help="another person, who may be new")
    move.add_argument("--placement", help="another placement")
    add("move-placement", _move_placement, "kind", "old", "new")
    add("merge", _merge, "name", "into")
    unlearn = add("unlearn", _unlearn, "name")
    unlearn.add_argument("--kind", **_POSITIONAL["kind"], help="only for this kind of sensor")
    unlearn.add_argument("--placement", help="only for this placement")


_POSITIONAL: dict[str, dict[str, Any]] = {
    "id": {"type": int, "nargs": "+", "help": "as `gaitid people show NAME` lists it"},
    "kind": {"type": Kind, "choices": list(Kind)},
}


def run(args: argparse.Namespace, context: Context) -> None:
    with context.open_store() as store:
        done = args.action(args, context, store)
        if done is None:
            return
        reconsider(store, context.home, context.config)
        store.database.flush_log()
        version = store.people.version(context.home)
    common.wait_for_workers(context, version)
    common.print_json({"done": done, "gallery_version": version}) if args.json else print(done)


def _list(args: argparse.Namespace, context: Context, store: Store) -> None:
    people, learned = store.people.all(context.home), store.learned.amounts(context.home)
    if args.json:
        for person in people:
            common.print_json(
                {
                    "name": person.name,
                    "id": person.id,
                    "guest": person.guest,
                    "strides": sum(enrolment.strides for enrolment in person.enrolments),
                    "enrolments": [enrolment_to_dict(one) for one in person.enrolments],
                    "learned": [dataclasses.asdict(one) for one in learned.get(person.id, [])],
                }
            )
    elif people:
        columns = ("name", "kind", "placement", "walks", "strides", "enough", "learned")
        rows = (row for person in people for row in _rows(person, learned.get(person.id, [])))
        common.print_table(columns, rows)
    else:
        print("Nobody is enrolled yet; `gaitid enroll NAME FILE...` adds somebody.")


def _rows(person: Person, learned: list[LearnedAmount]) -> Iterator[tuple[object, ...]]:
    name = f"{person.name} (guest)" if person.guest else person.name
    strides = {(one.kind, one.placement): one.strides for one in learned}
    for one in person.enrolments:
        place, enough = (one.kind, one.placement), "yes" if one.enough else "no"
        yield name, *place, one.walks, one.strides, enough, strides.get(place, 0)
    for only in (amount for amount in learned if amount.strides_wanted):
        yield name, only.kind, only.placement, 0, 0, "yes" if only.in_use else "no", only.strides
    if not person.enrolments and not learned:
        yield name, "-", "-", 0, 0, "no", 0


def _show(args: argparse.Namespace, context: Context, store: Store) -> None:
    """list a person's single enrolments, and what was learned"""
    person = store.people.get(context.home, args.name)
    enrolments = store.mending.enrolments(person)
    learned = store.learned.amounts(person.home).get(person.id, [])
    if args.json:
        for one in enrolments:
            common.print_json(dataclasses.asdict(one))
        for amount in learned:
            common.print_json({"origin": "learned", **dataclasses.asdict(amount)})
        return
    rows: list[tuple[object, ...]] = [
        (e.id, _minute(e.created_at), e.kind, e.placement, e.strides, e.origin, e.source or "")
        for e in enrolments
    ]
    rows += [
        ("-", _minute(a.last_at), a.kind, a.placement, a.strides, "learned", "") for a in learned
    ]
    common.print_table(("id", "when", "kind", "placement", "strides", "origin", "from"), rows)
    for total in person.enrolments:
        if advice := advice_for(store, person, total):
            print(f"{total.kind}, {total.placement}: {in_words(advice)}")


def _rename(args: argparse.Namespace, context: Context, store: Store) -> str:
    """give a person another name; their sensors and history follow"""
    person = store.people.get(context.home, args.name)
    renamed = naming.rename(store, context, person, args.new_name)
    return f"{person.name} is now called {renamed.name}."


def _guest(args: argparse.Namespace, context: Context, store: Store) -> str:
    """make somebody a guest, who is named but has no presence"""
    person = store.people.get(context.home, args.name)
    store.people.set_guest(person, True)
    return f"{person.name} is a guest."


def _resident(args: argparse.Namespace, context: Context, store: Store) -> str:
    """make a guest a resident"""
    person = store.people.get(context.home, args.name)
    store.people.set_guest(person, False)
    return f"{person.name} is a resident."


def _remove(args: argparse.Namespace, context: Context, store: Store) -> str:
    """delete single enrolments, and what was learned of that person since"""
    with store.database.transaction():
        chosen = _chosen(args, context, store)
        for one in chosen:
            store.mending.remove(context.home, one)
    return f"Removed {_in_words(chosen)}."


def _move(args: argparse.Namespace, context: Context, store: Store) -> str:
    """give single enrolments to another person or placement"""
    if args.to is None and args.placement is None:
        raise GaitidError("Say where to, with --to NAME or --placement PLACEMENT.")
    placement = None if args.placement is None else check_id("placement", args.placement)
    with store.database.transaction():
        chosen = _chosen(args, context, store)
        for one in chosen:
            name = one.person if args.to is None else args.to
            person = store.people.find_or_create(context.home, name)
            store.mending.move(one, person, placement or one.placement)
    where = filter(None, (args.to and person.name, placement and f"the placement {placement}"))
    return f"Moved {_in_words(chosen)} to {' and '.join(where)}."


def _move_placement(args: argparse.Namespace, context: Context, store: Store) -> str:
    """move all that is known under one placement to another"""
    new = check_id("placement", args.new)
    walks = store.mending.move_placement(context.home, args.kind, args.old, new)
    return f"Moved {count(walks, 'walk')} from {args.old} to {new}."


def _merge(args: argparse.Namespace, context: Context, store: Store) -> str:
    """make two people one, called INTO; this cannot be undone"""
    gone, kept = (store.people.get(context.home, name) for name in (args.name, args.into))
    naming.merge(store, context, gone, kept)
    return f"{kept.name} now has the walks and history of {gone.name}."


def _unlearn(args: argparse.Namespace, context: Context, store: Store) -> str:
    """delete what gaitid has learned of a person by itself"""
    person = store.people.get(context.home, args.name)
    strides = store.learned.remove(person, args.kind, args.placement)
    word = stride_word(args.kind) if args.kind else "stride"
    return f"Unlearned {count(strides, word)} of {person.name}."


def _chosen(args: argparse.Namespace, context: Context, store: Store) -> list[SingleEnrolment]:
    chosen = []
    for id_ in dict.fromkeys(args.id):
        if (one := store.mending.enrolment(context.home, id_)) is None:
            raise GaitidError(f"There is no enrolment {id_}; `gaitid people show NAME` lists them.")
        chosen.append(one)
    return chosen


def _in_words(enrolments: list[SingleEnrolment]) -> str:
    people = ", ".join(dict.fromkeys(one.person for one in enrolments))
    return f"{count(len(enrolments), 'enrolment')} of {people}"


def _minute(unix_s: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(unix_s))
