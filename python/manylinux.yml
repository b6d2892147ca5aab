# The tools and libraries of scripts/build-wheels. The libraries are bundled, so they are held at
# builds that need no newer C++ runtime than manylinux_2_28 allows.
name: hedgerow-wheels
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gxx=13
  - sysroot_linux-64=2.28
  - cmake
  - ninja
  - ccache
  - tbb-devel=2021.5
  - libhwy=1.1
  - fmt
  - minizip=1
  - expat
  - zlib
  - eigen=3.4
  - libboost-headers
  - tomlplusplus
  - nlohmann_json
  - cli11
