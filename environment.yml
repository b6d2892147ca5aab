# All that `make demo` and `make test` need, without root:
#   micromamba create -f environment.yml && micromamba activate hedgerow     (or conda, or mamba)
# Versions are left open, so this is also where newer compilers and libraries are tried first.
name: hedgerow
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gxx
  - sysroot_linux-64=2.28 # the glibc of manylinux_2_28, for scripts/build-wheels
  - cmake
  - ninja
  - make
  - ccache
  - git
  - python=3.13
  - pip
  - highs>=1.11
  - eigen
  - libhwy
  - tbb-devel
  - fmt
  - zlib
  - expat
  - minizip
  - libboost-headers
  - tomlplusplus
  - nlohmann_json
  - cli11
  - openmpi
  - gtest
