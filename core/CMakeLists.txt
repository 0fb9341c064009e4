file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_library(proxilp_core STATIC ${sources})
target_include_directories(proxilp_core PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR})
target_link_libraries(proxilp_core PUBLIC glpk amd gmp z m Threads::Threads)
