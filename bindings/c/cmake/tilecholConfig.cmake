# find_package(tilechol) defines tilechol::tilechol: the shared library and its headers.
if(NOT TARGET tilechol::tilechol)
  get_filename_component(_tilechol_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
  add_library(tilechol::tilechol SHARED IMPORTED)
  set_target_properties(tilechol::tilechol PROPERTIES
    IMPORTED_LOCATION "${_tilechol_prefix}/lib/libtilechol${CMAKE_SHARED_LIBRARY_SUFFIX}"
    INTERFACE_INCLUDE_DIRECTORIES "${_tilechol_prefix}/include")
  unset(_tilechol_prefix)
endif()
