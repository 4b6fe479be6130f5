import pytest

import epiflux as ef
from reference.documents import write_document


@pytest.fixture
def run_epiflux(tmp_path):
    """Run a document as a user would: from a file, at default settings or with both tolerances given."""

    def run(document, tolerance=None, *, flows=True):
        if tolerance is not None:
            document = document | {"solver": {"rel_tol": tolerance, "abs_tol": tolerance}}
        return ef.load_scenario(write_document(document, tmp_path / "scenario.json")).run(flows=flows)

    return run
