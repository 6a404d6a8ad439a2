"""Renaming and merging people, so that the sensors that they own follow."""

from __future__ import annotations

from collections.abc import Iterable

from gaitid.config.editing import replace_owner
from gaitid.context import Context
from gaitid.store import Store
from gaitid.store.people import Person, fold


def rename(store: Store, context: Context, person: Person, name: str) -> Person:
    """A config that cannot be written needs no change, since a former name finds its person."""
    sensors = owned_sensors(store, context, person)
    store.people.rename(person.home, person.name, name)
    renamed = store.people.get(person.home, name)
    replace_owners(context, sensors, renamed.name)
    return renamed


def merge(store: Store, context: Context, gone: Person, kept: Person) -> Person:
    sensors = owned_sensors(store, context, gone)
    store.mending.merge(gone, kept)
    replace_owners(context, sensors, kept.name)
    return store.people.get(kept.home, kept.name)


def owned_sensors(store: Store, context: Context, person: Person) -> list[str]:
    ids = store.people.ids_in(person.home)
    sensors = context.config.sensors_in(person.home)
    return [id_ for id_, one in sensors.items() if ids.get(fold(one.owner or "")) == person.id]


def replace_owners(context: Context, sensors: Iterable[str], name: str | None) -> list[str]:
    """Write a new owner, or none, to the config file. Returns a sentence if that fails."""
    owners = {context.config.sensors[sensor].owner or "" for sensor in sensors}
    problems = {replace_owner(context.config_path, context.home, old, name) for old in owners}
    return [problem for problem in problems if problem]
