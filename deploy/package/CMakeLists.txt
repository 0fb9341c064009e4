# What `cmake --install` gives, and the Debian packages that CPack makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)

# Symbols are hidden by default, so this exports the public API alone.
add_library(proxilp_shared SHARED $<TARGET_OBJECTS:proxilp_core>)
target_link_libraries(proxilp_shared PRIVATE $<TARGET_PROPERTY:proxilp_core,LINK_LIBRARIES>)
if(NOT PROXILP_SANITIZE)
  target_link_options(proxilp_shared PRIVATE LINKER:--no-undefined)
endif()
target_include_directories(proxilp_shared INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(proxilp_shared PROPERTIES OUTPUT_NAME proxilp EXPORT_NAME proxilp LINKER_LANGUAGE C
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

install(TARGETS proxilp)
install(TARGETS proxilp_shared EXPORT proxilp)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/proxilp)
install(EXPORT proxilp NAMESPACE proxilp:: FILE proxilp-config.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(proxilp-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/proxilp-config-version.cmake DESTINATION ${cmake_folder})

# Paths are relative to the file, so that they hold under any prefix.
file(RELATIVE_PATH headers_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(proxilp.pc.in proxilp.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/proxilp.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

configure_file(proxilp.1.in proxilp.1 @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/proxilp.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/api/examples TYPE DOC)
install(FILES newsvendor.c DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(FILES ${PROJECT_SOURCE_DIR}/deploy/proxilp.service DESTINATION lib/systemd/system)

set(PROXILP_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where the Python client goes, under the prefix")
install(DIRECTORY ${PROJECT_SOURCE_DIR}/api/python/proxilp DESTINATION ${PROXILP_PYTHON_DIR}
        PATTERN __pycache__ EXCLUDE)

# A package of its own, so that proxilp does not depend on MPI.
if(TARGET proxilp-mpi)
  install(TARGETS proxilp-mpi COMPONENT mpi)
  configure_file(proxilp-mpi.1.in proxilp-mpi.1 @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/proxilp-mpi.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT mpi)
  install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR}-mpi RENAME copyright COMPONENT mpi)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_MAIN_PACKAGE_NAME proxilp)
set(CPACK_PACKAGE_CONTACT "The proxilp developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_MAIN_DESCRIPTION
    "A command, a daemon with an HTTP API, a C library and a Python client for programs with many scenarios.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# It is loaded on demand, so the search for linked libraries misses it.
set(CPACK_DEBIAN_MAIN_PACKAGE_DEPENDS "libpq5")
set(CPACK_DEBIAN_MAIN_PACKAGE_SUGGESTS "python3 (>= 3.9), python3-pandas, python3-pulp")
set(CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/prerm)
set(CPACK_DEBIAN_MPI_DESCRIPTION "The command proxilp-mpi, which runs one solve on many machines.")
set(CPACK_DEBIAN_MPI_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_MPI_PACKAGE_RECOMMENDS proxilp)
include(CPack)
