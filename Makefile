BIN := .venv/bin

.PHONY: run test install usrp benchmark soak

run: install
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" != Linux ]; \
	then $(BIN)/hil-gui $(ARGS); else $(BIN)/hil run $(ARGS); fi

install:
	@scripts/setup.sh run

usrp:
	@scripts/setup.sh usrp

benchmark:
	@scripts/setup.sh benchmark
	$(BIN)/python benchmarks/start.py
	$(BIN)/python benchmarks/speed.py

soak:
	@scripts/setup.sh benchmark
	xvfb-run -a -s '-screen 0 1366x768x24 -dpi 96' $(BIN)/python benchmarks/soak.py $(ARGS)

test:
	@scripts/setup.sh test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	.venv-usrp/bin/pytest -p no:cacheprovider tests/radios -k usrp --require-uhd
	$(BIN)/pytest -n 2 $(ARGS)
