import json
import os
import signal
import sys
from fnmatch import fnmatch
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
import pytest
from hypothesis import settings

from sselib._cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")

KERNEL = {
    "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
    "display_name": "Python 3",
    "language": "python",
}
#: What `make extended` runs, and `make test` leaves out.
EXTENDED = [
    # Packaging, and the commands of the book as they are printed
    "test_command.py::*_wheel_*",
    "test_rerun_page.py::*",
    # The notebooks of earlier releases
    "test_released_chapters.py::test_the_released_chapter_runs",
    # Other machines: clusters, limits, signals and processors
    "test_cluster.py::*",
    "test_machine.py::*",
    "test_checkpoints.py::test_an_interrupted_run_*",
    "test_compiled.py::test_on_a_processor_with_fewer_lanes",
    # The site in a browser, and against the edition for JupyterLab
    "test_lab.py::test_figures_and_equations_have_their_numbers_of_the_site",
    "browser/*",
    # The search over all pairs of options, and the paper's experiments at their own sizes
    "test_options.py::test_every_pair",
    "test_compiled.py::test_all_three_calls",
    "test_paper.py::*",
    # The verdicts' controls, and whole chapters under other parameters
    "test_controls_*",
    "test_slips.py::*",
    "test_applications.py::*",
    "test_interactive.py::test_the_page_runs_on_zero_data",
    "test_errors_chapter.py::*",
    "*::*_follow_the_parameters*",
    "*::*_under_plain_papermill",
    "test_command.py::test_parameters_*",
    "test_command.py::test_paper_scale_*",
]
#: What `make quick` also leaves out, beside the tests marked slow and those of the built site.
SLOW = [
    # Chapters and their verdicts
    "test_beyond.py::*",
    "test_interactive.py::*",
    "test_methods.py::*",
    "test_book.py::*_plain_papermill*",
    # New processes
    "test_manual.py::test_examples_run",
    # Many samples
    "test_exact.py::test_sampling_meets_exact*",
    "test_exact.py::test_every_noise_and_reference*",
    "test_alarms.py::test_the_papers_experiments_raise_none",
    "test_schemes.py::test_orders",
    "test_space_error.py::test_sampled_meets_exact*",
    "test_wider.py::test_the_two_soliton",
]


def pytest_configure(config):
    # A shell script starts `make test &` with SIGINT ignored, and some tests press Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    # Kernels run in this interpreter, with no profile of the user's and no shared history file.
    folder = TemporaryDirectory(prefix="sselib-jupyter-")
    config.add_cleanup(folder.cleanup)
    kernel = Path(folder.name, "kernels", "python3", "kernel.json")
    kernel.parent.mkdir(parents=True)
    kernel.write_text(json.dumps(KERNEL))
    os.environ["JUPYTER_PATH"] = folder.name
    os.environ["IPYTHONDIR"] = folder.name

    # The workers of xdist, which start after this, fill the cores without BLAS's threads.
    if config.getoption("numprocesses"):
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ[name] = "1"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep a notebook's cells on one worker, and the users of the site too, so it is built once."""
    for item in items:
        uses_site = "site" in getattr(item, "fixturenames", [])
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.name))
        if uses_site:
            item.add_marker(pytest.mark.xdist_group("site"))
        file = os.path.relpath(item.path, Path(__file__).parent).replace(os.sep, "/")
        name = f"{file}::{item.name.partition('[')[0]}"
        extended = any(fnmatch(name, pattern) for pattern in EXTENDED)
        if extended:
            item.add_marker(pytest.mark.extended)
        if extended or uses_site or any(fnmatch(name, slow) for slow in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The book, built from its stored outputs with warnings as errors."""
    out = tmp_path_factory.mktemp("site")
    assert main(["book", "--stored", "--out", str(out)]) == 0
    return out / "html"
