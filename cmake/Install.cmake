# Install rules for both `cmake --install` and, through scikit-build-core, pip.

set(RMACCESS_PYTHON_DIR "" CACHE STRING
    "Folder for the Python packages, relative to the prefix; empty lets Python choose")

if(SKBUILD)
  set(python_dir .)
elseif(RMACCESS_PYTHON_DIR)
  set(python_dir "${RMACCESS_PYTHON_DIR}")
else()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py"
            "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE python_dir COMMAND_ERROR_IS_FATAL ANY)
endif()

function(rmaccess_install_companion_files definitions_dir examples_dir)
  install(DIRECTORY grc/ DESTINATION "${definitions_dir}" FILES_MATCHING PATTERN "*.yml")
  install(DIRECTORY examples/ DESTINATION "${examples_dir}"
          FILES_MATCHING PATTERN "*.grc" PATTERN __pycache__ EXCLUDE)
endfunction()

install(TARGETS _kernel LIBRARY DESTINATION "${python_dir}/rmaccess")
install(DIRECTORY python/rmaccess DESTINATION "${python_dir}"
        FILES_MATCHING REGEX "\\.(py|pyi|typed)$" PATTERN __pycache__ EXCLUDE)
# Only the subpackage: a gnuradio/__init__.py of ours would hide GNU Radio's.
install(DIRECTORY python/gnuradio/rmaccess DESTINATION "${python_dir}/gnuradio"
        FILES_MATCHING PATTERN "*.py" PATTERN __pycache__ EXCLUDE)
# `rmaccess grc` finds these beside the code, however that was installed.
rmaccess_install_companion_files("${python_dir}/rmaccess/share/grc"
                                 "${python_dir}/rmaccess/share/examples")

if(SKBUILD)
  return()
endif()

message(STATUS "Python packages will go to ${python_dir}, for ${Python_EXECUTABLE}")
rmaccess_install_companion_files(share/gnuradio/grc/blocks share/gnuradio/examples/rmaccess)

cmake_path(ABSOLUTE_PATH python_dir BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}"
           OUTPUT_VARIABLE python_dir_in_full)
file(RELATIVE_PATH python_dir_from_bin "${CMAKE_INSTALL_PREFIX}/bin" "${python_dir_in_full}")
configure_file(cmake/rmaccess.in bin/rmaccess @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/bin/rmaccess" DESTINATION bin)
install(FILES LICENSE DESTINATION share/doc/gr-rmaccess RENAME copyright)

add_custom_target(uninstall
  COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${CMAKE_BINARY_DIR}/install_manifest.txt"
          -P "${CMAKE_CURRENT_LIST_DIR}/Uninstall.cmake"
  VERBATIM)
