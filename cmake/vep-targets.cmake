# The same targets for the build tree and for an installed package, each of which sets the variables.
if(TARGET vep::vep)
  return()
endif()

add_library(vep::vep STATIC IMPORTED)
set_target_properties(vep::vep PROPERTIES
  IMPORTED_LOCATION "${vep_static_dir}/${vep_static_name}"
  INTERFACE_INCLUDE_DIRECTORIES "${vep_include_dir}"
  INTERFACE_LINK_LIBRARIES "${vep_system_libraries}")

if(vep_shared_name)
  add_library(vep::shared SHARED IMPORTED)
  set_target_properties(vep::shared PROPERTIES
    IMPORTED_LOCATION "${vep_shared_dir}/${vep_shared_name}"
    INTERFACE_INCLUDE_DIRECTORIES "${vep_include_dir}")
  if(vep_import_name)
    set_target_properties(vep::shared PROPERTIES IMPORTED_IMPLIB "${vep_import_dir}/${vep_import_name}")
  endif()
endif()
