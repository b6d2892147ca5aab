# A thin front to scripts/setup and the CMake presets.
.PHONY: all demo test lint clean

CONFIGURE = cmake --preset release $(CMAKE_FLAGS) --log-level=WARNING

all:
	scripts/setup
	$(CONFIGURE)
	cmake --build --preset release --target hedgerow_command

demo: all
	build/hedgerow solve examples/swing.toml -o swing.policy

test:
	scripts/setup --dev
	$(CONFIGURE)
	cmake --build --preset release
	ctest --preset release --parallel $$(nproc)
	.deps/venv/bin/pytest

lint:
	scripts/setup --dev
	$(CONFIGURE)
	scripts/lint

clean:
	rm -rf build build-*
