"""One page and its WebSocket, on loopback, for whoever has the token."""

import asyncio
import base64
import contextlib
import hashlib
import logging
import queue
import re
import secrets
import socket
import sys
import threading
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from pydantic import ValidationError
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from yawline.numerics.errors import InputError
from yawline.tools.live.board import Board, Driving
from yawline.tools.live.orders import MESSAGE, Hands, Order, Pull

PAGE = Path(__file__).with_name("page")
SCRIPTS = ("uplot/uPlot.iife.min.js", "views.js", "plots.js", "controls.js", "main.js")
STYLES = ("uplot/uPlot.min.css", "page.css")
HOST = "127.0.0.1"
ANSWER_EVERY = 0.01  # s
SILENCE = 0.5  # s without a word, after which a page no longer drives
LAST_WORD = 0.3  # s for the pages to fetch the verdict
MAX_PAGES = 8
MAX_MESSAGE_BYTES = 16_384
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # a tunnel may end on any port


@contextlib.contextmanager
def serving(board: Board, port: int = 0) -> Iterator[str]:
    """Gives the page's address."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"--port {port}: it cannot be used ({error.strerror}). Choose another, or none.") from error
    server = _Server(board)
    thread = threading.Thread(target=asyncio.run, args=[server.run(listener)], name="yawline page", daemon=True)
    address = f"http://{HOST}:{listener.getsockname()[1]}/?token={server.token}"
    thread.start()
    try:
        yield address
    finally:
        server.ending = True
        thread.join()


class _Server:
    def __init__(self, board: Board) -> None:
        self.token, self.ending = secrets.token_urlsafe(18), False
        self._board, self._pages = board, 0
        script, style = ("\n".join((PAGE / name).read_text("utf-8") for name in names) for names in (SCRIPTS, STYLES))
        self._html = (PAGE / "page.html").read_text("utf-8").replace("/*style*/", style).replace("/*script*/", script)
        self._digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()

    async def run(self, listener: socket.socket) -> None:
        quiet = logging.Logger("page", sys.maxsize)  # a browser's spare connections would be logged as errors
        async with serve(
            self._converse,
            sock=listener,
            process_request=self._admit,
            compression=None,
            max_size=MAX_MESSAGE_BYTES,
            open_timeout=2.0,
            close_timeout=0.2,
            ping_interval=None,
            logger=quiet,
            server_header=None,
        ):
            while not self.ending:
                await asyncio.sleep(LAST_WORD / 2)
            await asyncio.sleep(LAST_WORD * bool(self._pages))

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]) or set(origins) - {f"http://{hosts[0]}"}:
            return connection.respond(HTTPStatus.FORBIDDEN, "This page answers only to its own address.\n")
        address = urlsplit(request.path)
        if not secrets.compare_digest(parse_qs(address.query).get("token", [""])[0].encode(), self.token.encode()):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open the whole address that yawline printed.\n")
        if address.path == "/socket":
            return connection.respond(HTTPStatus.SERVICE_UNAVAILABLE, "Close a page.\n") if self._is_full else None
        if address.path != "/":
            return connection.respond(HTTPStatus.NOT_FOUND, "There is only one page.\n")
        response = connection.respond(HTTPStatus.OK, self._html)
        del response.headers["Content-Type"]
        policy = (
            f"default-src 'none'; script-src 'sha256-{self._digest}'; style-src 'unsafe-inline'; img-src data:; "
            f"connect-src ws://{hosts[0]}; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
        )
        response.headers.update(
            {
                "Content-Type": "text/html; charset=utf-8",
                "Content-Security-Policy": policy,
                "Referrer-Policy": "no-referrer",
                "Cache-Control": "no-store",
            }
        )
        return response

    @property
    def _is_full(self) -> bool:
        return self._pages >= MAX_PAGES

    async def _converse(self, page: ServerConnection) -> None:
        board, loop, answered = self._board, asyncio.get_running_loop(), 0.0
        self._pages += 1
        board.visited.set()
        deadline = loop.call_later(SILENCE, self._let_go, page)
        try:
            with contextlib.suppress(ConnectionClosed):
                async for text in page:
                    deadline.cancel()
                    deadline = loop.call_later(SILENCE, self._let_go, page)
                    message = MESSAGE.validate_json(text)
                    if isinstance(message, Pull):
                        await asyncio.sleep(answered + ANSWER_EVERY - loop.time())
                        answered = loop.time()
                        await page.send(board.news(message.after, message.version, message.names))
                    elif isinstance(message, Hands):
                        board.driving = Driving(page, message)
                    else:
                        self._pass_on(message)
        except ValidationError:
            await page.close(1007, "not a message of this page")
        finally:
            self._pages -= 1
            deadline.cancel()
            self._let_go(page)

    def _pass_on(self, order: Order) -> None:
        try:
            self._board.orders.put_nowait(order)
        except queue.Full:
            self._board.post(notice="That change came too soon after the others. Make it again.")

    def _let_go(self, page: ServerConnection) -> None:
        if (driving := self._board.driving) is not None and driving.page is page:
            self._board.driving = None
