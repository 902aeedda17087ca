import pytest

from testbed.samples import GAS_POINT, ISSUER, contract, point


@pytest.fixture
def site(site):
    """C1 has electricity and gas, and C2 electricity."""
    site.settings |= ISSUER
    gas = {"supply_point_id": GAS_POINT, "plan": "katene-gas-2", "amperes": None, "direct_debit": False}
    second = {"supply_point_id": point(2), "customer_id": "C2", "customer_name": "株式会社見本"}
    site.import_contracts(
        [contract(customer_name="見本 一号"), contract(customer_name="見本 一号", **gas), contract(**second)]
    )
    return site
