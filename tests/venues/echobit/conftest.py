import pytest

from tests.venues.echobit import stage


@pytest.fixture
async def mock(stack):
    return await stage.start_mock(stack)


@pytest.fixture
async def client(mock, stack):
    return await stack.enter_async_context(stage.mock_client(mock))


@pytest.fixture
async def sim(simulate):
    return await simulate("echobit")
