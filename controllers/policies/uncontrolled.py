"""The baseline that does nothing."""

from controllers.protocols import Command, Observation


class Uncontrolled:
    """No cooling, heating or derating."""

    def decide(self, seen: Observation) -> Command:
        return Command()
