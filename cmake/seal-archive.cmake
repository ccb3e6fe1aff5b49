# A script that turns cargo's archive into one that defines only the functions of vep.h. Cargo's also
# defines Rust's runtime, with a sinf, a sqrt and a memcpy that would replace the user's.
#
# It takes FROM (a list of archives), TO, HEADER, COMPILER, FLAGS, OBJCOPY and AR.
function(run)
  execute_process(COMMAND ${ARGN} RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "Sealing vep's archive failed: ${ARGV0} gave ${status}")
  endif()
endfunction()

file(STRINGS "${HEADER}" functions REGEX "^[a-z].*[ *]vep_[a-z0-9_]+\\(")
list(FILTER functions INCLUDE REGEX "vep_[a-z0-9_]+\\(")
list(TRANSFORM functions REPLACE "^[^(]*[ *](vep_[a-z0-9_]+)\\(.*" "-Wl,-u,\\1")
separate_arguments(FLAGS)
get_filename_component(folder "${TO}" DIRECTORY)
file(MAKE_DIRECTORY "${folder}")
file(REMOVE "${TO}")

# One object, in which each function keeps its own section for the user's --gc-sections.
run("${COMPILER}" ${FLAGS} -r -nostdlib ${functions} ${FROM} -o "${folder}/vep.o")
# A group would be merged with that of another Rust library, and the bitcode confuses older linkers.
run("${OBJCOPY}" --wildcard "--keep-global-symbol=vep_*" -R .group -R .llvmbc -R .llvmcmd "${folder}/vep.o")
run("${AR}" rcs "${TO}" "${folder}/vep.o")
