# One program, so that PostgreSQL starts once.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(test_store ${sources})
target_link_libraries(test_store PRIVATE proxilp_store cmocka)
add_cmocka_test(test_store)
set_tests_properties(test_store PROPERTIES COST 100)
