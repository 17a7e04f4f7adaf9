"""Reads JSON bodies strictly: what other parsers would read differently is refused."""

import json
import re
from collections.abc import Callable, Coroutine
from itertools import chain
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute

from cusp_schema.validation import Fault, quote
from cusp_service.problems import ProblemError, invalid

MAX_NESTING = 32
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_JSON_TYPE = re.compile(r"application/([\w.-]+\+)?json\s*(;.*)?", re.IGNORECASE)
_WALKED = frozenset({str, list, dict})
_TOO_DEEP = f"is nested more than {MAX_NESTING} levels deep; flatten it"


class StrictRoute(APIRoute):
    """A route whose body, if it is a model, goes through `parse_json`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def handle(request: Request) -> Response:
            if self.body_field and not _JSON_TYPE.fullmatch(
                request.headers.get("content-type", "")
            ):
                raise ProblemError(415, "send JSON, with 'Content-Type: application/json'")
            return await handler(_StrictRequest(request.scope, request.receive))

        return handle


class _StrictRequest(Request):
    async def json(self) -> Any:
        return await run_in_threadpool(parse_json, await self.body())


def parse_json(body: bytes) -> Any:
    """The document. Raises ProblemError."""
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _refusal(f"is not valid JSON: {error.msg} at {place}") from None
    except UnicodeDecodeError:
        raise _refusal("is not text; encode it as UTF-8") from None
    except RecursionError:
        raise _refusal(_TOO_DEEP) from None
    except ValueError:
        raise _refusal("holds a number with thousands of digits; shorten it") from None
    level = [document]
    for _ in range(MAX_NESTING + 1):
        if _UNSTORABLE.search("".join([value for value in level if type(value) is str])):
            raise _refusal("holds a NUL or half a surrogate pair in a string; remove it")
        objects = [value for value in level if type(value) is dict]
        lists = [value for value in level if type(value) is list]
        held = chain.from_iterable(chain(lists, objects, map(dict.values, objects)))
        level = [value for value in held if type(value) in _WALKED]
        if not level:
            return document
    raise _refusal(_TOO_DEEP)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise _refusal(f"gives the key {quote(key)} twice; keep one")
        document[key] = value
    return document


def _refusal(message: str) -> ProblemError:
    return invalid(Fault(field="body", message=message))
