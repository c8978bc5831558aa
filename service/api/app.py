"""The web application, put together."""

from fastapi import Depends, FastAPI

from ..settings import Settings
from ..store.database import Database
from . import (
    access,
    alerts,
    analyses,
    archives,
    deembedding,
    description,
    drift,
    drivers,
    events,
    fixtures,
    health,
    instruments,
    jobs,
    loss,
    lots,
    metrics,
    notifiers,
    pages,
    plans,
    problems,
    reports,
    runs,
    schedules,
    scratch,
    silences,
    stations,
    sweeps,
    trends,
)
from .dependencies import refuse_unknown_parameters
from .event_stream import EventHub
from .guard import Guard
from .limits import RequestLimits
from .workload import Workload

PREFIX = "/api/v1"
ROUTERS = [
    fixtures.router,
    sweeps.router,
    analyses.router,
    scratch.router,
    instruments.router,
    jobs.router,
    runs.router,
    schedules.router,
    alerts.router,
    silences.router,
    notifiers.router,
    events.router,
    deembedding.router,
    loss.router,
    lots.router,
    reports.router,
    plans.router,
    access.router,
    archives.router,
    stations.router,
    trends.router,
    drift.router,
    drivers.router,
]
ROOT_ROUTERS = [
    health.router,
    pages.router,
    metrics.router,
]


def create_app(settings: Settings, database: Database) -> FastAPI:
    """Return the API on an open database. Jobs run only while a `Station` does too."""
    app = FastAPI(
        title="halfwave",
        version=health.VERSION,
        summary="Thru-line propagation constants, and the repeatability of their fixtures.",
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,  # its own would load from the internet
        redoc_url=None,
    )
    app.state.settings, app.state.database = settings, database
    app.state.events = EventHub(database)
    for router in ROUTERS:
        app.include_router(router, prefix=PREFIX, dependencies=[Depends(refuse_unknown_parameters)])
    for router in ROOT_ROUTERS:
        app.include_router(router)
    description.install(app)
    problems.install(app)
    app.add_middleware(Guard, settings=settings, database=database)
    app.add_middleware(RequestLimits)
    app.add_middleware(Workload)
    metrics.install(app, PREFIX)
    return app
