"""Strict building blocks for what users send, and plain words for what was wrong with it."""

import difflib
import unicodedata
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

MAX_FAULTS = 20
_QUOTED_LENGTH = 40


class Fault(BaseModel):
    """One thing wrong with an input."""

    field: str
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class InputModel(BaseModel):
    """A frozen model that refuses unknown keys and names the nearest known one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    other_names: ClassVar[dict[str, str]] = {}
    """Keys that people write in this place, and the key that they mean."""
    from_text: ClassVar[bool] = False
    """Whether the values come as text, as those of a URL's query do."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys_and_loose_flags(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, value in data.items():
            if field := cls.model_fields.get(key):
                if field.annotation is bool and not (cls.from_text or isinstance(value, bool)):
                    raise ValueError(f"{key} is true or false, not {quote(value)}")
                continue
            meanings = cls.other_names | {name: name for name in cls.model_fields}
            word = str(key)[:_QUOTED_LENGTH].lower()
            if nearest := difflib.get_close_matches(word, meanings, n=1):
                raise ValueError(
                    f"unknown key {quote(key)}; did you mean {meanings[nearest[0]]!r}?"
                )
            raise ValueError(
                f"unknown key {quote(key)}; the known keys are {', '.join(cls.model_fields)}"
            )
        return data


def quote(value: object) -> str:
    """A user's value, short and printable enough for a message."""
    text = repr(value)
    return text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "..."


def require_number(value: Any) -> Any:
    """Refuse the booleans and strings that pydantic would silently turn into numbers."""
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number; give a number")
    if isinstance(value, str | bytes):
        raise ValueError(f"{quote(value)} is text; give a number, without quotes")
    return value


def require_one_line(text: str) -> str:
    """Refuse control characters, which would act on a terminal or break a database."""
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise ValueError(f"holds the control character {character!r}; use one line of text")
    return text


def faults(error: ValidationError) -> list[Fault]:
    """The first MAX_FAULTS faults of a failed validation, each with its field."""
    return [fault_from(details) for details in error.errors(include_url=False)[:MAX_FAULTS]]


def explain(error: ValidationError) -> list[str]:
    """Plain messages, such as "molecule.species[1]: unknown element 'Xx'; use ..."."""
    return [str(fault) for fault in faults(error)]


def fault_from(details: ErrorDetails) -> Fault:
    """One of pydantic's error records in plain words."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in details["loc"])
    return Fault(field=path.removeprefix("."), message=_message(details))


def _message(details: ErrorDetails) -> str:
    given = details.get("input")
    match details["type"]:
        case "value_error":
            return details["msg"].removeprefix("Value error, ")
        case "missing" if details["loc"][-1:] == ("units",):
            return "is required; say 'bohr' or 'angstrom', since units are never guessed"
        case "missing":
            return "is required; add it"
        case "finite_number":
            return f"{quote(given)} is not a finite number; give a finite one"
        case "model_type" | "model_attributes_type":
            return f"should be an object with keys and values, not {quote(given)}"
        case "json_invalid":
            return f"not valid JSON: {details.get('ctx', {}).get('error')}"
    message = details["msg"].removeprefix("Input ").replace(" after validation", "")
    message = message[0].lower() + message[1:]
    return message if isinstance(given, list | tuple | dict) else f"{message}; got {quote(given)}"
