# A thin front to scripts/setup and the CMake presets.
.PHONY: all configure demo test lint clean

all: configure
	cmake --build --preset release --target hedgerow_command

configure:
	scripts/setup
	cmake --preset release $(CMAKE_FLAGS) --log-level=WARNING

demo: all
	build/hedgerow solve examples/swing.toml -o swing.policy

test: configure
	scripts/setup --dev
	cmake --build --preset release
	ctest --preset release --parallel $$(nproc)
	.deps/venv/bin/pytest

lint: configure
	scripts/setup --dev
	scripts/lint

clean:
	rm -rf build build-*
