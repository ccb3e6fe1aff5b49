# A user's project. It takes vep from VEP_SOURCE if that is set, and else from an installation.
cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)

if(VEP_SOURCE)
  add_subdirectory("${VEP_SOURCE}" vep)
else()
  find_package(vep 0.1 REQUIRED)
endif()

add_executable(monitor ../../examples/monitor.c)
target_link_libraries(monitor PRIVATE vep::vep)

add_executable(controller ../../examples/controller.cpp)
target_compile_features(controller PRIVATE cxx_std_17)
target_link_libraries(controller PRIVATE vep::shared)
