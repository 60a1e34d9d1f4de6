# Sets Python_EXECUTABLE to a Python that imports GNU Radio, unless the user has set it.
# The first python3 on PATH, which CMake would take, is often pyenv's or conda's.

function(rmaccess_choose_python)
  set(candidates "")
  # Companion's own Python comes first, because Companion must import the blocks.
  find_program(RMACCESS_COMPANION gnuradio-companion)
  mark_as_advanced(RMACCESS_COMPANION)
  if(RMACCESS_COMPANION)
    file(STRINGS "${RMACCESS_COMPANION}" shebang LIMIT_COUNT 1)
    if(shebang MATCHES "^#! *([^ ]*python[^ ]*)")
      list(APPEND candidates "${CMAKE_MATCH_1}")
    endif()
  endif()
  file(TO_CMAKE_PATH "$ENV{PATH}" folders)
  list(TRANSFORM folders APPEND /python3)
  list(APPEND candidates ${folders} /usr/bin/python3)

  foreach(candidate IN LISTS candidates)
    execute_process(COMMAND "${candidate}" -c "import gnuradio.gr"
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    if(status EQUAL 0)
      set(Python_EXECUTABLE "${candidate}" CACHE FILEPATH "The Python to build and install for")
      return()
    endif()
  endforeach()
  message(WARNING "No python3 here imports gnuradio.gr, so only the library will work. "
                  "Install GNU Radio 3.10, or name its Python with -DPython_EXECUTABLE=PATH.")
endfunction()

# GNU Radio's own modules spell the variable in capitals.
if(PYTHON_EXECUTABLE AND NOT Python_EXECUTABLE)
  set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}" CACHE FILEPATH "The Python to build and install for")
elseif(NOT Python_EXECUTABLE)
  rmaccess_choose_python()
endif()
