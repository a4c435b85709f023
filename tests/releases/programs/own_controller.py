"""Set a controller of your own beside the built-in ones."""

import cosim

SHORT = {"drive": {"cycle": "my-trip.csv"}}


class Proportional:
    """Cool harder over the last 6 K before the limit, and never derate."""

    def decide(self, seen: cosim.Observation) -> cosim.Command:
        room_k = seen.limit_c - seen.temperature_c
        return cosim.Command(cooling=max(0.0, min(1.0, 1 - room_k / 6)))


scenario = cosim.Scenario.load("fast-charge-trip", SHORT)
results = {
    "proportional": cosim.run(scenario, controller=Proportional()),
    "predictive": cosim.run(scenario),
}
for name, result in results.items():
    kpis = result.summary["kpis"]
    print(f"{name}: peak {kpis['peak_temperature_c']:.1f} C, cooling {kpis['cooling_wh']:.0f} Wh")
