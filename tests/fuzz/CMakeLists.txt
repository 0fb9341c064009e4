# Each fuzz_<target>.c replays inputs/<target>/ as a test. `run` builds them with libFuzzer instead.
option(PROXILP_FUZZ "Link the fuzz targets with libFuzzer (needs clang)" OFF)

function(add_fuzz_target name)
  add_executable(fuzz_${name} fuzz_${name}.c fuzz.c)
  target_link_libraries(fuzz_${name} PRIVATE ${ARGN} proxilp_core)
  if(PROXILP_FUZZ)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${name} PRIVATE replay.c)
    file(GLOB inputs CONFIGURE_DEPENDS inputs/${name}/*)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${inputs})
  endif()
endfunction()

foreach(name text mps lp smps)
  add_fuzz_target(${name})
endforeach()
