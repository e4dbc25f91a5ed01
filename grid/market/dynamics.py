"""The settings that name a model's drivers: wrong-way risk, and real-world paths."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from engine.market.curves import Credit
from engine.measures.wrong_way import WrongWay
from engine.models.cross_asset import Correlations, Driver
from engine.models.real_world import Dynamics, RealWorld
from engine.numerics.correlation import nearest_correlation
from grid.faults import Refusal, suggest
from grid.inputs.job_file import JobFile
from grid.inputs.settings import Settings
from grid.inputs.toml_lines import Key
from grid.market.correlations import LARGEST_REPAIR, DriverNames, largest_change
from grid.models.recipe import ModelSettings
from grid.models.registry import ModelKey

_RATE_KEYS = {"hull_white": ("drift", "volatility"), "slv_lmm": ("market_price_of_risk", "volatility_scale")}


@dataclass(frozen=True)
class DynamicsReader:
    settings: Settings
    job_file: JobFile
    models: Mapping[ModelKey, ModelSettings]
    correlations: Correlations
    names: DriverNames

    def wrong_ways(self, credit: Mapping[str, Credit]) -> dict[str, WrongWay]:
        found = {}
        for name, section in self.settings.wrong_way.items():
            key, correlations = ("wrong_way", name), dict[Driver, float]()
            for written, value in section.correlations.items():
                named = self._driver((*key, "correlations", written), written, value)
                if named and correlations.setdefault(named[0], named[1] * value) != named[1] * value:
                    self.job_file.fault((*key, "correlations", written), "contradicts its inverse", "keep one")
            if name in credit:
                terms = section.volatility or 0.0, section.mean_reversion, correlations
                jumps = self._jumps(key, section.fx_jumps) | {
                    equity: size
                    for equity, size in sorted(section.equity_jumps.items())
                    if self._is_held((*key, "equity_jumps", equity), equity) and size
                }
                found[name] = own = WrongWay(credit[name].survival, *terms, jumps)
                if own.moves and own.loadings(self.correlations)[1] > 1e-6:
                    cause = "cannot all hold, given how the market's drivers move with each other"
                    self.job_file.fault((*key, "correlations"), cause, "make them smaller, and check their signs")
        return found

    def real_world(self) -> RealWorld | None:
        if (section := self.settings.real_world) is None:
            return None
        rates, fx, base = {}, {}, self.settings.base_currency
        for name, given in section.rates.items():
            key = ("real_world", "rates", name)
            if self._is_used(key, name) and (model := self.models.get(("rates", name))):
                keys = _RATE_KEYS.get(model.type, ())
                for wrong in sorted(given.model_fields_set.difference(keys)):
                    fix = f"use {' and '.join(keys)}" if keys else "give the currency a model that moves"
                    self.job_file.fault((*key, wrong), f"does not apply to a {model.type} model", fix)
                if keys:
                    rates[name] = Dynamics(getattr(given, keys[0]) or 0.0, getattr(given, keys[1]))
        for name, own in section.fx.items():
            if name == base:
                self.job_file.fault(("real_world", "fx", name), "is of the base currency", "name the pair's other one")
            elif self._is_used(("real_world", "fx", name), name):
                fx[name] = Dynamics(own.drift or 0.0, own.volatility)
        for name, own in section.equity.items():
            if self._is_held(("real_world", "equity", name), name):
                fx[name] = Dynamics(own.drift or 0.0, own.volatility)
        for name in [name for name, own in fx.items() if own.volatility and name in self.names.jumping]:
            key = ("real_world", "equity" if name in self.names.equities else "fx", name)
            self.job_file.fault((*key, "volatility"), "does not apply to a Lévy model", "give the drift alone")
        commodities = {
            name: Dynamics(own.market_price_of_risk or 0.0, own.volatility_scale)
            for name, own in section.commodity.items()
            if self._is_held(("real_world", "commodity", name), name, "commodity")
        }
        return RealWorld(rates, fx, self._real_correlations(section.correlations), commodities, self.correlations)

    def _real_correlations(self, given: Mapping[str, float]) -> dict[tuple[Driver, Driver], float]:
        found, asked, key = dict[tuple[Driver, Driver], float](), self.correlations, ("real_world", "correlations")
        for written, value in given.items():
            if written.count(":") != 1:
                self.job_file.fault((*key, written), "is not two drivers", 'write it as "EUR:USD" or "EURUSD:EUR"')
            elif all(both := [self._driver((*key, written), part, value) for part in written.split(":")]):
                (first, sign_1), (second, sign_2) = sorted(filter(None, both))
                if first == second or (first, second) == (("fx", first[1]), ("variance", first[1])):
                    self.job_file.fault((*key, written), "is not of two separate drivers", "remove it")
                elif found.setdefault((first, second), sign_1 * sign_2 * value) != sign_1 * sign_2 * value:
                    self.job_file.fault((*key, written), "contradicts another of the same drivers", "keep one")
                else:
                    asked = asked.with_entry(first, second, found[first, second])
        valid = Correlations(asked.drivers, nearest_correlation(asked.matrix))
        pair, change = largest_change(asked, valid, self.names)
        cause = f"are not valid with the market's others: the nearest valid matrix moves {pair} by {change:.2g}"
        if found and change > LARGEST_REPAIR:
            self.job_file.fault(key, cause, "check the signs, and give the others here too")
        elif found and change > 1e-4:
            self.job_file.findings.warn(f"real_world.correlations {cause}. It is used instead.")
        return found

    def _jumps(self, key: Key, given: Mapping[str, float]) -> dict[str, float]:
        """A fall of the base currency is a rise of all the others."""
        base = self.settings.base_currency
        used = {name: size for name, size in given.items() if self._is_used((*key, "fx_jumps", name), name)}
        currencies = sorted({*self.names.modelled}.difference(self.names.equities, self.names.commodities))
        sizes = {name: (1.0 + used.get(name, 0.0)) / (1.0 + used.get(base, 0.0)) - 1.0 for name in currencies}
        return {name: size for name, size in sizes.items() if size and name != base}

    def _driver(self, key: Key, name: str, correlation: float) -> tuple[Driver, float] | None:
        try:
            driver, sign = self.names.driver(name)
            self.names.check_correlated(driver if correlation else None)
        except Refusal as refusal:
            self.job_file.fault(key, f"cannot be used: {refusal.cause}", refusal.fix)
            return None
        if driver is None or driver not in self.correlations.drivers:
            self.job_file.findings.warn(f"{'.'.join(map(str, key))} is not used: the models have no such driver.")
            return None
        return driver, sign

    def _is_used(self, key: Key, currency: str) -> bool:
        if currency not in self.names.quoted:
            fix = suggest(currency, self.names.quoted, "remove it")
            self.job_file.fault(key, "is of a currency that the market has no curve or spot of", fix)
            return False
        return self._is_modelled(key, currency)

    def _is_held(self, key: Key, name: str, section: str = "equity") -> bool:
        if name not in (known := getattr(self.settings, section)):
            fix = suggest(name, known, f"define it under [{section}], or remove it")
            self.job_file.fault(key, f"is not of a known {section}", fix)
            return False
        return self._is_modelled(key, name)

    def _is_modelled(self, key: Key, name: str) -> bool:
        if name not in self.names.modelled:
            self.job_file.findings.warn(f"{'.'.join(map(str, key))} is not used: no future flow depends on {name}.")
        return name in self.names.modelled


def check_wrong_way_names(settings: Settings, job_file: JobFile, counterparties: Collection[str]) -> None:
    known = {*counterparties, *filter(None, [settings.own_name])}
    for name in settings.wrong_way.keys() - known if "" not in known else ():
        job_file.fault(("wrong_way", name), "is neither a counterparty nor own_name", suggest(name, known, "remove it"))
