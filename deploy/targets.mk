# Checks of what is shipped. They are too slow for `make test`; docs/operations.md describes them.

# The current Home Assistant needs Python 3.14. An older Python gets an old release.
HA_PYTHON ?= $(shell python3.14 -c '' 2>/dev/null && echo python3.14 || echo python3.13)

.PHONY: image arm home-assistant

image: .venv/installed-dev
	$(BIN)/pytest -s tests/deploy/check_images.py

arm: .venv/installed-dev build/arm/installed
	$(BIN)/pytest -s tests/deploy/check_arm.py

home-assistant: .venv/installed-dev build/home-assistant/installed
	HOME_ASSISTANT_PYTHON=$(CURDIR)/build/home-assistant/bin/python $(BIN)/pytest -s tests/home_assistant/check.py

build/arm/installed: tests/deploy/install_arm.sh pyproject.toml constraints.txt | .venv/installed-dev
	tests/deploy/install_arm.sh build/arm
	@touch $@

build/home-assistant/installed:
	$(HA_PYTHON) -m venv --clear build/home-assistant
	build/home-assistant/bin/pip install --quiet homeassistant paho-mqtt aiohasupervisor
	@touch $@
