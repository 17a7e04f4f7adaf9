"""Reading what a newer server has added: keys at any depth, and values of the job's settings.

An answer without additions becomes the plain model. Any other becomes a subclass that also holds
what is new, so that printing or submitting it again loses nothing. Jobs that users write never come
this way, and stay strictly checked.
"""

import json
from enum import Enum
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, Field, TypeAdapter, ValidationError, create_model

from cusp_schema.job import Job, Molecule
from cusp_schema.validation import InputModel

Model = TypeVar("Model", bound=BaseModel)

_SETTINGS = Job.model_fields.keys() | Molecule.model_fields.keys()


class NewMember(str):
    """In place of a JobState that this client does not know. It is text, as they are."""

    finished = False
    """Not known. A job's `finished_at` tells."""

    @property
    def value(self) -> str:
        return str(self)

    @property
    def name(self) -> str:
        return self.upper()


def read(model: type[Model], document: Any) -> Model:
    """Raises ValidationError if a key is missing, or a figure is not of its kind."""
    try:
        return model.model_validate(document, extra="forbid")
    except ValidationError as error:
        if not isinstance(document, dict):
            raise
        fault = error
    values = dict(document)
    for key, field in model.model_fields.items():
        if key not in document:
            if field.is_required():
                raise _only(fault, key) from None
            continue
        try:
            values[key] = _value(field.annotation, document[key])
        except ValidationError:
            # A job is the echo of what the server accepted, and it is the judge of that.
            setting = key in _SETTINGS and isinstance(document[key], str)
            if not (issubclass(model, InputModel) or setting):
                raise _only(fault, key) from None
    return _widened(model, values)


def is_plain(answer: BaseModel) -> bool:
    """Whether an answer holds nothing that is new to this client."""
    return answer.model_extra is None


def _only(error: ValidationError, key: str) -> ValidationError:
    """The faults of one field, without the keys that are merely new."""
    faults: list[Any] = [fault for fault in error.errors() if fault["loc"][:1] == (key,)]
    faults.sort(key=lambda fault: fault["type"] in ("extra_forbidden", "literal_error", "enum"))
    return ValidationError.from_exception_data(error.title, faults) if faults else error


def _value(annotation: Any, value: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return read(annotation, value)
    try:
        return _adapter(annotation).validate_python(value, extra="forbid")
    except ValidationError:
        if origin is Literal:
            return value
        if isinstance(annotation, type) and issubclass(annotation, Enum) and isinstance(value, str):
            return NewMember(value)
        if origin is list and isinstance(value, list):
            return [_value(parts[0], entry) for entry in value]
        if origin is dict and isinstance(value, dict):
            return {_value(parts[0], key): _value(parts[1], entry) for key, entry in value.items()}
        if origin in (Annotated, Union, UnionType):
            return _value(parts[0], value)
        raise


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def _widened(model: type[Model], values: dict[str, Any]) -> Model:
    known = {key: value for key, value in values.items() if key in model.model_fields}
    instance = _wider(model).model_construct(**known)
    instance.__pydantic_extra__ = {key: values[key] for key in values if key not in known}
    return cast(Model, instance)


@cache
def _wider(model: type[BaseModel]) -> type[BaseModel]:
    """The model with any keys and values. It is only ever constructed, never validated."""

    class Wider(model, extra="allow"):  # type: ignore[misc, valid-type, call-arg]
        def __reduce__(self) -> tuple[Any, ...]:
            return read, (model, json.loads(self.model_dump_json()))

    fields: dict[str, Any] = {
        key: (Any, Field(f.get_default(call_default_factory=True), exclude_if=f.exclude_if))
        for key, f in model.model_fields.items()
    }
    return create_model(model.__name__, __base__=Wider, **fields)
