cmake_minimum_required(VERSION 3.18)
project(proxilp VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "Exact solver for stochastic integer programs")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

option(PROXILP_WERROR "Treat warnings as errors" OFF)
option(PROXILP_TESTS "Build the tests" ON)
set(PROXILP_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")
set(PROXILP_SANITIZE_FLAGS -O1 CACHE STRING "More compiler flags for a build with sanitizers")

add_compile_definitions(_GNU_SOURCE PROXILP_VERSION="${PROJECT_VERSION}")
# Fused multiply-adds would make rounding, and so the search, depend on the processor.
add_compile_options(-Wall -Wextra -ffp-contract=off -fno-math-errno $<$<BOOL:${PROXILP_WERROR}>:-Werror>)
if(PROXILP_SANITIZE)
  add_compile_options(-fsanitize=${PROXILP_SANITIZE} -fno-sanitize-recover=all -g1 ${PROXILP_SANITIZE_FLAGS})
  add_link_options(-fsanitize=${PROXILP_SANITIZE})
endif()
# The library must not abort in a user's process, so only checked builds keep its assertions.
if(NOT PROXILP_SANITIZE AND NOT CMAKE_BUILD_TYPE STREQUAL Debug)
  add_compile_definitions(NDEBUG)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

add_subdirectory(core)
add_subdirectory(api)
add_subdirectory(server)
add_subdirectory(deploy/package)
pkg_check_modules(CMOCKA QUIET cmocka)
if(PROXILP_TESTS AND NOT CMOCKA_FOUND)
  message(NOTICE "The tests are left out, since cmocka is not installed. tests/run.sh installs it and runs them.")
elseif(PROXILP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
