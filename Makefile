BIN := .venv/bin

.PHONY: run test lint test-usrp install usrp benchmark soak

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
	@$(MAKE) --no-print-directory -j2 lint test-usrp
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-usrp:
	.venv-usrp/bin/pytest -p no:cacheprovider tests/radios -k usrp --require-uhd
