"""The examples of each release's manual, as it wrote them but for `{short}` and the like.

An example stays as it is when the manual moves on: it stands for the programs that users wrote.
"""

import shlex
from typing import NamedTuple

SHORTENINGS = {
    "short": "--set drive.cycle=my-trip.csv --set drive.repeat=1 --set drive.then=[]",
    "quick": "--set drive.cycle=my-trip.csv --set drive.repeat=1 --set drive.then=[] --no-report",
    "days": "--set drive.cycle=my-trip.csv --set drive.repeat=1 --set life.horizon_days=3 "
    "--set drive.then=[{charge_to_soc=0.9}] --set predictor.name=persistence",
}


class Example(NamedTuple):
    """`lines` are commands. A `python` line runs a file from `programs` or `examples`."""

    releases: tuple[int, ...]
    lines: str
    needs_compiler: bool = False
    slow: bool = False

    def commands(self):
        text = self.lines.format(**SHORTENINGS).strip()
        return [shlex.split(line) for line in text.splitlines()]


SINCE_1, SINCE_2, SINCE_3 = (1, 2, 3), (2, 3), (3,)
EXAMPLES = {
    "readme": Example(
        SINCE_1,
        """
        cosim list
        cosim run --cycle my-trip.csv --set ambient_c=30
        cosim init study
        cosim run study/scenario.toml {quick}
        """,
        slow=True,
    ),
    "own parts": Example(
        SINCE_1,
        """
        cosim run first_study.toml {quick}
        python own_controller.py
        """,
    ),
    "python": Example(SINCE_1, "python run_and_step.py"),
    "gymnasium, release 1": Example((1,), "python gym_until_ended.py"),
    "gymnasium, release 2": Example(SINCE_2, "python gym_until_truncated.py"),
    "scenarios": Example(
        SINCE_1,
        """
        cosim run mountain-tow --controller thermostat --set ambient_c=38 --no-report \
            --set drive.cycle=my-trip.csv --set drive.repeat=1 --set drive.then=[{{rest_s=9}}] \
            --set drive.then.0.rest_s=60
        cosim run legs.toml --no-report
        cosim run faults_and_requirements.toml --no-report
        """,
    ),
    # The second release broke this one.
    "a circuit": Example((1,), "cosim run --set plant.model=Thevenin {quick}"),
    "predictors": Example(
        SINCE_1,
        """
        cosim run --predictor wst-lstm --shadow adaptive --shadow xgboost {quick}
        cosim train ridge --data my-logs/ --out mine.onnx
        cosim run --predictor mine.onnx {quick} --out mine
        cosim evaluate my-log.csv --predictor mine.onnx --out validation-plots
        """,
        slow=True,
    ),
    "a network": Example(
        SINCE_1, "cosim train wst-lstm --data my-logs/ --out mine.onnx --epochs 1", slow=True
    ),
    "fmu": Example(
        SINCE_1,
        """
        cosim fmu export --out pack.fmu --set plant.parameters=panasonic-18650pf
        cosim fmu inspect pack.fmu
        cosim fmu map pack.fmu --out map.toml
        cosim run --fmu pack.fmu --map map.toml {quick} --out drive
        cosim fmu run pack.fmu --input current_a=80 --output voltage_v --step 1 --stop 60 \
            --out run.csv
        """,
        needs_compiler=True,
    ),
    "health": Example(
        SINCE_1, "cosim health my-cell.csv --rated-ah 2 --end-of-life 0.7 --out health"
    ),
    "life": Example(SINCE_1, "cosim life hot-taxi --out life {days}", slow=True),
    "lives": Example(SINCE_1, "cosim life hot-taxi --compare --out lives {days}", slow=True),
    "compare": Example(
        SINCE_1,
        """
        cosim compare mountain-tow --controllers thermostat,pid,predictive,mpc --out compared \
            {short} --seeds 1 --no-tune
        """,
        slow=True,
    ),
    "sweep": Example(
        SINCE_1,
        """
        cosim sweep --vary controller.name=thermostat,mpc --vary "ambient_c=uniform(20,45)" \
            --vary "drive.cycle=choice(my-trip.csv)" --samples 1 --out grid {short} --workers 1
        """,
        slow=True,
    ),
    "fit": Example(
        SINCE_1,
        """
        cosim fit slow.csv pulses.mat drive.xlsx --out my-cell.json
        cosim validate my-log.csv --cell my-cell.json --out checked
        cosim run --set plant.parameters=my-cell.json {quick}
        """,
        slow=True,
    ),
    "keys of release 2": Example(
        SINCE_2,
        """
        cosim run winter-road-trip --set limits.charge=flat --controller none {quick}
        cosim run mountain-tow --controller thermostat --set controller.options.on_margin_k=3 \
            {quick}
        cosim run mild-commute --set life.daily_km=80 --set life.daily_charge_to_soc=0.9 \
            --set life.parking_c=30 {quick}
        cosim run fast-charge-trip --set plant.spread.capacity=0.02 \
            --set plant.spread.resistance=0.08 {quick}
        cosim run --cycle bench-current.csv --set drive.load_of=cell --no-report
        cosim run mild-commute --set plant.model=DFN --set plant.parameters=Ecker2015 {quick} \
            --set plant.compile=false --out dfn
        cosim report dfn --export mat
        """,
        slow=True,
    ),
    "data": Example(
        SINCE_2,
        """
        cosim data show my-trip.csv
        cosim data show my-trip.csv --plot read.png
        cosim data show cell.zip --kind log --json
        cosim evaluate my-log.csv --horizons 60,300,900 --out scored
        cosim health my-cell.csv --rated-ah 2 --fleet older-cells.csv --out with-fleet
        """,
        slow=True,
    ),
    "a car's logs": Example(
        SINCE_2,
        """
        cosim fit trips/ --series 96 --out my-car.json
        cosim validate trips/0.csv --cell my-car.json --out checked
        """,
    ),
    "ageing tests": Example(
        SINCE_2,
        """
        cosim fit storage.csv --base panasonic-18650pf --out aged-cell.json
        cosim validate storage.csv --cell aged-cell.json --out aged
        """,
    ),
    "own controller compared": Example(
        SINCE_2,
        """
        cosim init study
        cosim compare study/scenario.toml --vary MyController.margin_k=1,3 --out compared \
            --controllers thermostat,study/my_controller.py:MyController \
            {short} --seeds 1 --no-tune --no-bound
        """,
    ),
    "fmus together": Example(
        SINCE_2,
        """
        cosim fmu export --part cooling --fmi 3 --platform here --out loop.fmu
        python c_fmu.py
        cosim fmu map thermostat.fmu --as controller --out bms.toml
        cosim run --controller thermostat.fmu --controller-map bms.toml \
            --set controller.options.on_margin_k=4 {quick} --out mine
        cosim run hot-highway --fmu battery.fmu --set fmu.heat_capacity_j_k=150000 \
            --thermal loop.fmu --controller thermostat.fmu {quick} --out together
        """,
        needs_compiler=True,
    ),
    "python, release 3": Example(
        SINCE_3,
        """
        python run_many.py
        python snapshot.py
        python published_plan.py
        """,
    ),
    "cars and weather": Example(
        SINCE_3,
        """
        cosim run january-trip --beside-rule --shadow wst-lstm {short} --out demo
        cosim run mild-commute --car vw-id3 --weather phoenix --set "departure=07-20 14:00" \
            {quick} --out july
        cosim range --car my-car.toml --ambient=23 --out range
        cosim charge --car vw-id3 --ambient=23 --out charge
        cosim life --car tesla-model3-lr --weather chicago --set life.use=taxi \
            --set life.horizon_days=3 --out taxi
        """,
        slow=True,
    ),
    "own estimators": Example(
        SINCE_3,
        """
        cosim init mine
        cosim run hot-taxi --set life.rul_estimator=mine/my_rul_predictor.py:MyRulPredictor {quick}
        """,
    ),
    "calibrations": Example(
        SINCE_3,
        """
        cosim calibrate mild-commute --out bms.json
        cosim run mild-commute --set bms.calibration=bms.json {quick}
        cosim calibrate --log trips/ --series 96 --out my-car.json
        """,
        slow=True,
    ),
    "control benchmark": Example(
        SINCE_3,
        "cosim bench control --controllers mpc --trips 1 --no-bound --out scored",
        slow=True,
    ),
    "exports": Example(
        SINCE_3,
        """
        cosim fmu export summer-road-trip --part bms --platform here --out bms.fmu
        cosim run summer-road-trip --controller bms.fmu --set controller.options.cool_margin_k=5 \
            {quick}
        cosim fmu export hot-highway --part system --platform here --out system.ssp
        """,
        needs_compiler=True,
        slow=True,
    ),
}
