cmake_minimum_required(VERSION 3.20)
project(gr-rmaccess LANGUAGES CXX)

option(RMACCESS_IN_PLACE "Put the extension module into python/rmaccess/, for ./run" OFF)
option(RMACCESS_CHECKED "Build the kernel's tests, with sanitizers and warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT RMACCESS_CHECKED)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# pip builds for the Python that runs it.
if(NOT SKBUILD)
  include(cmake/ChoosePython.cmake)
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)

add_subdirectory(gr-rmaccess)

if(TARGET _kernel)
  include(cmake/Install.cmake)
endif()
