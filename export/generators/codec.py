"""`codec.js`: the uplink decoder for a LoRaWAN network server."""

from ...runtime import fields as f
from ..subject import Subject
from .rendering import render

# The Things Stack takes a script of up to 40 KB, and a column's name can be of any length.
_TEXT_MAX = 200


def codec_files(subject: Subject) -> dict[str, bytes]:
    fields = subject.policy.fields
    values = {
        "signal": subject.signal[:_TEXT_MAX],
        "unit": subject.unit[:_TEXT_MAX],
        "size": fields[f.PACKET_SIZE],
        "tag": fields[f.TAG],
        "drift_unit": (1 << fields[f.DRIFT_SHIFT]) / 64 if fields[f.FEATURES] & f.DRIFT else None,
        "day": fields[f.DAY],
        "time_unit": 1 << fields[f.PHASE_SHIFT],
    }
    return {"codec.js": render("codec.js.j2", subject, **values)}
