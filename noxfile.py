"""Every check. `nox` runs the quick ones; `nox -l` lists them all."""

import re
from pathlib import Path

import nox

PROJECT = nox.project.load_toml("pyproject.toml")
PYTHONS = nox.project.python_versions(PROJECT)

nox.options.sessions = ["lint", "types", "imports", "tests"]
nox.options.reuse_existing_virtualenvs = True


@nox.session
def lint(session: nox.Session) -> None:
    """Run ruff on all code."""
    session.install("ruff")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", "--exclude", "*.md", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Run mypy, strictly, as for this system and as for Windows; and on the docs and examples."""
    session.install("-e", ".[test]", "mypy", "pandas-stubs")
    session.run("mypy")
    session.run("python", "-m", "tests.typed_docs", session.create_tmp())
    session.run("mypy", "--platform", "win32")


@nox.session
def imports(session: nox.Session) -> None:
    """Check that imports point one way."""
    session.install("-e", ".", "import-linter")
    session.run("lint-imports", "--no-cache")


@nox.session(python=PYTHONS)
def tests(session: nox.Session) -> None:
    """Run the tests on each supported Python that is installed."""
    session.install("-e", ".[test]")
    session.run("pytest", "-n", "2", *session.posargs)


@nox.session
def coverage(session: nox.Session) -> None:
    """Report the branches that the tests do not take."""
    session.install("-e", ".[test]", "pytest-cov")
    report = "--cov=asyncsdk", "--cov-branch", "--cov-report=term-missing:skip-covered"
    session.run("pytest", "-n", "2", "-q", *report, *session.posargs)


@nox.session(reuse_venv=False)
def oldest(session: nox.Session) -> None:
    """Run the tests with each dependency at its lower bound."""
    project = PROJECT["project"]
    extras = project["optional-dependencies"]
    bounds = project["dependencies"] + extras["fast"] + extras["fleet"] + extras["socks"]
    session.install(
        "-e", ".[test]", *(re.sub(">=([^,;]+)[^;]*", r"==\1", bound) for bound in bounds)
    )
    session.run("pytest", "-n", "2", "-q", *session.posargs)


@nox.session(reuse_venv=False)
def install(session: nox.Session) -> None:
    """Run the demo on the base install, outside the checkout: from a wheel, then from git."""
    checkout, elsewhere = Path.cwd(), Path(session.create_tmp()).resolve()
    session.run("pip", "wheel", "-q", "--no-deps", "--wheel-dir", str(elsewhere), ".")
    session.chdir(elsewhere)
    session.install(str(next(elsewhere.glob("asyncsdk-*.whl"))))
    session.run("asyncsdk", "demo", silent=True)
    session.install("--force-reinstall", "--no-deps", f"git+{checkout.as_uri()}")
    session.run("asyncsdk", "demo", silent=True)


@nox.session
def ccxt(session: nox.Session) -> None:
    """Let an unmodified ccxt trade against the simulator."""
    session.install("-e", ".", "ccxt")
    session.run("python", "tests/sim/ccxt_check.py")


@nox.session
def bench(session: nox.Session) -> None:
    """Measure beside ccxt. Run it on an idle machine."""
    session.install("-e", ".[fast]", "ccxt", "matplotlib", "psutil", "trustme")
    session.run("python", "-m", "benchmarks.compare", *session.posargs)


@nox.session
def bench_scale(session: nox.Session) -> None:
    """Run a market maker in up to 500 markets, with default timers and real limits."""
    session.install("-e", ".")
    session.run("python", "-m", "benchmarks.scale", *session.posargs)


@nox.session
def soak(session: nox.Session) -> None:
    """Trade through random faults, and compare the bot's books with the simulator's."""
    session.install("-e", ".", "psutil")
    session.run("python", "-m", "benchmarks.soak", *session.posargs)


@nox.session
def soak_futures(session: nox.Session) -> None:
    """The soak on perpetuals, with funding and liquidations."""
    session.install("-e", ".", "psutil")
    session.run("python", "-m", "benchmarks.soak_futures", *session.posargs)


@nox.session
def bench_fleet(session: nox.Session) -> None:
    """Measure the shared limiter and the relay."""
    session.install("-e", ".[test]")
    session.run("python", "-m", "benchmarks.fleet", *session.posargs)
