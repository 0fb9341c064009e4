# Each tests/<kind>/test_*.c is one cmocka program, and each tests/e2e/test_*.py one unittest module.
# A program or module that skipped a test, and failed none, exits with this status.
set(skipped 77)

function(add_cmocka_test name)
  add_test(NAME ${name} COMMAND ${PROJECT_SOURCE_DIR}/tests/support/run_cmocka.sh $<TARGET_FILE:${name}>
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE ${skipped})
endfunction()

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC proxilp_server cmocka)
file(GLOB programs CONFIGURE_DEPENDS unit/test_*.c property/test_*.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_cmocka_test(${name})
endforeach()
target_link_libraries(test_service PRIVATE proxilp_server)
add_subdirectory(ampl)
add_subdirectory(fuzz)
add_subdirectory(store)
if(TARGET proxilp_transport)
  add_executable(mpi_exchange mpi/exchange.c)
  target_link_libraries(mpi_exchange PRIVATE proxilp_transport)
endif()

# Debian's own Python has the packages that the tests import.
find_program(PROXILP_PYTHON python3 HINTS /usr/bin)
file(GLOB modules CONFIGURE_DEPENDS e2e/test_*.py)
foreach(module ${modules})
  get_filename_component(name ${module} NAME_WE)
  add_test(NAME e2e_${name} COMMAND ${PROXILP_PYTHON} -B run_module.py ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/e2e)
  set_tests_properties(e2e_${name} PROPERTIES SKIP_RETURN_CODE ${skipped}
                       ENVIRONMENT PROXILP_BIN=${PROJECT_BINARY_DIR}/proxilp)
endforeach()

# These take longest. They start first, so that no processor waits for one of them at the end.
set_tests_properties(test_solve_random test_solve_shapes test_integer_recourse e2e_test_cluster
                     e2e_test_durability e2e_test_install e2e_test_large e2e_test_mpi e2e_test_search_options
                     e2e_test_web PROPERTIES COST 100)
