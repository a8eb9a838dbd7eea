"""Scenarios: what they may say, and reading and writing them. Reading one never runs code."""

from fundsim.config.files import (
    ScenarioSource,
    built_in_scenarios,
    load_scenario,
    parse_override,
    parse_value,
)
from fundsim.config.plugins import load_plugin
from fundsim.config.schema import Scenario
from fundsim.config.writing import commented_toml, plain

__all__ = [
    "Scenario",
    "ScenarioSource",
    "built_in_scenarios",
    "commented_toml",
    "load_plugin",
    "load_scenario",
    "parse_override",
    "parse_value",
    "plain",
]
