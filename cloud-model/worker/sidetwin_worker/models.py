"""Makes botocore quick to start, and its descriptions of the services small.

Forking a process takes time in proportion to its memory, most of which those would otherwise be.
"""

import functools
import importlib
import json
import os
from collections.abc import Callable
from typing import IO, Any

import botocore.session
from botocore.exceptions import DataNotFoundError
from botocore.hooks import EventAliaser
from botocore.loaders import JSONFileLoader, Loader, create_loader, instance_cache
from botocore.utils import EVENT_ALIASES

PLAIN_ALIASER = EventAliaser(None)
PLAIN_ALIAS = EventAliaser._alias_event_name
PLAIN_LOAD_MODEL = Loader.load_service_model


def without_prose(part: dict[str, Any]) -> dict[str, Any]:
    if type(part.get("documentation")) is str:
        part["documentation"] = ""
    return part


def load_file(_: JSONFileLoader, path: str, open_file: Callable[[str, str], IO[bytes]]) -> object:
    if not os.path.isfile(path):
        return None
    with open_file(path, "rb") as file:
        return json.loads(file.read(), object_hook=without_prose)


def load_model(
    loader: Loader, service_name: str, type_name: str, api_version: str | None = None
) -> object:
    """botocore would first look into the folders of all its services, to see if this is one."""
    try:
        version = api_version or loader.determine_latest_version(service_name, type_name)
        model = loader.load_data(os.path.join(service_name, version, type_name))
    except DataNotFoundError:
        return PLAIN_LOAD_MODEL(loader, service_name, type_name, api_version)
    loader._extras_processor.process(model, loader._find_extras(service_name, type_name, version))
    return model


@functools.cache
def current_name(event: str) -> str:
    """botocore would try each former name of a service on each event, anew for every client."""
    if any(former in event for former in EVENT_ALIASES):
        return str(PLAIN_ALIAS(PLAIN_ALIASER, event))
    return event


def install() -> None:
    EventAliaser._alias_event_name = staticmethod(current_name)
    JSONFileLoader._load_file = load_file
    Loader.load_service_model = instance_cache(load_model)
    # Every session would read the files anew, with a loader of its own.
    loader = create_loader()
    botocore.session.create_loader = lambda _=None: loader
    # The worker and the zygote both need these, so they are read before the two part.
    importlib.import_module("boto3")
    loader.load_data("endpoints")
