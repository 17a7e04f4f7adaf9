"""The FastAPI application."""

from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

from cusp_schema import __version__
from cusp_schema.status import Problem
from cusp_service.context import Service
from cusp_service.guard import Guard
from cusp_service.metrics import Observer, StoreCollector
from cusp_service.pages import add_pages
from cusp_service.problems import answer_with_problems, documented
from cusp_service.proxy import Prefix
from cusp_service.routes import jobs, operations, outputs, planning, qcschema, studies

_DESCRIPTION = """\
Send a geometry and an accuracy; get the all-electron Kohn-Sham ground state at the basis-set limit.

Start with `POST /v1/jobs`, follow `/v1/jobs/{id}/events`, then read `/v1/jobs/{id}/result`.
Results are in atomic units. Errors are RFC 9457 problem documents.
"""
_SCHEMES = {"token": {"type": "http", "scheme": "bearer", "description": "`cusp token create`"}}


def create_app(service: Service) -> FastAPI:
    """The routes behind their guard."""
    app = FastAPIOffline(
        title="Cusp DFT",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.metrics = registry = CollectorRegistry()
    registry.register(StoreCollector(service))
    versioned = APIRouter(
        prefix="/v1",
        responses=documented(401, 403, 413, 422, 429, 503),
    )
    for module in (jobs, outputs, studies, planning, qcschema, operations):
        versioned.include_router(module.router)
    app.include_router(versioned)
    app.include_router(operations.unversioned)
    add_pages(app)
    answer_with_problems(app)
    app.add_middleware(Guard, access=service.access, settings=service.store.settings)
    app.add_middleware(Observer, registry=registry)
    app.add_middleware(Prefix, prefix=service.store.settings.root_path)
    _complete_document(app, service)
    return app


def _complete_document(app: FastAPI, service: Service) -> None:
    """Add what the guard and the error handlers do, which FastAPI cannot see."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        if service.access.token_required():
            document["components"]["securitySchemes"] = _SCHEMES
            document["security"] = [{"token": []}]
            document["paths"]["/healthz"]["get"]["security"] = []
        return document

    app.openapi = openapi  # type: ignore[method-assign]
