import codecs

import pytest

from config.document import MAX_BYTES, rewrite
from config.load import STARTER, load_plant, shipped_plants, with_changes
from twin.errors import InputError

PLANT = """\
format: 1
name: yard  # the back one
store:
  type: borefield
  ground: {conductivity_w_mk: 3.5, heat_capacity_mj_m3k: 2.38, temperature_c: 8}
  layout: {rows: 1, columns: 2, spacing_m: 6}
  borehole:
    length_m: 200  # drilled, 8 °C
    diameter_mm: 110
links:
  plc:
    protocol: modbus-tcp
    host: 127.0.0.1
    first_address: 0
    read:
      store_outlet_c: {table: input, address: 10, type: int16, scale: 0.1}
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(PLANT, encoding="utf-8")
    return path


def refusal(file, text):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as refused:
        load_plant(file)
    return str(refused.value).replace(f"{file.parent}/", "")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("scale:", "scal:", 'plant.yaml:16: links.plc.read.store_outlet_c: unknown key "scal". Did you mean "scale"?'),
        ("length_m:", "length:", 'plant.yaml:8: store.borehole: unknown key "length". Did you mean "length_m"?'),
        ("links:", "Links:", 'plant.yaml:10: unknown key "Links". Did you mean "links"?'),
        ("    first_address: 0\n", "", 'plant.yaml:11: links.plc: "first_address" is required.'),
        ("200 ", "long ", 'plant.yaml:8: store.borehole.length_m: must be a valid number, not "long".'),
        ("200 ", "200,5 ", "Write numbers with a decimal point."),
        ("3.5,", "3,5,", "Is it a decimal comma?"),
        ("200 ", ".nan ", "plant.yaml:8: store.borehole.length_m: must be a finite number"),
        ("200 ", "true ", '"length_m" must be a number, not true'),
        ("format: 1", "format: true", 'plant.yaml:1: "format" must be a number, not true'),
        ("0.1}", "0.1, missing: [true]}", '16: links.plc.read.store_outlet_c: "missing" must hold numbers, not true'),
        ("store:", "control: {supply: {curve: [[0, 50], [9, false]]}}\nstore:", '"curve" must hold numbers, not false'),
        ("links:", "  in_service_since: 0\nlinks:", 'plant.yaml:10: store.in_service_since: "0" is not a date. Write'),
        ("links:", "faults: {normal_since: '2019'}\nlinks:", 'faults.normal_since: "2019" is not a date'),
        ("links:", "simulation: {start: 86400}\nlinks:", 'simulation.start: "86400" is not a date'),
        ("modbus-tcp", "bacnet", 'plant.yaml:11: links.plc: "protocol" cannot be "bacnet". Use one of'),
        ("format: 1", "format: 2", "plant.yaml:1: format: this release reads format 1, not 2. Upgrade groundtwin."),
        ("format: 1\n", "", '"format" is required'),
        ("    diameter_mm", "    length_m: 9\n    diameter_mm", 'plant.yaml:9: duplicate key "length_m". Keep one'),
        ("  type: borefield", "\ttype: borefield", "plant.yaml:4: a tab is not allowed here"),
        ("spacing_m: 6}", "spacing_m: 6", "from line 6"),
        ("yard", "!secret name", "plant.yaml:2: tags such as !secret are not read"),
        ("store:", "data_dir: ~no-one/data\nstore:", 'plant.yaml:3: data_dir: "~no-one" is no known home folder'),
        ("store:", "heat_pump: {map: {file: ~map.csv}}\nstore:", 'plant.yaml:3: heat_pump.map.file: "~map.csv" is no'),
    ],
)
def test_a_mistake_is_named_with_its_line_and_remedy(file, old, new, expected):
    assert expected in refusal(file, PLANT.replace(old, new))


def test_a_secret_put_in_the_file_is_not_repeated(file):
    for section in ("web: {token: hunter2}", "web: {token_env: hunter2, token_env: x}", "web: {token_env: 'hunter2}"):
        assert "hunter2" not in refusal(file, f"{PLANT}{section}\n")


def test_files_past_the_limits_are_refused(file):
    aliases = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(12))
    assert "too large" in refusal(file, PLANT + "#" * MAX_BYTES)
    assert "nested more than" in refusal(file, PLANT + "x: " + "[" * 5000 + "]" * 5000)
    assert "expands to more than" in refusal(file, PLANT + aliases)
    assert 'no "key: value" lines' in refusal(file, "")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + PLANT.encode(),
        PLANT.encode("utf-16"),
        PLANT.encode("cp1252"),
        PLANT.replace("\n", "\r\n").encode(),
    ],
    ids=["bom", "utf-16", "legacy comment", "crlf"],
)
def test_a_file_saved_on_windows_means_the_same(file, saved):
    expected = load_plant(file).model_dump()
    file.write_bytes(saved)
    assert load_plant(file).model_dump() == expected


def test_a_name_in_an_unknown_code_page_is_not_guessed(file):
    file.write_bytes(PLANT.replace("yard", "gård").encode("cp1252"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_plant(file)


def test_paths_count_from_the_file_and_a_shipped_plants_from_the_working_folder(file, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    assert load_plant(file).folder == tmp_path / "yard-data"
    assert load_plant(file, {"data_dir": "kept"}).folder == tmp_path / "kept"
    assert load_plant("campus").folder == tmp_path / "elsewhere" / "campus-data"


def test_changes_are_checked_like_the_file(file):
    plant = load_plant(file)
    assert with_changes(plant, {"store.borehole.length_m": 90}).store.borehole.length_m == 90
    assert plant.store.borehole.length_m == 200
    with pytest.raises(InputError, match='Did you mean "length_m"'):
        with_changes(plant, {"store.borehole.lenght_m": 90})


def test_rewriting_changes_the_value_and_keeps_the_rest(file):
    assert rewrite(file, {"store.borehole.length_m": 215}) == PLANT.replace("200", "215")


def test_no_plant_that_ships_has_authority_to_write():
    for path in (*shipped_plants().values(), STARTER):
        assert load_plant(path).control.authority == "observe"


def test_an_unknown_plant_names_the_nearest():
    with pytest.raises(InputError, match='Did you mean "campus"'):
        load_plant("campos")
