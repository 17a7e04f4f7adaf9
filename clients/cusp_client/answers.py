"""The server's answers as models and errors."""

import json

import httpx
from pydantic import ValidationError

from cusp_client.errors import (
    AuthenticationError,
    ConflictError,
    CuspError,
    InvalidInputError,
    NotFoundError,
    ServerError,
)
from cusp_client.newer import Model, read
from cusp_schema.status import Problem
from cusp_schema.validation import explain

_ERRORS: dict[int, type[CuspError]] = {
    **dict.fromkeys((400, 413, 415, 422), InvalidInputError),
    **dict.fromkeys((401, 403), AuthenticationError),
    **dict.fromkeys((404, 410), NotFoundError),
    409: ConflictError,
}


def parse(model: type[Model], text: str | bytes) -> Model:
    """Read a JSON document as a model. Raises ServerError."""
    try:
        return read(model, json.loads(text))
    except ValidationError as error:
        raise ServerError(
            f"the server's answer is not understood ({explain(error)[0]}); if the server is newer "
            "than this client, upgrade the client"
        ) from None
    except (ValueError, RecursionError):
        raise not_ours("the answer is not JSON") from None


def not_ours(evidence: str) -> ServerError:
    return ServerError(f"{evidence}; check that the address is that of a Cusp DFT server")


def error_from(response: httpx.Response) -> CuspError:
    """The exception for a response that is not a success."""
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:
        answer = f"the server answered {response.status_code} {response.reason_phrase}"
        if response.is_redirect:
            return ServerError(f"{answer}, to {response.headers.get('Location')!r}; use that host")
        if response.is_server_error or response.status_code == 429:
            return ServerError(answer)
        if response.status_code in (401, 403, 413):  # from a proxy in front of the server
            return _ERRORS[response.status_code](answer)
        return not_ours(answer)
    return _ERRORS.get(response.status_code, ServerError)(problem.detail, problem)
