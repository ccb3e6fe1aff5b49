# A user's project. It takes vep from VEP_SOURCE or VEP_FETCH if one is set, and else from an installation.
cmake_minimum_required(VERSION 3.16)
project(consumer C)

if(VEP_SOURCE)
  add_subdirectory("${VEP_SOURCE}" vep)
elseif(VEP_FETCH)
  include(FetchContent)
  FetchContent_Declare(vep SOURCE_DIR "${VEP_FETCH}")
  FetchContent_MakeAvailable(vep)
else()
  find_package(vep 0.1 REQUIRED)
endif()

add_executable(monitor ../../examples/monitor.c)
target_link_libraries(monitor PRIVATE vep::vep)
install(TARGETS monitor)

if(TARGET vep::shared)
  enable_language(CXX)
  add_executable(controller ../../examples/controller.cpp)
  target_compile_features(controller PRIVATE cxx_std_17)
  target_link_libraries(controller PRIVATE vep::shared)
endif()

# Programs of tests/c. A name that ends in -single is built for float.
foreach(program IN LISTS C_TESTS)
  string(REGEX REPLACE "-single$" "" source ${program})
  add_executable(${program} ../c/${source}.c)
  target_link_libraries(${program} PRIVATE vep::vep)
  if(NOT source STREQUAL program)
    target_compile_definitions(${program} PRIVATE SINGLE)
  endif()
endforeach()
