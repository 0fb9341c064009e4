# Without AMPL's library, the tests that compare with it are skipped.
find_path(ASL_INCLUDE asl.h PATH_SUFFIXES ampl-netlib-solvers)
find_library(ASL_LIBRARY amplsolver)
if(ASL_INCLUDE AND ASL_LIBRARY)
  add_executable(nl_oracle oracle.c)
  target_include_directories(nl_oracle SYSTEM PRIVATE ${ASL_INCLUDE})
  target_link_libraries(nl_oracle PRIVATE ${ASL_LIBRARY} m ${CMAKE_DL_LIBS})
endif()
