# Builds the C library with cargo, and offers it as vep::vep (static) and vep::shared.
cmake_minimum_required(VERSION 3.16)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(vep VERSION ${version} LANGUAGES C)

find_program(VEP_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH)
if(NOT VEP_CARGO)
  message(FATAL_ERROR "vep is built with cargo, which was not found: install Rust, or set VEP_CARGO")
endif()
set(VEP_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING
    "The Rust target when cross-compiling, such as thumbv7em-none-eabihf")
set(VEP_CARGO_PROFILE "" CACHE STRING "Cargo's profile; by default release, or firmware on bare metal")
set(VEP_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(VEP_INSTALL "Install vep's headers and libraries" ${is_top_level})
if(CMAKE_CROSSCOMPILING AND NOT VEP_RUST_TARGET)
  message(FATAL_ERROR "To cross-compile vep, set VEP_RUST_TARGET, for example to thumbv7em-none-eabihf")
endif()

# The target is always named, as cargo's own settings would otherwise move its output.
set(rust_target "${VEP_RUST_TARGET}")
if(NOT rust_target)
  execute_process(COMMAND "${VEP_CARGO}" -vV OUTPUT_VARIABLE about WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  if(NOT about MATCHES "host: ([^\r\n]+)")
    message(FATAL_ERROR "${VEP_CARGO} -vV does not name its host; set VEP_RUST_TARGET")
  endif()
  set(rust_target "${CMAKE_MATCH_1}")
endif()
include(cmake/platform.cmake)
vep_describe_platform("${rust_target}")

set(profile release)
if(VEP_CARGO_PROFILE)
  set(profile ${VEP_CARGO_PROFILE})
elseif(rust_target MATCHES "-none")
  set(profile firmware)
endif()
set(command "${VEP_CARGO}" build)
if(NOT vep_shared_name)
  set(command "${VEP_CARGO}" rustc --crate-type staticlib)
elseif(CMAKE_CROSSCOMPILING AND NOT MSVC)
  string(MAKE_C_IDENTIFIER "CARGO_TARGET_${rust_target}_LINKER" linker_variable)
  string(TOUPPER "${linker_variable}" linker_variable)
  if(NOT DEFINED ENV{${linker_variable}})
    list(PREPEND command "${CMAKE_COMMAND}" -E env "${linker_variable}=${CMAKE_C_COMPILER}")
  endif()
endif()

string(REGEX REPLACE "^dev$" debug profile_dir ${profile})
get_filename_component(cargo_dir "${VEP_CARGO_TARGET_DIR}/${rust_target}/${profile_dir}" ABSOLUTE)
set(built ${vep_static_name} ${vep_shared_name} ${vep_import_name})
list(TRANSFORM built PREPEND "${cargo_dir}/")

# It always runs, since cargo knows best what is stale.
add_custom_target(vep_cargo ALL
  COMMAND ${command} --locked -p vep-ffi --profile ${profile} --target ${rust_target}
          --target-dir "${VEP_CARGO_TARGET_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS ${built}
  USES_TERMINAL VERBATIM)

set(vep_static_dir "${cargo_dir}")
if(NOT rust_target MATCHES "-apple|-windows")
  set(vep_static_dir "${PROJECT_BINARY_DIR}/sealed")
  set(archives "${cargo_dir}/${vep_static_name}")
  if(rust_target MATCHES "-musl")
    # Rust leaves its unwinder out of the archive, and musl has none.
    get_filename_component(tools "${VEP_CARGO}" DIRECTORY)
    execute_process(COMMAND "${tools}/rustc" --print target-libdir --target ${rust_target}
      OUTPUT_VARIABLE rust_libraries OUTPUT_STRIP_TRAILING_WHITESPACE)
    file(GLOB unwinder "${rust_libraries}/self-contained/libunwind.a")
    list(APPEND archives ${unwinder})
  endif()
  set(flags "${CMAKE_C_FLAGS}")
  if(CMAKE_C_COMPILER_TARGET)
    string(APPEND flags " ${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
  endif()
  add_custom_command(OUTPUT "${vep_static_dir}/${vep_static_name}"
    COMMAND "${CMAKE_COMMAND}" "-DFROM=${archives}" "-DTO=${vep_static_dir}/${vep_static_name}"
            "-DHEADER=${PROJECT_SOURCE_DIR}/include/vep.h" "-DCOMPILER=${CMAKE_C_COMPILER}" "-DFLAGS=${flags}"
            "-DOBJCOPY=${CMAKE_OBJCOPY}" "-DAR=${CMAKE_AR}" -P "${PROJECT_SOURCE_DIR}/cmake/seal-archive.cmake"
    DEPENDS vep_cargo "${cargo_dir}/${vep_static_name}" cmake/seal-archive.cmake
    VERBATIM)
endif()
add_custom_target(vep_libraries ALL DEPENDS "${vep_static_dir}/${vep_static_name}")
add_dependencies(vep_libraries vep_cargo)

set(vep_shared_dir "${cargo_dir}")
set(vep_import_dir "${cargo_dir}")
set(vep_include_dir "${PROJECT_SOURCE_DIR}/include")
include(cmake/vep-targets.cmake)
foreach(target vep::vep vep::shared)
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES IMPORTED_GLOBAL TRUE)
    add_dependencies(${target} vep_libraries)
  endif()
endforeach()

if(VEP_INSTALL)
  include(cmake/install.cmake)
endif()
