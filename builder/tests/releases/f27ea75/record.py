"""Fills stored/ and expected/ with the release's own programs: record.py CHECKOUT.

CHECKOUT is the release's tree, with its three programs built in target/debug.
"""

import base64
import contextlib
import ftplib
import gzip
import hashlib
import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = Path(sys.argv[1]).resolve()
STORED, EXPECTED = HERE / "stored", HERE / "expected"
SCRATCH = Path(tempfile.mkdtemp())
KEY = SCRATCH / "test.key"
BUILDER, GROUND, CONSOLE = "vehicle-builder", "vehicle-ground", "vehicle-console"


def command(program, *words):
    return [CHECKOUT / "target/debug" / program, *words]


def run(program, *words, cwd=HERE, check=True):
    return subprocess.run(
        command(program, *words), cwd=cwd, check=check, stdout=subprocess.PIPE
    ).stdout


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def started(program, *words, cwd):
    """Gives the program's first line, and ends it afterwards."""
    with subprocess.Popen(
        command(program, *words), cwd=cwd, stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            yield child.stdout.readline()
        finally:
            child.terminate()


def record_guest():
    project = SCRATCH / "real"
    manifest = "extends = 'delfimx'\nupdate = { settle_s = 1, deadline_s = 20 }\n"
    write(project / "vehicles/boat.toml", manifest)
    shutil.copy(CHECKOUT / "vehicle-builder.lock", project)
    run(BUILDER, "build", "boat", cwd=project)
    password = run(BUILDER, "key", "password", "boat", cwd=project).decode().strip()
    boot = ["boot", "boat", "--headless", "--json", "--fresh", "--timeout", "300"]

    def fetch_status(ports, name, upload=None):
        with ftplib.FTP() as ftp:
            ftp.connect("127.0.0.1", ports["ftp"])
            ftp.login("me", password)
            with contextlib.suppress(ftplib.error_perm):
                upload and ftp.storbinary(
                    "STOR /update/boat.update", io.BytesIO(upload)
                )
            parts = []
            ftp.retrbinary("RETR /update/status", parts.append)
        write(STORED / "status" / name, b"".join(parts))

    with started(BUILDER, *boot, "--sail", cwd=project) as line:
        ports = json.loads(line)
        write(
            project / "m.geojson",
            '{"type":"LineString","coordinates":[[-9.225,38.68803]]}',
        )
        time.sleep(2)
        run(
            GROUND,
            "drive",
            "boat",
            "path",
            "--mission",
            "m.geojson",
            "--host",
            f"127.0.0.1:{ports['console']}",
            cwd=project,
        )
        time.sleep(3)
        run(
            BUILDER,
            "logs",
            "boat",
            "--host",
            f"127.0.0.1:{ports['ftp']}",
            "--into",
            STORED / "logs",
            cwd=project,
        )
        fetch_status(ports, "no-card.json")
    for black_box in STORED.glob("logs/*/can/*"):
        os.truncate(black_box, 2000)

    with started(BUILDER, *boot, cwd=project) as line:
        ports = json.loads(line)
        write(
            project / "vehicles/boat.toml",
            manifest.replace(" }", ", health = 'false' }") + "version = 2",
        )
        run(BUILDER, "build", "boat", cwd=project)
        run(
            BUILDER,
            "push",
            "boat",
            "--host",
            f"127.0.0.1:{ports['ftp']}",
            cwd=project,
            check=False,
        )
        fetch_status(ports, "reverted.json", b"This is no update.")
        page = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        write(
            STORED / "status/page.json",
            page.open(f"http://127.0.0.1:{ports['http']}/status.json").read(),
        )


def record_project():
    project = SCRATCH / "project"
    shutil.copytree(HERE / "project", project)
    shutil.copy(CHECKOUT / "vehicle-builder.lock", project)
    os.environ["VEHICLE_BUILDER_CACHE"] = str(SCRATCH / "cache")
    kernel = (project / "recipes/toy-linux/toy-linux.tar.gz").read_bytes()
    write(SCRATCH / "cache/downloads" / hashlib.sha256(kernel).hexdigest(), kernel)
    out = project / "out/skiff"

    run(BUILDER, "build", "skiff", cwd=project)
    run(BUILDER, "sources", "skiff", "--to", STORED / "sources", cwd=project)
    shutil.copy(project / "vehicle-builder.lock", STORED)
    for name in ["build.json", "kernel.config", "bzImage"]:
        write(STORED / "build" / name, (out / name).read_bytes())
    write(
        STORED / "updates/disk.img.gz",
        gzip.compress((out / "disk.img").read_bytes(), mtime=0),
    )
    shutil.copy(out / "skiff.update", project / "first.update")
    # The gathered distribution is the release's own tree, of which skiff uses nothing.
    shutil.rmtree(STORED / "sources/gathered/distribution")

    for name in ["skiff", "tender"]:
        shown = json.loads(run(BUILDER, "show", name, "--json", cwd=project))
        write(EXPECTED / f"show/{name}.json", json.dumps(shown, indent=1) + "\n")
    skiff = project / "vehicles/skiff.toml"
    skiff.write_text(skiff.read_text().replace("version = 3", "version = 4"))
    run(BUILDER, "build", "skiff", cwd=project)
    shutil.copy(out / "skiff.update", STORED / "updates/whole.update")

    example = CHECKOUT / "builder/examples/record"
    shutil.copytree(HERE / "programs", example)
    try:
        cargo = [
            "cargo",
            "run",
            "--quiet",
            "--locked",
            "--package",
            BUILDER,
            "--example",
            "record",
        ]
        subprocess.run([*cargo, HERE, CHECKOUT, KEY, project], cwd=CHECKOUT, check=True)
    finally:
        shutil.rmtree(example.parent)


def record_ground():
    for folder in ["missions", "recordings"]:
        (STORED / folder).mkdir()
    for kind in ["geojson", "gpx", "plan"]:
        run(
            GROUND,
            "mission",
            "convert",
            "project/missions/survey.geojson",
            f"stored/missions/survey.{kind}",
        )
    for kind in ["gz", "log", "txt"]:
        run(
            GROUND,
            "can",
            "convert",
            "stored/plain-logs/can",
            f"stored/recordings/bus.{kind}",
        )
    (EXPECTED / "ground").mkdir()
    for line in (HERE / "ground.txt").read_text().splitlines():
        name, *words = line.split()
        path = EXPECTED / "ground" / name
        printed = run(GROUND, *[path if word == "OUT" else word for word in words])
        if "OUT" not in words:
            write(path, printed)

    sim = ["sim", "delfimx", "--fast", "--duration", "0.4", "--external", "127.0.0.1:0"]
    with (
        started(GROUND, *sim, cwd=SCRATCH) as line,
        socket.socket(type=socket.SOCK_DGRAM) as model,
    ):
        model.connect(("127.0.0.1", int(line.split("model=127.0.0.1:")[1])))
        model.settimeout(30)
        state = "VBM1 STATE {} 38.688 -9.225 -90 1e-1 0.5 -0.25".format
        exchanges = []
        for sent in [
            "VBM1 HELLO",
            state(0),
            state(0.2),
            state(0.2),
            state(0),
            state(600),
            "VBM1 AHOY",
            state(0.4),
        ]:
            model.send(sent.encode())
            exchanges.append([sent, model.recv(512).decode()])
    write(EXPECTED / "external_model.json", json.dumps(exchanges, indent=1) + "\n")


def usages(program, path):
    """Each command, flag and listed value in the help. VALUE stands for any value."""
    section, operands = "", []
    yield path
    for line in run(program, *path, "-h").decode().splitlines():
        if not line.startswith(" "):
            section = line
            continue
        listed = re.search(r"\[possible values: (.*?)\]", line)
        values = listed[1].split(", ") if listed else []
        head = re.split(r"\s\s+", line.strip())[0]
        if section == "Commands:" and head != "help":
            yield from usages(program, [*path, head])
        elif section == "Arguments:" and head[0] in "<[":
            yield from ([*path, *operands, value] for value in values)
            operands.append("x")
        elif section == "Options:" and head.startswith("-"):
            for flag in re.findall(r"(?:^|, )(--?[\w-]+)", head):
                yield [*path, flag, "VALUE"] if "<" in head else [*path, flag]
                yield from ([*path, flag, value] for value in values)


def record_interfaces():
    for kind in ["vehicle", "board", "recipe"]:
        write(
            EXPECTED / f"schemas/{kind}.json", run(BUILDER, "schema", kind, cwd=SCRATCH)
        )
    for program in [BUILDER, GROUND, CONSOLE]:
        write(
            EXPECTED / f"usage/{program}.txt",
            "".join(" ".join(words) + "\n" for words in usages(program, []) if words),
        )


pkcs8 = bytes.fromhex("302e020100300506032b657004220420") + bytes([7] * 32)
label = "PRIVATE KEY"
write(
    KEY,
    f"-----BEGIN {label}-----\n{base64.b64encode(pkcs8).decode()}\n-----END {label}-----\n",
)
KEY.chmod(0o600)
os.environ.update(
    VEHICLE_BUILDER_KEY=str(KEY),
    VEHICLE_BUILDER_DISTRIBUTION=str(CHECKOUT),
    VEHICLE_BUILDER_MIRROR="http://127.0.0.1:9",
)
for part in [record_guest, record_project, record_ground, record_interfaces]:
    part()
shutil.rmtree(SCRATCH)
