# The installed files find each other by relative paths, so the prefix can be moved.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/vep")
set(shared_dir "${CMAKE_INSTALL_LIBDIR}")
if(vep_import_name)
  set(shared_dir "${CMAKE_INSTALL_BINDIR}")
endif()
configure_package_config_file(cmake/vep-config.cmake.in vep-config.cmake
  INSTALL_DESTINATION "${package_dir}"
  PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR shared_dir
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(vep-config-version.cmake COMPATIBILITY SameMajorVersion)

file(RELATIVE_PATH library_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(TRANSFORM vep_system_libraries REPLACE "^([a-z])" "-l\\1" OUTPUT_VARIABLE system_flags)
list(JOIN system_flags " " system_flags)
configure_file(cmake/vep.pc.in vep.pc @ONLY)

install(FILES include/vep.h include/vep.hpp DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(FILES "${vep_static_dir}/${vep_static_name}" DESTINATION "${CMAKE_INSTALL_LIBDIR}")
if(vep_shared_name)
  install(FILES "${vep_shared_dir}/${vep_shared_name}" DESTINATION "${shared_dir}")
endif()
if(vep_import_name)
  install(FILES "${vep_import_dir}/${vep_import_name}" DESTINATION "${CMAKE_INSTALL_LIBDIR}")
endif()
install(FILES "${PROJECT_BINARY_DIR}/vep.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
install(FILES cmake/vep-targets.cmake "${PROJECT_BINARY_DIR}/vep-config.cmake"
              "${PROJECT_BINARY_DIR}/vep-config-version.cmake"
        DESTINATION "${package_dir}")
