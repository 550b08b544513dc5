"""The wheel holds everything, and works away from the checkout."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
HOMES = {"oracle/kmoracle": "kmoracle", "kmverify": "kmverify", "fixtures": "kmfixtures"}


def test_the_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in HOMES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    expected = {
        (Path(package) / file.relative_to(source / folder)).as_posix()
        for folder, package in HOMES.items()
        for file in (source / folder).rglob("*.*")
    }
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
        wheel.extractall(site)
    script = (
        "import kmfixtures, kmoracle, kmverify.cli, os, sys\n"
        "assert all(m.__file__.startswith(os.getcwd()) for m in (kmfixtures, kmoracle, kmverify))\n"
        "sys.exit(kmverify.cli.main(['demo']))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=site, capture_output=True, text=True)
    assert done.returncode == 0 and "fail: " in done.stdout, done.stderr
