"""What the page can ask for. No route takes a path on this machine."""

import asyncio
import re
import shutil
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any
from urllib.parse import quote

from pydantic import Field, TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

import twin
from scenarios import limits
from scenarios.case import Case
from scenarios.errors import InputError, TwinError
from scenarios.loading import BUILT_IN
from scenarios.reading.files import WORKBOOK_SUFFIXES
from twin.serve.desk import Desk
from twin.serve.edits import Edit
from twin.serve.guard import Guard
from twin.serve.in_force import in_force
from twin.serve.studies import Kind, Study
from twin.serve.work import NameInUse, Work
from twin.serve.workers import failure

_MESSAGE_BYTES = 100_000
_GLANCE_S, _GLANCES = 0.04, 500
_REPORT_POLICY = "sandbox allow-scripts allow-modals; frame-ancestors 'none'"  # on top of the report's own

_ASSETS = Path(__file__).with_name("assets")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_Title = Annotated[str, Field(max_length=60)]


def _on_work(action: Callable[..., None]) -> Callable[..., None]:
    return lambda desk, *arguments: desk.change(action, *arguments)


_ACTIONS: dict[str, tuple[Callable[..., None], Any]] = {  # each with the type of its one argument, if it has one
    "edit": (_on_work(Work.edit), Edit),
    "remove": (_on_work(Work.remove), int | Edit),
    "clear": (_on_work(Work.clear), None),
    "undo": (_on_work(Work.undo), None),
    "redo": (_on_work(Work.redo), None),
    "keep-new": (_on_work(Work.keep), _Title),
    "keep": (_on_work(lambda work, name: work.keep(name, replace=True)), _Title),
    "rename": (_on_work(lambda work, names: work.rename(*names)), tuple[str, _Title]),
    "recall": (_on_work(Work.recall), str),
    "discard": (_on_work(Work.discard), str),
    "futures": (_on_work(Work.set_futures), Annotated[int, Field(ge=2, le=10_000)]),
    "start": (Desk.start, Kind),
    "restart": (Desk.restart, int),
    "stop": (Desk.stop, None),
    "demo": (lambda desk: desk.open(twin.load_case(BUILT_IN / "demo")), None),
    "resume": (Desk.resume, str),
    "delete": (Desk.delete, str),
}


def application(desk: Desk, token: str, is_closing: Callable[[], bool]) -> ASGIApp:
    page = _Routes(desk, is_closing)
    routes = [
        Route("/state", page.state),
        Route("/do/{action}", page.act, methods=["POST"]),
        Route("/in-force", page.in_force, methods=["POST"]),
        Route("/case", page.upload, methods=["PUT"]),
        Route("/case.xlsx", page.download),
        Route("/template.xlsx", page.template),
        Route("/plans/{key}", page.plan),
        Route("/studies/{number:int}/report.html", page.report),
        Route("/studies/{number:int}/results.zip", page.results),
        Route("/outlines.json", _outlines),
        Route("/", _asset),
        Route("/{name}", _asset),
    ]
    handlers: dict[Any, Callable[..., Awaitable[Response]]] = dict.fromkeys(
        (TwinError, ValidationError, ClientDisconnect, Exception), _explain
    )
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers), token)


