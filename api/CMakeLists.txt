pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(proxilp_api STATIC ${sources})
target_link_libraries(proxilp_api PUBLIC proxilp_core PkgConfig::JANSSON)
