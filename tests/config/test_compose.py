import pytest

from capoptix_dist.config.compose import compose_config
from capoptix_dist.config.grid import read_grid
from capoptix_dist.config.inputs import read_inputs
from capoptix_dist.config.run import RunSettings, from_top_level
from capoptix_dist.config.sweep import read_plan
from capoptix_dist.models.registry import model_names
from capoptix_dist.resources import CONF_DIR
from capoptix_dist.tracking.settings import tracking_settings
from tests.examples import write_prices

GROUPS = ("experiment", "technology", "cluster", "tracking")


@pytest.mark.parametrize(
    "choice",
    [f"{group}={path.stem}" for group in GROUPS for path in sorted((CONF_DIR / group).glob("*.yaml"))],
)
def test_every_shipped_config_composes(choice):
    config = compose_config([choice])
    assert len(read_plan(config).grid) > 0
    assert from_top_level(RunSettings, config).out is None
    assert tracking_settings(config)


def test_every_market_and_model_has_a_shipped_calibration_with_its_credit():
    subjects = read_inputs(compose_config(["models=[best]"])).subjects
    assert {subject.market.name for subject in subjects} == {"germany", "italy", "ercot", "caiso", "nyiso"}
    for subject in subjects:
        assert list(subject.given) == model_names()
        for calibration in subject.given.values():
            assert calibration.provenance.credit
            assert calibration.currency == subject.market.currency


@pytest.mark.parametrize("name", ["Groß (2024) [final].csv", "2024", "${home}", "a=b,c", "it's"])
def test_a_path_reaches_the_config_as_typed(name):
    assert compose_config([f"data={name}"])["data"] == name


def test_an_axis_takes_a_scalar_a_list_or_a_range():
    grid = read_grid(compose_config(["grid.r=range(0.01,0.04,0.01)", "grid.T=2", "grid.tau=[1,1.0,min]"]))
    assert (grid.rates, grid.lead_times) == ((0.01, 0.02, 0.03), (2,))
    assert [rule.label for rule in grid.durations] == ["1", "min"]


def test_a_new_market_is_one_yaml_file(tmp_path):
    (tmp_path / "my [conf] ü/market").mkdir(parents=True)
    (tmp_path / "my [conf] ü/market/norway.yaml").write_text("currency: NOK\ntimezone: Europe/Oslo\n")
    write_prices(tmp_path / "prices/norway.csv")
    config = compose_config(["--config-dir", str(tmp_path / "my [conf] ü"), f"data={tmp_path / 'prices'}"])
    [subject] = read_inputs(config).subjects
    assert (subject.currency, subject.prices.timezone) == ("NOK", "Europe/Oslo")
