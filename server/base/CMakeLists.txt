file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(proxilp_server_base STATIC ${sources})
target_include_directories(proxilp_server_base PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(proxilp_server_base PUBLIC uv Threads::Threads)
