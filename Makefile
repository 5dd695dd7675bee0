BIN := .venv/bin

.PHONY: run test install usrp

run: install
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" != Linux ]; \
	then $(BIN)/hil-gui $(ARGS); else $(BIN)/hil run $(ARGS); fi

install:
	@scripts/setup.sh run

usrp:
	@scripts/setup.sh usrp

test:
	@scripts/setup.sh test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	.venv-usrp/bin/pytest -p no:cacheprovider tests/radios -k usrp --require-uhd
	$(BIN)/pytest -n 2 $(ARGS)
