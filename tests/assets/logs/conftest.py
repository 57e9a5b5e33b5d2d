import pytest

from tests.support.warehouses import with_empty_warehouse


@pytest.fixture
def workspace(workspace):
    return with_empty_warehouse(workspace)


@pytest.fixture
def planted(planted):
    return with_empty_warehouse(planted)
