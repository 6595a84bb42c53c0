"""Which build of torch deploy/install takes. Both indexes are on loopback, with tiny wheels."""

import io
import os
import socket
import subprocess
import venv
import zipfile
from pathlib import Path
from urllib.parse import unquote

import pip
import pytest

from tests.support.web import Answer, WebServer

ROOT = Path(__file__).parents[1]
PINNED = (ROOT / "constraints.txt").read_text().partition("torch==")[2].split()[0]


def wheel(name, version, requires=None):
    folder, content = f"{name}-{version}.dist-info", io.BytesIO()
    metadata = f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
    with zipfile.ZipFile(content, "w") as file:
        file.writestr(
            f"{folder}/METADATA", metadata + f"Requires-Dist: {requires}\n" * bool(requires)
        )
        file.writestr(f"{folder}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        file.writestr(f"{folder}/RECORD", "")
    return {f"{name}-{version}-py3-none-any.whl": content.getvalue()}


CPU_BUILD = wheel("torch", f"{PINNED}+cpu", "sympy")
USUAL = (
    wheel("service", "1", "torch")
    | wheel("torch", PINNED, "cuda")
    | wheel("torch", "99", "cuda")
    | wheel("cuda", "1")
    | wheel("sympy", "1")
)


def index(wheels):
    def respond(call):
        name = unquote(call.path).strip("/")
        if name in wheels:
            return Answer(wheels[name])
        links = (f'<a href="/{file}">{file}</a>' for file in wheels if file.startswith(f"{name}-"))
        return Answer("".join(links), headers={"Content-Type": "text/html"})

    return WebServer(respond)


@pytest.fixture
def install(tmp_path):
    """Returns what was installed, and the messages."""
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    [site_packages] = environment.glob("lib/*/site-packages")
    (site_packages / "pip").symlink_to(Path(pip.__file__).parent)

    def install(makers_url, **settings):
        with index(USUAL) as usual:
            settings |= {
                "PATH": os.defpath,
                "PIP_CONFIG_FILE": os.devnull,
                "PIP_DISABLE_PIP_VERSION_CHECK": "1",
                "PIP_NO_CACHE_DIR": "1",
                "PIP_INDEX_URL": usual.url,
                "TORCH_INDEX_URL": makers_url,
            }
            command = [ROOT / "deploy/install", environment, "service"]
            done = subprocess.run(command, env=settings, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return {path.stem for path in site_packages.glob("*.dist-info")}, done.stderr

    return install


def test_the_cpu_build_comes_from_its_maker_and_nothing_else_does(install):
    with index(CPU_BUILD | wheel("sympy", "2")) as maker:
        assert install(maker.url) == ({"service-1", f"torch-{PINNED}+cpu", "sympy-1"}, "")


def test_the_usual_build_is_taken_if_the_maker_is_out_of_reach(install):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        installed, said = install(f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert installed == {"service-1", f"torch-{PINNED}", "cuda-1"}
    assert "CPU build could not be had" in said


def test_the_maker_is_not_asked_for_a_file_that_is_at_hand(install, tmp_path):
    for name, content in CPU_BUILD.items():
        (tmp_path / name).write_bytes(content)
    with index(CPU_BUILD) as maker:
        installed, _ = install(maker.url, PIP_FIND_LINKS=str(tmp_path))
    assert f"torch-{PINNED}+cpu" in installed
    assert not maker.calls
