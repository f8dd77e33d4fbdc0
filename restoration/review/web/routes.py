"""The server's request handlers, and their paths."""

import asyncio
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from tornado.web import HTTPError, StaticFileHandler

from restoration.errors import InputError, RunError
from restoration.report.figures.clusters import example_picture
from restoration.report.pages.rendering import script_path
from restoration.report.viewer.images import TILE_SET_PATTERN
from restoration.report.viewer.pyramid import TILE_SETS, encode_picture, is_picture
from restoration.review import state
from restoration.review.editing import LONGEST_TEXT, LONGEST_TITLE, ClusterChoice, Outcome
from restoration.review.live.gestures import Coordinate, Gesture
from restoration.review.live.teaching import BLOCK
from restoration.review.live.tiles import DAMAGE_LAYER, draw_tile, is_live, stored_tile
from restoration.review.session import Session
from restoration.review.web.access import Guarded
from restoration.review.web.executor import Answer, SessionExecutor
from restoration.windows import Window

Body = TypeVar("Body", bound=BaseModel)
_VIEWER_FILES = r"leaflet\.js|leaflet\.css|tiles\.js|viewer\.js"
_MOST_PREPARED = 80  # blocks; the cache holds no more
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows's own table may be wrong about these


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Decision(Request):
    name: str = Field(max_length=20)
    label: Literal["keep", "fill"] | None = None  # None passes the stop by


class Removal(Request):
    point: tuple[Coordinate, Coordinate]
    radius: float = Field(ge=0)


class Writing(Request):
    title: str = Field(max_length=LONGEST_TITLE)
    text: str = Field(max_length=LONGEST_TEXT)
    bounds: tuple[int, int, int, int]  # x, y, width and height
    name: str | None = Field(None, max_length=20)  # of the note that it replaces


class Deletion(Request):
    name: str = Field(max_length=20)


class Sensitivity(Request):
    sensitivity: float


class Cluster(Request):
    number: int
    choice: ClusterChoice | None


class Treatment(Request):
    name: str = Field(max_length=200)
    filled: bool


class View(Request):
    bounds: tuple[Coordinate, Coordinate, Coordinate, Coordinate]  # left, top, right and bottom


class Handler(Guarded):
    is_wanted = True

    @property
    def executor(self) -> SessionExecutor:
        return self.settings["executor"]

    @property
    def session(self) -> Session:
        return self.executor.session

    def on_connection_close(self) -> None:
        self.is_wanted = False

    async def do(self, work: Callable[[], Answer]) -> Answer:
        """During Apply the answer is 503, on which the page waits and asks again."""
        if self.executor.is_applying:
            raise HTTPError(503, "The corrections are being applied; wait until that is done.")
        return await self.submit(work)

    async def submit(self, work: Callable[[], Answer]) -> Answer:
        try:
            return await self.executor.do(work)
        except (InputError, RunError) as error:
            raise HTTPError(409, "%s", error) from None

    def body(self, kind: type[Body]) -> Body:
        try:
            return kind.model_validate_json(self.request.body)
        except ValidationError as error:
            first = error.errors()[0]
            raise HTTPError(400, "Unusable request: %s %s.", first["loc"], first["msg"]) from None


class Page(Handler):
    async def get(self) -> None:
        def current() -> str:
            self.session.refresh()
            return state.page(self.session)

        text = state.page(self.session) if self.executor.is_applying else await self.do(current)
        self.write(text.encode(errors="replace"))  # a file name may hold stray bytes


class Script(Handler):
    def get(self, folder: str, name: str) -> None:
        path = script_path(name) if folder == "viewer" else state.PAGE / name
        if not path.is_file():
            raise HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.write(path.read_bytes())


class Tile(Handler):
    async def get(self, layer_name: str, *place: str) -> None:
        level, row, column = map(int, place)

        def draw() -> bytes | None:
            return draw_tile(
                self.session.preview, self.session.history.present, layer_name, level, row, column
            )

        if self.executor.is_applying:
            try:
                data = await asyncio.to_thread(stored_tile, self.session.run, layer_name, level, row, column)
            except OSError:  # the report is being replaced
                data = None
        elif is_live(layer_name, level):
            async with self.executor.tile_turn:
                data = await self.submit(draw) if self.is_wanted else None
        else:
            data = await asyncio.to_thread(draw)
        if data is None:
            raise HTTPError(404)
        self.set_header(
            "Content-Type",
            "image/jpeg" if is_picture(layer_name) and layer_name != DAMAGE_LAYER else "image/png",
        )
        self.write(data)


