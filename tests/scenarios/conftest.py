import pytest

from tests.scenarios.cases import Files


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