class _Routes:
    def __init__(self, desk: Desk, is_closing: Callable[[], bool]) -> None:
        self._desk, self._is_closing = desk, is_closing

    async def state(self, request: Request) -> Response:
        """With `after`, it waits until there is news since that version."""
        for _ in range(_GLANCES):
            if request.query_params.get("after") != str(self._desk.version) or self._is_closing():
                break
            await asyncio.sleep(_GLANCE_S)
        return await self._after(lambda: None)

    async def act(self, request: Request) -> Response:
        if request.path_params["action"] not in _ACTIONS:
            raise HTTPException(404)
        action, kind = _ACTIONS[request.path_params["action"]]
        arguments = await _arguments(request, kind)
        return await self._after(lambda: action(self._desk, *arguments))

    async def in_force(self, request: Request) -> Response:
        """What holds where the edit in the request would apply. Nothing is changed."""
        [draft], work = await _arguments(request, Edit), self._desk.work
        return JSONResponse({"lines": await run_in_threadpool(in_force, work.case, work.current.edits, draft)})

    async def upload(self, request: Request) -> Response:
        given = re.split(r"[/\\]", request.query_params.get("name", "case.xlsx"))[-1]
        name = Path(re.sub(r"[^\w .()&,+-]", "_", given[-60:]).lstrip(". "))
        if name.suffix.lower() not in WORKBOOK_SUFFIXES:
            raise InputError(f"{name} is not a workbook. Save the case as .xlsx, with a sheet for each table.")
        with TemporaryDirectory(dir=self._desk.folder) as folder:
            with (path := Path(folder) / name).open("wb") as file:
                await _receive(request, file.write, limits.FILE_BYTES, str(name))
            case = await run_in_threadpool(twin.check, path)
        return await self._after(lambda: self._desk.open(case))

    def download(self, _: Request) -> Response:
        with self._desk.lock:
            case, name = self._desk.work.to_download(), self._desk.file_name
        return self._workbook(case, name)

    def template(self, _: Request) -> Response:
        return self._workbook(twin.load_case(BUILT_IN / "starter"), "my-case.xlsx")

    def plan(self, request: Request) -> Response:
        if (drawing := self._desk.engine.drawing(request.path_params["key"])) is None:
            raise HTTPException(404)
        return JSONResponse(drawing)

    def report(self, request: Request) -> Response:
        page = self._finished(request).folder / "report.html"
        return FileResponse(page, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})

    def results(self, request: Request) -> Response:
        study = self._finished(request)
        with TemporaryDirectory(dir=self._desk.folder) as folder:
            archive = shutil.make_archive(str(Path(folder) / "results"), "zip", study.folder)
            return _attachment(Path(archive), f"{study.shown['kind']}-results.zip")

    def _finished(self, request: Request) -> Study:
        number, studies = request.path_params["number"], self._desk.work.studies
        if number >= len(studies) or studies[number].shown["stage"] != "done":
            raise HTTPException(404)
        return studies[number]

    def _workbook(self, case: Case, name: str) -> Response:
        with TemporaryDirectory(dir=self._desk.folder) as folder:
            return _attachment(case.save(Path(folder) / "case.xlsx"), name)

    async def _after(self, action: Callable[[], None]) -> Response:
        """Do something at the desk, and answer with all that the page shows."""

        def locked() -> Response:
            with self._desk.lock:
                action()
                return JSONResponse(self._desk.shown())

        return await run_in_threadpool(locked)


async def _arguments(request: Request, kind: Any) -> list[Any]:
    parts: list[bytes] = []
    await _receive(request, parts.append, _MESSAGE_BYTES, "The request")
    return [TypeAdapter(kind).validate_json(b"".join(parts))] if kind else []


async def _receive(request: Request, take: Callable[[bytes], object], limit: int, name: str) -> None:
    too_large = InputError(f"{name} is too large: the limit is {limit:,} bytes.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    size = 0
    async for part in request.stream():
        if (size := size + len(part)) > limit:
            raise too_large
        take(part)


def _attachment(path: Path, name: str) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}"}
    return Response(path.read_bytes(), headers=headers, media_type="application/octet-stream")


def _asset(request: Request) -> Response:
    """The types are our own. Python would take them from the Windows registry, and a browser refuses a wrong one."""
    name = request.path_params.get("name", "index.html")
    if (path := next((path for path in _ASSETS.iterdir() if path.name == name), None)) is None:
        raise HTTPException(404)
    return FileResponse(path, media_type=_TYPES.get(path.suffix))


def _outlines(_: Request) -> Response:
    packed = (files("reports") / "assets" / "outlines.json.gz").read_bytes()
    return Response(packed, headers={"Content-Encoding": "gzip"}, media_type="application/json")


async def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, ValidationError):
        named = [(str((each["loc"] or ["The request"])[-1]), each["msg"]) for each in error.errors()]
        error = InputError(*(f"{name.replace('_', ' ')}: {message}." for name, message in named))
    problems = error.problems if isinstance(error, InputError) else str(failure(error)).splitlines()
    reply = {"problems": problems} | ({"can_replace": True} if isinstance(error, NameInUse) else {})
    return JSONResponse(reply, 422 if isinstance(error, TwinError) else 500)
