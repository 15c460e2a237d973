import os
import subprocess
import sys
from pathlib import Path

OUTAGE_EXAMPLE = Path(__file__).parents[2] / "examples" / "test_outage.py"


def run_pytest(folder, *arguments):
    """In a project of its own, with no settings and only the plugins that are named."""
    command = [sys.executable, "-m", "pytest", "-q", *arguments, "-p", "asyncsdk.pytest_plugin"]
    env = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return result.stdout + result.stderr


def test_the_outage_example_passes_on_every_venue(tmp_path):
    (tmp_path / "test_outage.py").write_bytes(OUTAGE_EXAMPLE.read_bytes())
    assert "4 passed" in run_pytest(tmp_path, "-p", "pytest_asyncio.plugin")


def test_other_projects_run_without_pytest_asyncio(tmp_path):
    (tmp_path / "pytest_asyncio.py").write_text("raise ImportError")
    (tmp_path / "test_other.py").write_text("def test_other(asyncsdk_venue): assert asyncsdk_venue")
    assert "1 passed" in run_pytest(tmp_path, "-W", "error")
