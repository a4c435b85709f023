PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-long check lint site

demo: .venv/installed
	$(BIN)/cosim run january-trip --beside-rule --shadow wst-lstm

test: .venv/installed-dev
	$(PYTEST) -m "not long"

test-long: .venv/installed-dev
	$(PYTEST) -m long

check: .venv/installed-dev
	$(PYTEST) -m "not slow and not long"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: .venv/installed-site
	$(BIN)/mkdocs build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	touch $@

# Bytecode is written on every core, and not for the packages' own tests. A few ship files that do
# not compile, as templates.
.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --no-compile --editable ".[dev]"
	$(BIN)/python -m compileall -qq -j0 -x '/tests?/' .venv/lib cosim controllers plant_models || true
	touch $@

.venv/installed-site: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[site]"
	touch $@

# What follows renews files that ship with the package, from the measured data in COSIM_DATA.
.PHONY: cells models recorded automotive-laws life-models manual

MODELS := controllers/temperature/models
PANASONIC := $(COSIM_DATA)/panasonic_18650pf
M50 := $(COSIM_DATA)/lg_m50/LGM50_5Ah_RateTest.mat
M50_PULSES := $(COSIM_DATA)/lg_m50/LGM50_5Ah_Pulse.mat
AGEING := $(COSIM_DATA)/ageing_tests

cells: .venv/installed
	mkdir -p build
	$(BIN)/cosim fit "$(M50)#0p1C" "$(M50)#0p5C" "$(M50)#2C" \
		$(foreach cell,19 14 3 8,"$(M50_PULSES)#SoC5 Cell$(cell)") --base Chen2020 \
		--note "LG M50 rate and pulse tests by W. D. Widanage, Simscape-Battery-Library (MIT)" \
		--out build/lg-m50.json --force
	$(BIN)/cosim fit $(AGEING)/lg_m50_storage.csv $(AGEING)/lg_m50_cycling.csv \
		$(AGEING)/lg_m50t_shallow.csv --base build/lg-m50.json \
		--note "Tests by Kuzhiyil, Damoulas, Brosa Planella, Marco and Widanage, University of Warwick, and by Kirkaldy et al., Imperial College London" \
		--out scenarios/cells/lg-m50.json --force
	$(BIN)/cosim fit $(foreach log,C20 HPPC 3349 Cycle_1 LA92 n10degC_US06,"$(PANASONIC)#$(log)") \
		--rated-ah 2.9 --note "Tests by P. Kollmeyer, doi:10.17632/wykht8y7tg.1 (CC BY 4.0)" \
		--out scenarios/cells/panasonic-18650pf.json --force
	$(BIN)/cosim fit $(COSIM_DATA)/a123_lfp/a123.tar.xz --rated-ah 2.06 --heat-capacity 75 \
		--note "Tests by G. Plett, ESC toolbox (MIT). They have no cell temperature, so the heat capacity and the heat transfer are assumed, and the entropic heat is nil" \
		--out scenarios/cells/a123-lfp.json --force

# The shipped predictors. `make -j2 models` uses two cores, and 3 GB of memory for each.
PREDICTORS := wst-lstm raw-lstm wst-lstm-sensorless raw-lstm-sensorless decomposition-lstm \
	decomposition-bilstm lstm-xgboost ridge svr random-forest gradient-boosting xgboost lightgbm \
	catboost adaptive-residual
# The benchmark's validation and test drives have the seeds 1 and 2.
DRIVE_SEEDS := 10 11

models: $(PREDICTORS:%=model-%)

.PHONY: $(PREDICTORS:%=model-%) $(DRIVE_SEEDS:%=drives-%)
$(DRIVE_SEEDS:%=drives-%): drives-%: .venv/installed-dev
	$(BIN)/cosim simulate --drives 300 --seed $* --out build/drives-$* --force \
		$(foreach cell,lg-m50 Ecker2015 Marquis2019 Chen2020 Ecker2015,--cell $(cell))

# With the published penalty, a network learns each training drive's sensor bias by heart.
model-wst-lstm: SETTINGS := --epochs 35 --weight-decay 0.002
model-wst-lstm-sensorless model-decomposition-lstm model-decomposition-bilstm model-lstm-xgboost: \
	SETTINGS := --epochs 12 --weight-decay 0.002
model-raw-lstm: SETTINGS := --epochs 8 --weight-decay 0.002
model-raw-lstm-sensorless: SETTINGS := --epochs 4 --weight-decay 0.002

$(PREDICTORS:%=model-%): model-%: $(DRIVE_SEEDS:%=drives-%)
	$(BIN)/cosim train $* --data $(DRIVE_SEEDS:%=build/drives-%) $(SETTINGS) \
		--out $(MODELS)/$*.onnx --force

# `make recorded BENCH=temperature` takes up to an hour, and resumes if it is stopped.
recorded: .venv/installed-dev
	$(BIN)/cosim bench $(BENCH) --data $(COSIM_DATA) --out build/$(BENCH) --force
	cp build/$(BENCH)/results.md benchmarks/results/$(BENCH).md
	cp build/$(BENCH)/summary.json cosim/foundations/results/recorded/$(BENCH).json

automotive-laws: .venv/installed-dev
	$(BIN)/python benchmarks/automotive_laws.py

life-models: .venv/installed-dev
	$(BIN)/cosim calibrate-life --out build/life-models --force
	cp build/life-models/*.* controllers/health/onboard/models/

manual: .venv/installed-dev
	$(BIN)/python tests/signal_table.py
	$(BIN)/python tests/walkthrough.py
