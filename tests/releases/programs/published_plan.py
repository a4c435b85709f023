import cosim


class CoolAbove41:
    def decide(self, seen):
        return cosim.Command(cooling=float(seen.temperature_c > 41.0))

    def plan(self, seen):
        return [(seen.time_s, cosim.Rule(cool_above_c=41.0))]


result = cosim.run("hot-highway", controller=CoolAbove41())
print(result.summary["forecast"]["300"]["rmse_c"])
