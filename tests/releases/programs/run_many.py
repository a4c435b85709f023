import cosim

base = cosim.Scenario.load("hot-highway", {"drive.repeat": 1})
results = cosim.run_many([base.with_overrides({"ambient_c": c}) for c in (25, 35)], workers=2)
for result in results:
    print(result.summary["kpis"]["peak_temperature_c"])
