# Builds the C library with cargo, and offers it as vep::vep (static) and vep::shared.
cmake_minimum_required(VERSION 3.16)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(vep VERSION ${version} LANGUAGES C)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

find_program(VEP_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT VEP_CARGO)
  message(FATAL_ERROR "vep is built with cargo, which was not found: install Rust, or set VEP_CARGO")
endif()
set(VEP_RUST_TARGET "" CACHE STRING "The Rust target when cross-compiling, such as thumbv7em-none-eabihf")
set(VEP_CARGO_PROFILE "" CACHE STRING "Cargo's profile; by default release, or firmware on bare metal")
set(VEP_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
if(CMAKE_CROSSCOMPILING AND NOT VEP_RUST_TARGET)
  message(FATAL_ERROR "To cross-compile vep, set VEP_RUST_TARGET, for example to thumbv7em-none-eabihf")
endif()

set(vep_static_name libvep.a)
if(VEP_RUST_TARGET MATCHES "-none")
  set(command rustc --crate-type staticlib)
  set(profile firmware)
  set(vep_shared_name "")
  set(vep_system_libraries "")
else()
  set(command build)
  set(profile release)
  set(vep_shared_name libvep${CMAKE_SHARED_LIBRARY_SUFFIX})
  set(vep_system_libraries -lpthread -ldl -lm)
endif()
if(VEP_RUST_TARGET)
  list(APPEND command --target ${VEP_RUST_TARGET})
endif()
if(VEP_CARGO_PROFILE)
  set(profile ${VEP_CARGO_PROFILE})
endif()

string(REGEX REPLACE "^dev$" debug profile_dir ${profile})
get_filename_component(vep_library_dir "${VEP_CARGO_TARGET_DIR}/${VEP_RUST_TARGET}/${profile_dir}" ABSOLUTE)
set(vep_include_dir "${PROJECT_SOURCE_DIR}/include")
set(libraries ${vep_static_name} ${vep_shared_name})
list(TRANSFORM libraries PREPEND "${vep_library_dir}/")

# It always runs, since cargo knows best what is stale.
add_custom_target(vep_cargo ALL
  COMMAND "${VEP_CARGO}" ${command} --locked -p vep-ffi --profile ${profile} --target-dir "${VEP_CARGO_TARGET_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS ${libraries}
  USES_TERMINAL VERBATIM)

include(cmake/vep-targets.cmake)
foreach(target vep::vep vep::shared)
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES IMPORTED_GLOBAL TRUE)
    add_dependencies(${target} vep_cargo)
  endif()
endforeach()

# The installed files find each other by relative paths, so the prefix can be moved.
file(RELATIVE_PATH library_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN vep_system_libraries " " system_flags)
configure_file(cmake/vep-config.cmake.in vep-config.cmake @ONLY)
configure_file(cmake/vep.pc.in vep.pc @ONLY)
write_basic_package_version_file(vep-config-version.cmake COMPATIBILITY SameMajorVersion)

install(FILES include/vep.h include/vep.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${libraries} DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(FILES "${PROJECT_BINARY_DIR}/vep.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES cmake/vep-targets.cmake "${PROJECT_BINARY_DIR}/vep-config.cmake"
              "${PROJECT_BINARY_DIR}/vep-config-version.cmake"
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/vep)
