import cosim

scenario = cosim.Scenario.load("hot-highway", {"drive.repeat": 1, "drive.cycle": "my-trip.csv"})
result = cosim.run(scenario.with_overrides({"controller.name": "thermostat"}))
print(result.summary["kpis"]["peak_temperature_c"], result.timeseries["soc"].min())
result.save("results/thermostat", report=False)
assert cosim.Result.load("results/thermostat").summary["kpis"]["duration_s"] == 90

with cosim.Session(scenario) as session:
    while not session.done:
        seen = session.observation
        session.step(cosim.Command(cooling=float(seen.temperature_c > 23.3)))
    assert session.result().summary["kpis"]["cooling_wh"] > 0


class Battery:
    """A plant with no more than the first release's protocol."""

    def __init__(self):
        self.nameplate, self.notes = cosim.Nameplate(100.0, 350.0, 150_000.0, 96), []
        self.state = cosim.PlantState(0.0, 350.0, 0.8, 25.0, 25.0)

    def step(self, demand, dt_s):
        amps = demand.power_w / 350.0 if demand.current_a is None else demand.current_a
        soc = self.state.soc - amps * dt_s / 3600 / 100.0
        self.state = cosim.PlantState(amps, 350.0, soc, 25.0, 25.0)
        return self.state

    def thermal_load_w(self, cooling, heating, ambient_c):
        return 0.0, 0.0

    def close(self):
        pass


assert 0.7 < cosim.run(scenario, plant=Battery()).timeseries["soc"].iloc[-1] < 0.8
