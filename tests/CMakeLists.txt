# Each tests/<kind>/test_*.c is one cmocka program, and each tests/e2e/test_*.py one unittest module.
file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support})
target_link_libraries(test_support PUBLIC proxilp_server cmocka)
file(GLOB programs CONFIGURE_DEPENDS unit/test_*.c property/test_*.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endforeach()
target_link_libraries(test_service PRIVATE proxilp_server)
add_subdirectory(fuzz)
add_subdirectory(store)

# Debian's own Python has the packages that the tests import.
find_program(PROXILP_PYTHON python3 HINTS /usr/bin)
file(GLOB modules CONFIGURE_DEPENDS e2e/test_*.py)
foreach(module ${modules})
  get_filename_component(name ${module} NAME_WE)
  add_test(NAME e2e_${name} COMMAND ${PROXILP_PYTHON} -B -m unittest ${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/e2e)
  set_tests_properties(e2e_${name} PROPERTIES ENVIRONMENT PROXILP_BIN=${PROJECT_BINARY_DIR}/proxilp)
endforeach()
