"""The types of model: a file and a line here for each."""

from collections.abc import Collection, Mapping
from typing import Any

from grid.faults import suggest
from grid.inputs.job_file import JobFile
from grid.inputs.quotes import Quotes
from grid.inputs.settings import Settings
from grid.market.fx_smiles import price_quotes
from grid.models.black_scholes import BlackScholesSettings
from grid.models.commodity_slv import CommoditySettings
from grid.models.fx_baskets import quoted_against
from grid.models.heston import HestonSettings
from grid.models.hull_white import DeterministicSettings, HullWhiteSettings
from grid.models.levy import CgmySettings, VarianceGammaSettings
from grid.models.recipe import ModelSettings
from grid.models.slv_lmm import SlvLmmSettings

_PRICE_TYPES: dict[str, type[ModelSettings]] = {
    "black_scholes": BlackScholesSettings,
    "heston": HestonSettings,
    "variance_gamma": VarianceGammaSettings,
    "cgmy": CgmySettings,
}
MODEL_TYPES: dict[str, dict[str, type[ModelSettings]]] = {
    "rates": {"hull_white": HullWhiteSettings, "deterministic": DeterministicSettings, "slv_lmm": SlvLmmSettings},
    "fx": _PRICE_TYPES,
    "equity": _PRICE_TYPES,
    "commodity": {"slv": CommoditySettings},
}

ModelKey = tuple[str, str]  # group, and currency or asset


def choose_models(
    settings: Settings, job_file: JobFile, held: Collection[str], commodities: Collection[str], quotes: Quotes | None
) -> tuple[dict[ModelKey, ModelSettings], dict[str, str]]:
    """The base currency's rates, then the other rates, FX and equities among those `held`, then `commodities`.

    One is left out where its section has a fault. Also returns `quoted_against` for them.
    """
    base, findings = settings.base_currency, job_file.findings
    equities = {name: currency for name, currency in settings.equities().items() if name in held}
    foreign = sorted({*held} - equities.keys())
    needed = [("rates", base), *((group, currency) for group in ("rates", "fx") for currency in foreign)]
    needed += [("equity", name) for name in equities] + [("commodity", name) for name in commodities]
    chosen: dict[ModelKey, ModelSettings] = {}
    for group, types in MODEL_TYPES.items():
        for currency, section in getattr(settings.model, group).items():
            key, faults, kind = ("model", group, currency), len(findings.faults), _type_of(section, types)
            if (group, currency) == ("fx", base):
                job_file.fault(key, "is of the base currency", "name the other currency of the pair")
            elif kind not in types:
                job_file.fault((*key, "type"), f"= {section['type']!r} is not known", suggest(kind, types))
            elif (model := job_file.validate(types[kind], {"type": kind} | section, key)) and len(
                findings.faults
            ) == faults:
                chosen[group, currency] = model
                if (group, currency) not in needed:
                    findings.warn(f"[{'.'.join(key)}] is not used: no future flow depends on {currency}.")
    given = [name for name in foreign if (model := chosen.get(("fx", name))) and not model.free_parameters()]
    against = quoted_against(quotes, base, foreign, given) | equities
    for group, currency in needed:
        if not getattr(settings.model, group).get(currency):
            smile = (
                price_quotes(quotes, currency, against[currency], group)
                if quotes and MODEL_TYPES[group] is _PRICE_TYPES
                else []
            )
            kind = "heston" if any(quote.strike.style != "ATM" for quote in smile) else next(iter(MODEL_TYPES[group]))
            chosen[group, currency] = MODEL_TYPES[group][kind](type=kind)
    return {key: chosen[key] for key in needed if key in chosen}, against


def _type_of(section: Mapping[str, Any], types: Mapping[str, type[ModelSettings]]) -> str:
    """Without a `type`, the first of those that have most of the section's keys."""
    return str(section.get("type", max(types, key=lambda kind: len(section.keys() & types[kind].model_fields.keys()))))
