"""Puts the example inside the wheel. A checkout has it beside the package, where a second copy would hide the first."""

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Example(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if version != "editable":
            for folder in ("scenarios", "inp_templates"):
                build_data["force_include"][folder] = f"wdstools/example/{folder}"
