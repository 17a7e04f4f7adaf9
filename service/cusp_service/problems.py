"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from cusp_schema.status import Problem
from cusp_schema.validation import MAX_FAULTS, Fault, fault_from
from cusp_service.proxy import own_path
from cusp_store import errors

MEDIA_TYPE = "application/problem+json"
_STATUSES = {
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.QuotaError: 429,
    errors.DiskAwayError: 503,
    errors.DiskFullError: 507,
}
_ROUTING = {
    404: "there is no such route; /docs lists them",
    405: "this route does not take that method; /docs lists them",
}

_log = logging.getLogger(__name__)


class ProblemError(HTTPException):
    """A refusal, with the faults that it is made of."""

    def __init__(
        self,
        status: int,
        detail: str,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, detail, headers)
        self.faults = list(faults)

    def response(self) -> Response:
        """The answer to send."""
        status = self.status_code
        problem = Problem(
            title=HTTPStatus(status).phrase, status=status, detail=self.detail, errors=self.faults
        )
        return Response(problem.model_dump_json(), status, self.headers, MEDIA_TYPE)


def invalid(*faults: Fault) -> ProblemError:
    """A 422 that names each field and its cause."""
    return ProblemError(422, "; ".join(map(str, faults)), faults)


def describe(error: Exception) -> ProblemError:
    """The problem that stands for an exception."""
    match error:
        case ProblemError():
            return error
        case RequestValidationError():
            return invalid(*map(_request_fault, error.errors()[:MAX_FAULTS]))
        case errors.RefusedError():
            return invalid(Fault(field=error.field, message=error.message))
        case errors.StoreError() if type(error) in _STATUSES:
            return ProblemError(_STATUSES[type(error)], str(error))
        case HTTPException():
            detail = _ROUTING.get(error.status_code, error.detail)
            return ProblemError(error.status_code, detail, headers=error.headers)
        case OperationalError() | PoolTimeoutError():
            _log.warning("the database does not answer: %s", error)
            detail = "the database does not answer; try again shortly"
            return ProblemError(503, detail, headers={"Retry-After": "2"})
    detail = "the server met an error of its own; its log has the details"
    return ProblemError(500, detail, headers={"Connection": "close"})  # uvicorn will close it


def _request_fault(details: Any) -> Fault:
    place, *path = details["loc"]
    if details["type"] == "missing" and not path:
        return Fault(field=place, message="is empty; send a JSON document")
    return fault_from({**details, "loc": tuple(path)})  # type: ignore[typeddict-item]


def answer_with_problems(app: FastAPI) -> None:
    """Replace the application's own error pages."""

    async def handle(request: Request, error: Exception) -> Response:
        response = describe(error).response()
        if response.status_code == 405 and (methods := _methods(app, own_path(request.scope))):
            response.headers["Allow"] = methods  # the router names only the first route's
        return response

    expected = (HTTPException, RequestValidationError, errors.StoreError)
    for kind in (*expected, OperationalError, PoolTimeoutError, Exception):
        app.add_exception_handler(kind, handle)


def _methods(app: FastAPI, path: str) -> str:
    for template, operations in app.openapi()["paths"].items():
        if compile_path(template)[0].match(path):
            return ", ".join(operations).upper()
    return ""


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Problem responses, for the OpenAPI document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {code: {"description": HTTPStatus(code).phrase, "content": content} for code in statuses}