class ClusterExample(Handler):
    async def get(self, number: str, index: str) -> None:
        examples = {cluster["number"]: cluster["examples"] for cluster in self.session.queue.clusters}
        if int(index) >= len(examples.get(int(number), ())):
            raise HTTPError(404)
        window = Window(*examples[int(number)][int(index)])
        picture = await self.do(lambda: example_picture(self.session.run.files, int(number), window))
        self.set_header("Content-Type", "image/jpeg")
        self.write(encode_picture(picture))


class Corrections(Handler):
    """Every answer has the whole state. Every request names one change, so no tab overwrites another's."""

    async def get(self, action: str) -> None:
        if action:
            raise HTTPError(405)
        await self._answer(Outcome)

    async def post(self, action: str) -> None:
        session = self.session
        actions: dict[str, Callable[[], Outcome]] = {
            "draw": lambda: session.editor.draw(self.body(Gesture)),
            "remove": lambda: session.editor.remove(**dict(self.body(Removal))),
            "note": lambda: session.editor.write_note(**dict(self.body(Writing))),
            "deletenote": lambda: session.editor.delete_note(**dict(self.body(Deletion))),
            "sensitivity": lambda: session.editor.set_sensitivity(**dict(self.body(Sensitivity))),
            "cluster": lambda: session.editor.choose_cluster(**dict(self.body(Cluster))),
            "treat": lambda: session.editor.treat(**dict(self.body(Treatment))),
            "decide": lambda: self._decide(self.body(Decision)),
            "undo": lambda: session.editor.undo(),
            "redo": lambda: session.editor.redo(),
        }
        if action not in actions:
            raise HTTPError(404)

        def edit() -> Outcome:
            session.edits += 1
            return actions[action]()

        await self._answer(edit)

    def _decide(self, decision: Decision) -> Outcome:
        if decision.label:
            return self.session.editor.decide(self.session.stop(decision.name), decision.label)
        self.session.pass_stop(decision.name)
        return Outcome()

    async def _answer(self, change: Callable[[], Outcome]) -> None:
        def changed() -> dict[str, Any]:
            self.session.refresh()
            return state.outcome_state(change()) | state.state(self.session)

        self.write(await self.do(changed))


class Preparation(Handler):
    """Computes the learner's features of a view, a block at a time, until the page asks for another."""

    async def post(self) -> None:
        left, top, right, bottom = map(int, self.body(View).bounds)
        files, teacher = self.session.run.files, self.session.preview.teacher
        view = files.upright.inverse.window(Window(top, left, bottom, right).clipped(files.whole))
        blocks = (each.clipped(self.session.run.subject.whole) for each in view.aligned(BLOCK).tiles(BLOCK))
        for block in islice(blocks if view.area else (), _MOST_PREPARED):
            async with self.executor.tile_turn:
                if self.is_wanted and not self.executor.is_applying:
                    await self.submit(partial(teacher.prepare, block))
        self.write({})


class Queue(Handler):
    async def get(self, name: str) -> None:
        if name:
            self.write(await self.do(lambda: state.stop_state(self.session, name)))
        else:
            self.write(state.queue_state(self.session))


class Status(Handler):
    """Every tab polls this, so it never waits for the session."""

    def get(self) -> None:
        queue = self.session.queue
        status = {"revision": self.session.revision, "searched": queue.searched, "error": queue.error}
        self.write(status | {"applying": self.executor.applying})


class Apply(Handler):
    async def post(self) -> None:
        await self.executor.apply()
        self.write(self.executor.applying)


class Report(Guarded, StaticFileHandler):
    def validate_absolute_path(self, root: str, absolute_path: str) -> str | None:
        """Tornado would follow a link out of the folder."""
        try:
            real = Path(absolute_path).resolve()
        except (OSError, RuntimeError, ValueError):  # a NUL in the name, or a loop of links
            raise HTTPError(404) from None
        if not real.is_relative_to(Path(root).parent.resolve() / Path(root).name):
            raise HTTPError(404)
        return super().validate_absolute_path(root, absolute_path)


def routes(folder: Path) -> list[Any]:
    """Each path begins with the token, which `Guarded` checks."""
    number = r"(\d{1,6})"
    table: list[tuple[Any, ...]] = [
        ("", Page),
        (rf"(viewer)/({_VIEWER_FILES})", Script),
        (r"(page)/([a-z]{1,20}\.js)", Script),
        (
            rf"tiles/({'|'.join(TILE_SETS)}|{DAMAGE_LAYER}|{TILE_SET_PATTERN})/{number}/{number}/{number}",
            Tile,
        ),
        (rf"clusters/{number}/{number}", ClusterExample),
        (r"corrections/([a-z]*)", Corrections),
        (r"queue/([0-9a-f]*)", Queue),
        ("prepare", Preparation),
        ("status", Status),
        ("apply", Apply),
        (r"report/(.+)", Report, {"path": str(folder.absolute() / "report")}),
    ]
    return [(rf"/[^/]+/{pattern}", *rest) for pattern, *rest in table]
