# libpq is loaded on demand (libpq.c), so only its header is needed here.
pkg_check_modules(LIBPQ REQUIRED libpq)
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(proxilp_store STATIC ${sources})
target_include_directories(proxilp_store SYSTEM PRIVATE ${LIBPQ_INCLUDE_DIRS})
target_link_libraries(proxilp_store PUBLIC proxilp_server_base sqlite3 ${CMAKE_DL_LIBS})
