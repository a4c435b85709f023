from cosim.gym import BatteryEnv

env = BatteryEnv("hot-highway")
observation, _ = env.reset(seed=0, options={"drive": {"cycle": "my-trip.csv"}})
terminated = truncated = False
while not (terminated or truncated):
    observation, reward, terminated, truncated, kpis = env.step([1.0, 1.0, 0.0])
assert (terminated, truncated, env.session.time_s) == (False, True, 90)
assert reward < 0
