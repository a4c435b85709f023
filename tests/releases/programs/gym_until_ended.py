from cosim.gym import BatteryEnv

env = BatteryEnv("hot-highway")
observation, _ = env.reset(seed=0, options={"drive": {"cycle": "my-trip.csv"}})
total, ended = 0.0, False
while not ended:
    observation, reward, ended, _, kpis = env.step([1.0, 1.0, 0.0])
    total += reward
assert (observation.shape, env.session.time_s) == ((9,), 90)
assert total < 0
