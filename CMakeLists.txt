cmake_minimum_required(VERSION 3.20)
project(gr-rmaccess LANGUAGES CXX)

option(RMACCESS_IN_PLACE "Put the extension module into python/rmaccess/, for ./run" OFF)
option(RMACCESS_PYTHON "Build the extension module; without it there is only the kernel" ON)
option(RMACCESS_TESTS "Build the kernel's tests, with warnings as errors" OFF)
option(RMACCESS_CHECKED "Build only the kernel's tests, with sanitizers too" OFF)
option(RMACCESS_STATIC_FFTW "Link FFTW into the extension module, if it has static libraries" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT RMACCESS_CHECKED)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(RMACCESS_PYTHON)
  # pip builds for the Python that runs it.
  if(NOT SKBUILD)
    include(cmake/ChoosePython.cmake)
  endif()
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
endif()

add_subdirectory(gr-rmaccess)

if(TARGET _kernel)
  include(cmake/Install.cmake)
  if(NOT SKBUILD)
    include(cmake/Package.cmake)
  endif()
endif()
