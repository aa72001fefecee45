import math

import pytest
from pydantic import ValidationError

from tests.support.stores import segmented, store_settings

FOR_EVER_S = 1e14


@pytest.mark.parametrize(
    ("kind", "changes", "remedy"),
    [
        ("pipes", {"pipe": {"length_m": 100, "wall_mm": 20}}, "Make wall_mm less"),
        ("pipes", {"depth_m": 0.05}, "Make depth_m more"),
        ("pipes", {"reach_m": 0.03}, "Make reach_m more"),
        ("pipes", {"reach_m": 9, "insulation": {}}, "Make reach_m less"),
        ("duct", {"depth_m": 0.2}, "Make depth_m at least 0.22"),
        ("duct", {"spacing_m": 0.4}, "Make spacing_m at least 0.44"),
        ("duct", {"depth_m": 6}, "Make bottom_m at least 6.22"),
    ],
)
def test_a_store_that_cannot_be_built_is_refused_with_a_remedy(kind, changes, remedy):
    with pytest.raises(ValidationError, match=remedy):
        store_settings(kind, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"depth_m": 0.2201, "spacing_m": 0.4401, "bottom_m": 0.45},
        {"depth_m": 1.00001, "spacing_m": 2, "insulation": {"thickness_m": 1e-5}},
        {"depth_m": 30, "spacing_m": 1, "bottom_m": 100, "diameter_mm": 50},
        {"depth_m": 3, "spacing_m": 50, "diameter_mm": 5000},
    ],
)
def test_any_duct_that_the_settings_allow_can_be_meshed(changes):
    store = segmented("duct", **changes)
    store.step(86_400, 1000, store.design_flow_kg_s, 8)
    assert store.inlet_c > store.outlet_c > 8
    assert store.stored_j + store.lost_j == pytest.approx(86_400e3, rel=1e-6)


@pytest.mark.parametrize(("above_c", "ends_at_c"), [(None, -5), (15, 15)])
def test_idle_pipes_end_at_the_temperature_of_the_air_or_basement_above(above_c, ends_at_c):
    store = segmented("pipes", above_c=above_c)
    store.step(FOR_EVER_S, 0, 1.0, -5)
    assert store.outlet_c == pytest.approx(ends_at_c)


@pytest.mark.parametrize("kind", ["pipes", "duct"])
def test_insulation_keeps_the_winter_out(kind):
    bare, insulated = segmented(kind, insulation={}), segmented(kind)
    for store in bare, insulated:
        store.step(90 * 86_400, 0, store.design_flow_kg_s, -5)
    assert bare.outlet_c + 1 < insulated.outlet_c < 8


def test_the_pipe_wall_adds_the_resistance_of_a_hollow_cylinder():
    walls = [{"length_m": 400, "conductivity_w_mk": conductivity} for conductivity in (0.2, 1e9)]
    plastic, ideal = (segmented("pipes", pipe=wall).figures()["resistance_mk_w"] for wall in walls)
    assert plastic - ideal == pytest.approx(math.log(20 / 17.5) / (2 * math.pi * 0.2))


def test_the_film_in_a_duct_follows_the_fan_as_dittus_and_boelter_say():
    store = segmented("duct")
    slow, fast = (store.passage(speed * store.design_flow_kg_s).resistance_mk_w for speed in (1, 2))
    assert slow / fast == pytest.approx(2**0.8)


def test_the_pressure_drop_in_a_pipe_is_that_of_blasius():
    hydraulics = segmented("pipes").hydraulics(6 * 0.45)
    speed_m_s = 0.45e-3 / (math.pi * 0.0175**2)
    gradient_pa_m = 0.3164 * (speed_m_s * 0.035 / 1.385e-6) ** -0.25 * 1000 * speed_m_s**2 / (2 * 0.035)
    assert hydraulics == pytest.approx((400 * gradient_pa_m, gradient_pa_m, speed_m_s), rel=0.01)
