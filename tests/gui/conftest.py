import gc

import pytest


@pytest.fixture(autouse=True)
def no_collection_on_other_threads():
    """As in the application. What a test leaves is frozen, so that no later test's thread collects it."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()
