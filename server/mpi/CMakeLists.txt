add_library(proxilp_transport STATIC census.c transport.c wire.c)
target_link_libraries(proxilp_transport PUBLIC proxilp_core MPI::MPI_C)

add_executable(proxilp-mpi main.c)
target_link_libraries(proxilp-mpi PRIVATE proxilp_transport proxilp_server)
set_target_properties(proxilp-mpi PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
