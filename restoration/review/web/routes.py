"""What the page may ask for."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, RootModel, ValidationError
from tornado.web import HTTPError, StaticFileHandler

from restoration.errors import InputError, RunError
from restoration.report.figures.clusters import example_picture
from restoration.report.pages.rendering import script_path
from restoration.report.viewer.pyramid import PICTURES, SHEETS, encode_picture
from restoration.review import state
from restoration.review.live.gestures import Coordinate, Gesture
from restoration.review.live.tiles import draw_tile, is_live
from restoration.review.session import Session
from restoration.review.web.access import Guarded
from restoration.review.web.executor import Answer, SessionExecutor
from restoration.windows import Window

Body = TypeVar("Body", bound=BaseModel)
_VIEWER_FILES = r"leaflet\.js|leaflet\.css|tiles\.js|viewer\.js"
_TYPES = {".js": "text/javascript", ".css": "text/css"}  # Windows's own table may be wrong about these


class Judgement(BaseModel):
    name: str = Field(max_length=20)
    label: Literal["keep", "fill"] | None = None


class Removal(BaseModel):
    point: tuple[Coordinate, Coordinate]
    radius: float = Field(ge=0)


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

        text = state.page(self.session) if self.executor.applying["running"] else await self.do(current)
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

        if is_live(layer_name, level):
            async with self.executor.tile_turn:
                data = await self.do(draw) if self.is_wanted else None
        else:
            data = None if self.executor.applying["running"] else await asyncio.to_thread(draw)
        if data is None:
            raise HTTPError(404)
        self.set_header("Content-Type", "image/jpeg" if layer_name in PICTURES else "image/png")
        self.write(data)


class ClusterExample(Handler):
    async def get(self, number: str, index: str) -> None:
        examples = {cluster["number"]: cluster["examples"] for cluster in self.session.findings.clusters}
        if int(index) >= len(examples.get(int(number), ())):
            raise HTTPError(404)
        window = Window(*examples[int(number)][int(index)])
        picture = await self.do(lambda: example_picture(self.session.run.files, int(number), window))
        self.set_header("Content-Type", "image/jpeg")
        self.write(encode_picture(picture))


class Corrections(Handler):
    async def get(self, action: str) -> None:
        if action:
            raise HTTPError(405)
        await self._answer(lambda: None)

    async def post(self, action: str) -> None:
        session = self.session
        actions: dict[str, Callable[[], str | None]] = {
            "draw": lambda: session.draw(self.body(Gesture)),
            "remove": lambda: session.remove(**dict(self.body(Removal))),
            "choose": lambda: session.choose(self.body(RootModel[dict[str, Any]]).root),
            "judge": lambda: session.judge(**dict(self.body(Judgement))),
            "undo": lambda: session.history.undo(),
            "redo": lambda: session.history.redo(),
        }
        if action not in actions:
            raise HTTPError(404)
        await self._answer(actions[action])

    async def _answer(self, change: Callable[[], str | None]) -> None:
        def changed() -> dict[str, Any]:
            self.session.refresh()
            return {"remark": change() or ""} | state.state(self.session)

        self.write(await self.do(changed))


class Queue(Handler):
    async def get(self, name: str) -> None:
        self.write(
            await self.do(lambda: state.stop_state(self.session, name))
            if name
            else state.queue_state(self.session)
        )


class Apply(Handler):
    def get(self) -> None:
        self.write(self.executor.applying)

    async def post(self) -> None:
        await self.executor.apply()
        self.get()


class Report(Guarded, StaticFileHandler):
    def validate_absolute_path(self, root: str, absolute_path: str) -> str | None:
        """Tornado would follow a link out of the folder."""
        if not Path(absolute_path).resolve().is_relative_to(Path(root).parent.resolve() / Path(root).name):
            raise HTTPError(404)
        return super().validate_absolute_path(root, absolute_path)


def routes(folder: Path) -> list[Any]:
    """Each path begins with the token, which `Guarded` checks."""
    number = r"(\d{1,6})"
    table: list[tuple[Any, ...]] = [
        ("", Page),
        (rf"(viewer)/({_VIEWER_FILES})", Script),
        (r"(page)/([a-z]+\.js)", Script),
        (rf"tiles/({'|'.join(SHEETS)})/{number}/{number}/{number}", Tile),
        (rf"clusters/{number}/{number}", ClusterExample),
        (r"corrections/([a-z]*)", Corrections),
        (r"queue/([\d,]*)", Queue),
        ("apply", Apply),
        (r"report/(.+)", Report, {"path": str(folder.absolute() / "report")}),
    ]
    return [(rf"/[^/]+/{pattern}", *rest) for pattern, *rest in table]
