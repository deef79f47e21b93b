"""Settings for every test, the notebooks included."""

import os

import pytest

# Before NumPy is imported, here or in a kernel: test workers share the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# Each would change what a notebook shows.
for name in ("MOBILEMC_STATIC", "MOBILEMC_STRICT", "MPLBACKEND"):
    os.environ.pop(name, None)
os.environ.pop("MOBILEMC_BOOK", None)

pytest_plugins = ["tools.site_outputs"]

# The chapters run first, since the site reuses their outputs, and the worksheets fill
# the wait for the last of them. Then come these, the slowest, so that no worker idles.
SLOWEST = [
    "site",
    "pages",
    "marking",
    "repository",
    "build",
    "course",
    "lite",
    "live_sliders",
    "install",
]


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="count a skip as a failure"
    )


def pytest_configure(config):
    config.option.loadscopereorder = False  # Or xdist starts with the most tests.


def pytest_collection_modifyitems(items):
    order = ["chapters", "exercises", *(f"test_{name}.py" for name in SLOWEST)]
    ranks = {name: rank for rank, name in enumerate(order)}
    items.sort(
        key=lambda i: ranks.get(i.path.parent.name, ranks.get(i.path.name, len(order)))
    )


def pytest_collection_finish(session):
    if any(item.path.suffix == ".ipynb" for item in session.items):
        # The first kernel to need a font cache would print that it is building one.
        import matplotlib.font_manager  # noqa: F401


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    # nbval's kernel starts now. In it, a claim that fails is an error, and not a note.
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            patch.setenv("MOBILEMC_STRICT", "1")
        return (yield)


def _forbid_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, which --no-skips forbids: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _forbid_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _forbid_skip((yield), collector.config)
