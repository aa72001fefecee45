"""The dashboards: Grafana's schema, and each query on a real InfluxDB that two services have filled."""

import asyncio
import json

import jsonschema
import pytest
from ruamel.yaml import YAML

from config.load import load_plant
from groundtwin.plc.build import build_plc, build_station
from groundtwin.plc.wiring import on_loopback
from groundtwin.service.clock import SteppedClock
from groundtwin.service.service import Service
from tests.support.databases import influxdb  # noqa: F401
from tests.support.machine import ROOT
from tests.support.soft_plc import WINTER_S, fault

GRAFANA = ROOT / "deploy/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(GRAFANA.glob("dashboards/*.json"))}
PANELS = {
    f"{name}: {panel['title']} {panel['id']}": panel for name in DASHBOARDS for panel in DASHBOARDS[name]["panels"]
}
PLANTS = ["library", "school"]


async def run_compose_plant(name, folder, url):
    history = {"influxdb": {"url": url, "api": 1, "bucket": "plant"}}
    changes = {"name": name, "data_dir": str(folder / name), "history": history, "links.plc.timeout_s": 60}
    plant = on_loopback(load_plant(ROOT / "deploy/docker/plant.yaml", changes))
    service = Service(plant, SteppedClock(WINTER_S))
    async with build_station(plant, build_plc(plant, WINTER_S)) as station:
        await service.start()
        try:
            for minute in range(60):
                if minute == 45:
                    station.plc.inject(fault("heat_pump_trip"))
                await service.cycle()
                await station.advance(60)
                service.clock.advance(60)
        finally:
            await service.stop()


@pytest.fixture(scope="module")
def filled(influxdb, tmp_path_factory):  # noqa: F811
    for name in PLANTS:
        asyncio.run(run_compose_plant(name, tmp_path_factory.mktemp("data"), influxdb.url))
    return influxdb


@pytest.mark.parametrize("name", DASHBOARDS)
def test_it_passes_grafanas_schema(shared, name):
    schema = json.loads((shared / "data/reference/grafana-dashboard.schema.json").read_text())
    assert [error.json_path for error in jsonschema.Draft7Validator(schema).iter_errors(DASHBOARDS[name])] == []


@pytest.mark.parametrize("name", DASHBOARDS)
def test_panels_use_the_provisioned_source_and_do_not_overlap(name):
    source = YAML().load(GRAFANA / "provisioning/datasources/groundtwin.yaml")["datasources"][0]
    panels = DASHBOARDS[name]["panels"]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
    places = [panel["gridPos"] for panel in panels]
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(cells) == len(set(cells))
    assert max(cells)[0] < 24


@pytest.mark.parametrize("name", DASHBOARDS)
def test_the_selector_lists_the_fleet(filled, name):
    (selector,) = DASHBOARDS[name]["templating"]["list"]
    assert [row["value"] for row in filled.query(selector["query"])] == PLANTS


@pytest.mark.parametrize("title", PANELS)
def test_every_column_of_every_query_has_data_and_follows_the_selector(filled, title):
    def rows(query, plant):
        """With the variables filled in as Grafana does."""
        period = f"time >= {WINTER_S}000ms AND time <= {WINTER_S + 3600}000ms"
        return filled.query(query.replace("$plant", plant).replace("$timeFilter", period).replace("$__interval", "5m"))

    assert PANELS[title]["targets"]
    for target in PANELS[title]["targets"]:
        found = rows(target["query"], "school")
        assert found
        assert [column for column in found[0] if all(row[column] is None for row in found)] == []
        assert not rows(target["query"], "absent")
        if title.startswith("fleet"):
            assert {row["plant"] for row in rows(target["query"], "(library|school)")} == set(PLANTS)
