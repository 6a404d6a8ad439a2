import pytest


@pytest.fixture(scope="module", autouse=True)
def no_configured_installation():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("KAFKA", "REDIS", "CONFIG", "TOKEN", "TOKEN_FILE"):
            patch.delenv(f"GAITID_{name}", raising=False)
        yield
