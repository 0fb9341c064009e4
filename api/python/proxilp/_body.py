"""A request as the body of a POST."""

from __future__ import annotations

import uuid

from ._request import Part, Request


def encode_body(request: Request) -> tuple[bytes, str]:
    """The body and its content type."""
    fields = [("file", part) for part in request.files]
    if request.plan:
        fields.append(("plan", request.plan))
    if len(fields) == 1 and isinstance(request.files[0].content, bytes):
        return request.files[0].content, "application/octet-stream"
    boundary = uuid.uuid4().hex
    pieces = [piece for field, part in fields for piece in _form_field(boundary, field, part)]
    pieces.append(f"--{boundary}--\r\n".encode())
    return b"".join(pieces), f"multipart/form-data; boundary={boundary}"


def _form_field(boundary: str, field: str, part: Part) -> list[bytes]:
    name = "".join(letter if letter.isprintable() and letter not in '"\\' else "_" for letter in part.name)
    header = f'--{boundary}\r\nContent-Disposition: form-data; name="{field}"; filename="{name}"\r\n\r\n'
    content = part.content if isinstance(part.content, bytes) else part.content.read_bytes()
    return [header.encode(), content, b"\r\n"]
