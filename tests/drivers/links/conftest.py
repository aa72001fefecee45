import pytest

from tests.support.modbus_device import ModbusDevice


@pytest.fixture
def device():
    with ModbusDevice(holding={0: 400, 1: 0, 2: 0, 9: 1}, coil={0: 0, 1: 0}) as device:
        yield device
