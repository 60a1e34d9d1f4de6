# The target `package`: a .deb of what `cmake --install` installs.

set(version_file "${PROJECT_SOURCE_DIR}/python/rmaccess/__init__.py")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${version_file}")
file(STRINGS "${version_file}" version_line REGEX "^__version__")
string(REGEX MATCH "[0-9][^\"]*" CPACK_PACKAGE_VERSION "${version_line}")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-rmaccess project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Massive random access with Reed-Muller sequences")
set(CPACK_PACKAGE_DESCRIPTION "GNU Radio blocks, a Python library and the rmaccess command.")
set(CPACK_PACKAGING_INSTALL_PREFIX "${CMAKE_INSTALL_PREFIX}")
set(CPACK_STRIP_FILES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    "${CMAKE_CURRENT_LIST_DIR}/deb/postinst" "${CMAKE_CURRENT_LIST_DIR}/deb/prerm")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# The extension module loads in one minor version of Python.
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "python3 (>= 3.${Python_VERSION_MINOR})" "python3 (<< 3.${next_minor})" "gnuradio (>= 3.10)"
  gir1.2-gtk-3.0 python3-click python3-matplotlib python3-numpy python3-rich python3-scipy
)

include(CPack)
