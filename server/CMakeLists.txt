pkg_check_modules(SERVICE REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd gnutls libuv)
add_subdirectory(base)
add_subdirectory(store)

include(embed.cmake)
embed_assets(${CMAKE_CURRENT_BINARY_DIR}/assets.c)

# All but main, so that tests can link it.
file(GLOB sources CONFIGURE_DEPENDS *.c commands/*.c http/*.c pool/*.c worker/*.c)
list(FILTER sources EXCLUDE REGEX "/server/main\\.c$")
add_library(proxilp_server STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/assets.c)
target_link_libraries(proxilp_server PUBLIC proxilp_api proxilp_store PkgConfig::SERVICE)

add_executable(proxilp main.c)
target_link_libraries(proxilp PRIVATE proxilp_server)
set_target_properties(proxilp PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

option(PROXILP_MPI "Build proxilp-mpi, if MPI is installed" ON)
if(PROXILP_MPI)
  find_package(MPI QUIET COMPONENTS C)
endif()
if(MPI_C_FOUND)
  add_subdirectory(mpi)
endif()
