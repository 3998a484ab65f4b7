"""The code at the end of the report, taken from the page and run."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sendwhen.runtime import ACKED, UNCONFIRMED, Policy, Sensor
from support import need

HERE = Path(__file__).parent
BOOT_TIME, SET_TICK, SET_TIME = 1_800_000_000, 100, 1_800_400_000


@pytest.fixture(params=["paper", "daily", "spaced", "huge"])
def case(request, report):
    """A report, some readings as text, and the packets that the runtime sends for them."""
    page = report(request.param)
    policy, model = Policy((page.folder / "policy.bin").read_bytes()), page.policy["model"]
    assert policy.needs_clock == (request.param == "daily")
    values = model["mean"] + model["sigma"] * np.cumsum(np.random.default_rng(0).normal(size=200))
    values[50:60] = np.nan
    period = policy.period or 1
    sensor, packets = Sensor(policy, BOOT_TIME // period), []
    for tick, value in enumerate(values.tolist()):
        if tick == SET_TICK:
            sensor.set_tick(SET_TIME // period)
        if packet := sensor.step(round(value / model["resolution"]) if value == value else None):
            packets.append(f"{tick} {packet.hex()}")
            sensor.report(ACKED if len(packets) % 3 else UNCONFIRMED)
    assert len(packets) > 10
    return page, " ".join(map(repr, values.tolist())), packets


def printed(command, readings):
    done = subprocess.run(list(map(str, command)), input=readings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_the_c_listing_compiles_and_sends_the_policys_packets(case, tmp_path):
    need(shutil.which("gcc"), "gcc is not installed")
    page, readings, packets = case
    (tmp_path / "listing.c").write_text("".join(page.element("c").itertext()))
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{page.folder / 'c'}", f"-I{tmp_path}"]
    if page.policy["predictor"]["needs_clock"]:
        flags += [f"-DBOOT_TIME={BOOT_TIME}", f"-DSET_TICK={SET_TICK}", f"-DSET_TIME={SET_TIME}"]
    source = page.folder / "c" / f"{page.policy['name']}.c"
    assert f"c/{source.name}" in page.text("firmware")
    printed(["gcc", *flags, HERE / "listing_driver.c", source, "-lm", "-o", tmp_path / "node"], "")
    assert printed([tmp_path / "node"], readings) == packets


def test_the_python_listing_sends_the_policys_packets_with_nothing_installed(case, tmp_path):
    page, readings, packets = case
    listing = shutil.copytree(page.folder / "python", tmp_path / "board") / "main.py"
    listing.write_text("".join(page.element("micropython").itertext()))
    command = [sys.executable, "-S", "-E", HERE / "listing_driver.py", listing, BOOT_TIME, SET_TICK, SET_TIME]
    assert printed(command, readings) == packets
