"""The types of model: a file and a line here for each. The first of a group is its default."""

from collections.abc import Collection

from grid.faults import suggest
from grid.inputs.job_file import JobFile
from grid.inputs.settings import Settings
from grid.models.black_scholes import BlackScholesSettings
from grid.models.hull_white import DeterministicSettings, HullWhiteSettings
from grid.models.recipe import ModelSettings

MODEL_TYPES: dict[str, dict[str, type[ModelSettings]]] = {
    "rates": {"hull_white": HullWhiteSettings, "deterministic": DeterministicSettings},
    "fx": {"black_scholes": BlackScholesSettings},
}

ModelKey = tuple[str, str]  # group and currency


def choose_models(settings: Settings, job_file: JobFile, foreign: Collection[str]) -> dict[ModelKey, ModelSettings]:
    """The base currency's rates, then the other rates, then FX. One is left out where its section has a fault."""
    base, chosen = settings.base_currency, {}
    needed = [("rates", base)] + [(group, currency) for group in MODEL_TYPES for currency in sorted(foreign)]
    written = {(group, c): section for group in MODEL_TYPES for c, section in getattr(settings.model, group).items()}
    for group, currency in dict.fromkeys([*needed, *written]):
        key, types, faults = ("model", group, currency), MODEL_TYPES[group], len(job_file.findings.faults)
        section = {"type": next(iter(types))} | written.get((group, currency), {})
        if (group, currency) == ("fx", base):
            job_file.fault(key, "is of the base currency", "name the other currency of the pair")
        elif str(section["type"]) not in types:
            job_file.fault((*key, "type"), f"= {section['type']!r} is not known", suggest(str(section["type"]), types))
        elif (model := job_file.validate(types[section["type"]], section, key)) and len(
            job_file.findings.faults
        ) == faults:
            if (group, currency) in needed:
                chosen[group, currency] = model
            else:
                job_file.findings.warn(f"[{'.'.join(key)}] is not used: no future flow depends on {currency}.")
    return chosen
