import zlib


def key(seed: bytes) -> bytes:
    return zlib.crc32(seed).to_bytes(4, "big")
