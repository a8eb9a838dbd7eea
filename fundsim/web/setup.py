"""Setting up a fund of one's own: checking the form, valuing the fund, and keeping it."""

from collections.abc import Mapping
from typing import Any

from fundsim.config.files import built_in_scenarios
from fundsim.data.text import content_hash
from fundsim.errors import InputError, RuleError, SettingError
from fundsim.reports import opening
from fundsim.reports.document import Document, Points, Section, Text
from fundsim.simulation.opening_sheet import opening_sheet
from fundsim.simulation.plan import Plan, make_plan, words_over_the_run
from fundsim.web.document_data import document_data
from fundsim.web.drafts import Draft
from fundsim.web.fields import Field
from fundsim.web.kept import KeptWork, scenario_text
from fundsim.web.plain_words import without_syntax
from fundsim.web.setup_scenario import assumed, keys_of_fund, values_of
from fundsim.web.setup_steps import STEPS, Form
from fundsim.web.uploads import Uploads, name_from

_USUAL_FUNDING = (0.5, 2.0)
_HEDGES_APART = 0.02


class Setup:
    """One state of the form, with what is wrong in it, or else the fund that it makes."""

    def __init__(self, form: Form, uploads: Uploads) -> None:
        self._form = form
        self._uploads = uploads
        self._steps = [list(step.fields(form)) for step in STEPS]
        self._fields = [field for fields in self._steps for field in fields]
        self._faults = {f.name: fault for f in self._fields if (fault := self._fault_of(f))}
        self._problem: dict[str, Any] | None = None
        self._plan: Plan | None = None
        self._sheet: Document | None = None
        if not self._faults:
            self._try()

    def data(self) -> dict[str, Any]:
        steps = [
            {
                "title": step.title,
                "fields": list(map(self._field_data, fields)),
                "is_done": not any(field.name in self._faults for field in fields),
            }
            for step, fields in zip(STEPS, self._steps, strict=True)
        ]
        sheet = self._sheet and document_data(self._sheet)
        return {"steps": steps, "problem": self._problem, "sheet": sheet}

    def keep(self, kept: KeptWork, replaces: Mapping[str, Any]) -> str:
        """Write the fund as a scenario, and give the name of its file.

        `replaces` has the `fund` whose form was opened, if any, and its `version` at that time.
        """
        if not self._plan:
            raise InputError("The fund cannot be kept until every step is complete.")
        scenario = self._plan.scenario
        name = f"{name_from(scenario.name)}.toml"
        content = scenario_text(scenario).encode()
        with self._uploads.lock:
            taken = self._uploads.namesake(name)
            if taken and taken.read_bytes() != content:
                _check_replaceable(taken.name, content_hash(taken.read_bytes()), replaces)
            name = self._uploads.add(taken.name if taken else name, content).name
            note = {"answers": dict(self._form.answers), "version": content_hash(content)}
            kept.forms.write(name, note)
        return name

    def _fault_of(self, field: Field) -> str:
        answer = self._form[field.name]
        if fault := field.fault(answer):
            return fault
        if field.name == "name" and answer.strip().lower() in ("", *built_in_scenarios()):
            return "Give the fund a name of its own."
        if (
            field.kind == "file"
            and answer
            and not self._form.card(answer, field.role).get("is_ready")
        ):
            return "This file cannot be used yet. See its card below."
        return ""

    def _field_data(self, field: Field) -> dict[str, Any]:
        answer = self._form[field.name]
        data = field.data(answer) | {"problem": self._faults.get(field.name, "")}
        if field.kind == "file" and answer:
            data["card"] = self._form.card(answer, field.role)
        return data

    def _try(self) -> None:
        try:
            keys = keys_of_fund(self._form, values_of(self._form, self._fields))
            plan = make_plan(Draft.of_text("", "", self._uploads).change(keys).scenario())
            self._sheet = self._document(plan)
            self._plan = plan
        except (InputError, RuleError) as error:
            self._explain(error)

    def _explain(self, error: Exception) -> None:
        """Put a fault beside its field, or else name the step that it comes from."""
        message = (
            self._uploads.without_folder(str(error)).removeprefix("Your change: ").lstrip(": ")
        )
        key, _, problem = message.partition(" ")
        if isinstance(error, SettingError):
            key = error.key
        if any(field.name == key for field in self._fields):
            self._faults[key] = f"This {without_syntax(problem)}"
            return
        table = key.partition(".")[0]
        place = next((n for n, step in enumerate(STEPS) if table in step.tables), None)
        if place is not None:
            message = f'The step "{STEPS[place].title}" {problem}'
        self._problem = {"step": place, "message": without_syntax(message)}

    def _document(self, plan: Plan) -> Document:
        scenario = plan.scenario
        sheet = opening_sheet(plan)
        words = words_over_the_run(plan)
        table = opening.balance_sheet({scenario.name: sheet}, words, has_ratio=True)
        notes = [without_syntax(self._uploads.without_folder(note)) for note in plan.notes]
        ratio = sheet.figures["funding_ratio"] or 0
        if not _USUAL_FUNDING[0] <= ratio <= _USUAL_FUNDING[1]:
            notes.insert(
                0,
                f"A funding ratio of {ratio:.0%} is unusual. Check that the assets and the "
                "pensions are in the same unit, and that pensions are for a whole year.",
            )
        hedged = sheet.hedge_ratio or 0
        asked = getattr(scenario.risk_manager.hedge, "ratio", 0)
        if asked and hedged > asked + _HEDGES_APART:
            notes.append(
                f"The hedge is set to {asked:.1%}, but the bonds take it to {hedged:.0%}. "
                "Check that it was typed in per cent."
            )
        sections = [
            Section("The opening balance sheet", [table, *(Text(each, "note") for each in notes)]),
            Section("What was assumed", [Points("", list(assumed(self._form, self._fields)))]),
            Section("", opening.cash_flows(sheet, scenario.run.start.year, words)),
        ]
        return Document(scenario.name, f"On {scenario.run.start}", sections)


def _check_replaceable(name: str, version: str, replaces: Mapping[str, Any]) -> None:
    if replaces.get("fund") != name:
        raise InputError("You have a fund of this name already. Give this one another, in step 1.")
    if replaces.get("version") != version:
        raise InputError(
            "This fund has been changed since its form was opened, in another tab or in its file. "
            "To keep both, give this one another name in step 1."
        )
