# The same targets for the build tree and for an installed package, each of which sets the variables.
if(TARGET vep::vep)
  return()
endif()

add_library(vep::vep STATIC IMPORTED)
set_target_properties(vep::vep PROPERTIES
  IMPORTED_LOCATION "${vep_library_dir}/${vep_static_name}"
  INTERFACE_INCLUDE_DIRECTORIES "${vep_include_dir}"
  INTERFACE_LINK_LIBRARIES "${vep_system_libraries}")

if(vep_shared_name)
  add_library(vep::shared SHARED IMPORTED)
  set_target_properties(vep::shared PROPERTIES
    IMPORTED_LOCATION "${vep_library_dir}/${vep_shared_name}"
    IMPORTED_NO_SONAME TRUE
    INTERFACE_INCLUDE_DIRECTORIES "${vep_include_dir}")
endif()
