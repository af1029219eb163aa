import pytest


@pytest.fixture(autouse=True, scope="module")
def unhurried():
    """No search is given up because this processor is slow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("orpkit.checking.audit.SEARCH_SECONDS", 300.0)
        yield
