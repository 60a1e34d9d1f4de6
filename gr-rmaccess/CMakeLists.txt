find_package(hwy 1.0 CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
if(RMACCESS_STATIC_FFTW)
  list(PREPEND CMAKE_FIND_LIBRARY_SUFFIXES .a)
endif()
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
if(RMACCESS_STATIC_FFTW AND NOT FFTW_LIBRARY MATCHES "\\.a$")
  message(WARNING "There is no libfftw3f.a, so the module will need ${FFTW_LIBRARY}")
endif()

set(warnings -Wall -Wextra -Wshadow)
set(bindings bindings/module.cc bindings/payload.cc bindings/sync.cc)

add_library(rmaccess_kernel STATIC
  lib/code/codebook.cc
  lib/code/delsarte_goethals.cc
  lib/code/index_map.cc
  lib/code/neighbours.cc
  lib/code/sequence.cc
  lib/crew.cc
  lib/decision/crowd_test.cc
  lib/decision/noise_floor.cc
  lib/decision/verdict.cc
  lib/detector.cc
  lib/filters.cc
  lib/fourier.cc
  lib/model/chip_weights.cc
  lib/model/flat/flat_model.cc
  lib/model/flat/least_squares_gains.cc
  lib/model/multipath/backfitting.cc
  lib/model/multipath/contest.cc
  lib/model/multipath/delay_profile.cc
  lib/model/multipath/frequency_offset.cc
  lib/model/multipath/multipath_model.cc
  lib/model/multipath/path_resolver.cc
  lib/model/multipath/rivals.cc
  lib/paper/paper_algorithms.cc
  lib/paper/single_user_search.cc
  lib/payload/channel_track.cc
  lib/payload/heard_symbol.cc
  lib/payload/packet_code.cc
  lib/payload/packet_decoder.cc
  lib/payload/payload.cc
  lib/search/blind_descent.cc
  lib/search/codebook_scan.cc
  lib/search/ensemble.cc
  lib/search/focus.cc
  lib/search/steering.cc
  lib/search/word_proposer.cc
  lib/simd/payload_loops.cc
  lib/simd/simd.cc
  lib/slot_detector.cc
  lib/streams.cc
  lib/sync/chirp_search.cc
  lib/sync/demodulator.cc
  lib/sync/excerpt.cc
  lib/sync/first_path.cc
  lib/sync/spectra.cc
  lib/sync/sync_fit.cc
  lib/sync/tones.cc
)
set_target_properties(rmaccess_kernel PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
)
target_compile_features(rmaccess_kernel PUBLIC cxx_std_17)
target_include_directories(rmaccess_kernel PUBLIC include PRIVATE lib)
target_include_directories(rmaccess_kernel SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})
target_link_libraries(rmaccess_kernel PRIVATE hwy::hwy Eigen3::Eigen Threads::Threads
  ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY}
)
# Complex products need no care for Inf and NaN: such slots never reach the algorithms.
target_compile_options(rmaccess_kernel PRIVATE ${warnings} -fno-math-errno
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
)

if(RMACCESS_CHECKED)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(rmaccess_kernel PUBLIC ${sanitizers} -O1 -g1)
  target_compile_definitions(rmaccess_kernel PUBLIC _GLIBCXX_ASSERTIONS)
  target_link_options(rmaccess_kernel PUBLIC ${sanitizers})
endif()

if(RMACCESS_TESTS OR RMACCESS_CHECKED)
  target_compile_options(rmaccess_kernel PUBLIC -Werror)
  foreach(tests kernel_tests payload_tests)
    add_executable(${tests} tests/${tests}.cc)
    target_compile_options(${tests} PRIVATE ${warnings})
    target_link_libraries(${tests} PRIVATE rmaccess_kernel)
  endforeach()
endif()

if(NOT RMACCESS_PYTHON)
  return()
endif()
find_package(pybind11 2.10 CONFIG REQUIRED)

if(RMACCESS_CHECKED)
  # Compiled for its warnings only: Python cannot load a sanitized module.
  add_library(checked_bindings OBJECT ${bindings})
  target_compile_features(checked_bindings PRIVATE cxx_std_17)
  target_include_directories(checked_bindings PRIVATE include)
  target_compile_options(checked_bindings PRIVATE ${warnings} -Werror)
  target_link_libraries(checked_bindings PRIVATE pybind11::module)
  return()
endif()

pybind11_add_module(_kernel NO_EXTRAS ${bindings})
target_compile_options(_kernel PRIVATE ${warnings} -O1)
target_link_libraries(_kernel PRIVATE rmaccess_kernel)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # Only Highway's debug checks call its library. A static FFTW must stay apart from GNU Radio's.
  target_link_options(_kernel PRIVATE LINKER:--as-needed LINKER:--exclude-libs,ALL)
endif()
if(RMACCESS_IN_PLACE)
  set_target_properties(_kernel PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY "${PROJECT_SOURCE_DIR}/python/rmaccess"
  )
endif()
