"""The supervisor's events, set against the faults that were really injected."""

from collections.abc import Sequence
from typing import Any

from controllers.supervisor.supervisor import Event
from cosim.foundations.scenario.faults import Fault


def match_events(faults: Sequence[Fault], events: Sequence[Event]) -> dict[str, list[Any]]:
    """An event is put down to the latest fault begun; one before any fault is a false alarm."""
    ordered = sorted(faults, key=lambda fault: fault.start_s)
    causes = [
        next((fault for fault in reversed(ordered) if fault.start_s <= event.time_s), None)
        for event in events
    ]
    pairs = list(zip(events, causes, strict=True))

    def outcome(fault: Fault) -> dict[str, Any]:
        first = next((e for e, cause in pairs if cause and cause.start_s == fault.start_s), None)
        return {
            "fault": fault.label,
            "start_s": fault.start_s,
            "diagnosis": first and first.diagnosis,
            "delay_s": first and first.time_s - fault.start_s,
        }

    return {
        "events": [event._asdict() | {"fault": cause and cause.label} for event, cause in pairs],
        "faults": [outcome(fault) for fault in ordered],
    }
