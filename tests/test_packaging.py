"""The package as a user installs it. Its dependencies are borrowed from this environment."""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PACKAGES = PROJECT["tool"]["setuptools"]["package-dir"]
OFFLINE = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def run(*command, cwd):
    environment = os.environ | {"PYTHONPATH": ""}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a commit, so that building leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("repository")
    for folder in PACKAGES.values():
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    run("git", "init", "--quiet", cwd=copy)
    run("git", "add", ".", cwd=copy)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    run("git", *author, "commit", "--quiet", "--no-gpg-sign", "--message=test", cwd=copy)
    return copy


def install(requirement, environment):
    """Returns the new environment's site-packages."""
    venv.create(environment, symlinks=True)
    [site_packages] = environment.glob("lib/*/site-packages")
    # A folder that is named in a .pth file has its own ignored, and with them the checkout.
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    pip = [environment / "bin/python", "-m", "pip"]
    run(*pip, "install", *OFFLINE, "--ignore-installed", requirement, cwd=environment)
    return site_packages


@pytest.fixture(scope="module")
def from_wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, repository, cwd=folder)
    [wheel] = folder.glob("pricecast_daemon-*.whl")
    return install(wheel, folder / "environment")


def test_the_wheel_holds_every_file_under_no_name_but_our_own(repository, from_wheel):
    installed = {path.name for path in from_wheel.iterdir() if not path.suffix}
    assert installed == set(PACKAGES)
    assert all(name.startswith("pricecast") for name in installed)
    for name, folder in PACKAGES.items():
        assert contents(from_wheel / name).keys() == contents(repository / folder).keys()


def test_the_installed_wheel_runs_the_demo_outside_the_checkout(from_wheel, tmp_path):
    programs = from_wheel.parents[2] / "bin"
    where = "import pricecast_daemon; print(pricecast_daemon.__file__)"
    assert run(programs / "python", "-c", where, cwd=tmp_path).startswith(str(from_wheel))
    printed = run(programs / "pricecast", "demo", cwd=tmp_path)
    assert "spike" in printed.lower()
    assert "The week ahead" in printed
    assert any("week.png" in path.read_text() for path in tmp_path.rglob("*.eml"))
    [report] = tmp_path.rglob("*.html")
    assert "Chart: 30-day load outlook" in report.read_text()
    assert "Chart: The week ahead" in report.read_text()


def test_a_git_url_installs_the_very_files_that_ran_the_demo(repository, from_wheel, tmp_path):
    from_git = install(f"git+{repository.as_uri()}", tmp_path / "environment")
    for name in PACKAGES:
        assert contents(from_git / name) == contents(from_wheel / name)
    assert "demo" in run(tmp_path / "environment/bin/pricecast", "--help", cwd=tmp_path)


def test_everything_that_the_source_imports_is_a_declared_dependency():
    def plain(name):
        return re.match(r"[\w-]+", name)[0].lower().replace("_", "-")

    declared = set(map(plain, PROJECT["project"]["dependencies"]))
    declared |= set(map(plain, PROJECT["project"]["optional-dependencies"]["pretrained"]))
    # The dask extra, and the core of pydantic, which pins it.
    declared |= {"distributed", "pydantic-core"}
    imported = set()
    for path in (path for folder in PACKAGES.values() for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - set(PACKAGES)
    assert {name for name in foreign if not declared & set(map(plain, providers[name]))} == set()
