"""The hot tank's loss, as what its heat balance leaves over."""

from twin.faults.check import Check, Sample, State, Verdict
from twin.faults.fit import Change, Fit, Quirk
from twin.faults.settings import FaultSettings
from twin.plant.tank import Tank
from twin.series import HOUR_S

_NEEDED = frozenset({"tank_top_c", "tank_bottom_c", "heat_pump_heat_kw", "heating_demand_kw"})
_TYPICAL_EXCESS_K = 35.0
_STILL_K = 0.5


class TankLoss(Check):
    """Only spans of an hour count in which all the condenser's heat goes to the tank, and the tank ends as it began.

    Two thermometers say too little of a layered tank's content for any other.
    """

    key, label = "tank", "Tank losses"
    spoils_refit = False

    def __init__(self, settings: FaultSettings, tank: Tank, preheated: bool) -> None:
        super().__init__()
        self._tank, self._preheated = tank, preheated
        self._span: list[tuple[float, ...]] = []
        self.fit = Fit(
            {"loss": Change(settings.tank_loss_share, 0.01, sign=1)},
            {"as built": Quirk(1.0), "heat pump meter": Quirk(0.03), "backup meter": Quirk(0.03), "held": Quirk(0.3)},
            least_noise=0.1,
        )

    def take(self, sample: Sample) -> None:
        good, span = sample.good, self._span
        if not self._balances(sample):
            span.clear()
            return
        heats_kw = good["heat_pump_heat_kw"], good.get("backup_heat_kw", 0.0), good["heating_demand_kw"]
        span.append((sample.dt_s, (good["tank_top_c"] + good["tank_bottom_c"]) / 2, *heats_kw))
        if (span_s := sum(row[0] for row in span[1:])) < HOUR_S / 2:
            return
        tank, warmed_k = self._tank, span[-1][1] - span[0][1]
        mean_c, made_kw, backup_kw, used_kw = (sum(row[0] * row[at] for row in span[1:]) / span_s for at in range(1, 5))
        del span[:-1]
        if abs(warmed_k) < _STILL_K:
            usual_kw = tank.shell_w_k * _TYPICAL_EXCESS_K / 1e3
            held_kw = tank.capacity_j_k * warmed_k / span_s / 1e3
            loss = (mean_c - tank.room_c) / _TYPICAL_EXCESS_K
            error = (made_kw + backup_kw - used_kw - held_kw) / usual_kw - loss
            self.fit.add(error, loss, loss, made_kw / usual_kw, backup_kw / usual_kw, held_kw / usual_kw)

    def _balances(self, sample: Sample) -> bool:
        good = sample.good
        if not good.keys() >= _NEEDED or (self._preheated and sample.flow_kg_s):
            return False
        surplus = good.get("store_heat_kw", 0.0) > 0 or good.get("cooling_demand_kw", 0.0) > 0
        return not (surplus and good["heat_pump_heat_kw"] > 0)

    def verdict(self) -> Verdict:
        state = self.fit.state("loss")
        if state < State.SUSPECT:
            return Verdict(state)
        more_kw = self.fit["loss"] * self._tank.shell_w_k * _TYPICAL_EXCESS_K / 1e3
        return Verdict(
            state,
            f"The tank loses about {more_kw:.2g} kW more than it did. Likely cause: wet or damaged insulation, a valve "
            "that lets water circulate, or a heat meter that misreads.",
        )
