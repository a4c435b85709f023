import cosim

with cosim.Session("hot-highway") as session:
    while session.time_s < 300:
        session.step()
    fork = session.snapshot()
    for cooling in (0.0, 1.0):
        session.restore(fork)
        for _ in range(200):
            seen = session.step(cosim.Command(cooling=cooling))
        print(seen.temperature_c)
