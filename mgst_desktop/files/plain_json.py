"""Results as the lists and dictionaries that their JSON reads back as."""

from typing import Any

import msgspec


def as_plain(value: Any) -> Any:
    return msgspec.json.decode(msgspec.json.encode(value))
