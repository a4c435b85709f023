"""The baseline that does nothing."""

from controllers.plans import Plan, Rule
from controllers.protocols import Command, Observation


class Uncontrolled:
    """No cooling, heating or derating."""

    def decide(self, seen: Observation) -> Command:
        return Command()

    def plan(self, seen: Observation) -> Plan:
        return [(seen.time_s, Rule())]
