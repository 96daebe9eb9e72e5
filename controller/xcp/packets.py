"""Reading a request's numbers, and adding to its answer."""

from yawline.controller.xcp.protocol import XcpServer
from yawline.numerics.kernel import kernel


@kernel
def number_at(server: XcpServer, at: int, size: int) -> int:
    number = 0
    for place in range(size):
        number |= (server.request.payload[at + place] + 0) << (8 * place)
    return number


@kernel
def put(server: XcpServer, number: int, size: int) -> None:
    answer = server.packets[0]
    for place in range(size):
        answer.payload[answer.length] = (number >> (8 * place)) & 0xFF
        answer.length = answer.length + 1
